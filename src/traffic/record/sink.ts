import type { WriteResult } from '../files/contract-writer.ts'
import type { Recorded } from '../recorded.ts'

export interface RecordingResult extends WriteResult {
  service: string
  /** What was replaced, by name, and where it was found. */
  secrets: { name: string; places: string[] }[]
  /** If only the traffic profile was written: how many it has. */
  operations?: number
}

/** Where the live exchanges of one service go. */
export interface TrafficSink {
  add(recorded: Recorded): void
  /** For an exchange that is not recorded, and may yet show that a recorded value is a secret. */
  overhear?(recorded: Recorded): void
  finish(): RecordingResult
}
