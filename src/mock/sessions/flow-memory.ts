/** How far a session has come in one flow. It is plain data, since replicas share it as JSON. */
export interface FlowProgress {
  /** The numbers of the writes that have come, the latest last. */
  writes: number[]
  /** What the client has made up, each under the value that was recorded in its place. */
  values: [recorded: string, current: string, isWritten: boolean][]
  /** Whether the flow has given an answer itself. Until then it has only kept pace with one that begins alike. */
  hasAnswered: boolean
}

/** What a session remembers of one contract's flows. */
export interface FlowMemory {
  /** The flows that the latest requests all belong to. */
  following: string[]
  progress: [flow: string, progress: FlowProgress][]
}

export const NO_PROGRESS: FlowProgress = { writes: [], values: [], hasAnswered: false }

export const NO_FLOW_MEMORY: FlowMemory = { following: [], progress: [] }

export const progressIn = ({ progress }: FlowMemory, flow: string): FlowProgress =>
  progress.find(([name]) => name === flow)?.[1] ?? NO_PROGRESS
