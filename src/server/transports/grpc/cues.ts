import { entryOf } from '../../../core/collections.ts'
import type { Cue } from '../../../mock/response/reply.ts'
import type { Session } from '../../../mock/sessions/session.ts'

/** The call may never come: its client may not be there this time, or may talk to another replica. */
const PATIENCE_MS = 5000

/** The streams of each session that may wait for other calls. */
const openStreams = new WeakMap<Session, Set<CueListener>>()

/** Tells the other streams of a session that a method has had a request. */
export function announceRequest(session: Session, method: string, own: CueListener | undefined): void {
  for (const listener of openStreams.get(session) ?? []) if (listener !== own) listener.hear(method)
}

/** Counts the requests that other calls make while one stream is open, so that its messages can follow them. */
export class CueListener {
  readonly #neighbours: Set<CueListener>
  readonly #counts = new Map<string, number>()
  #waiting: { cue: Cue; proceed(): void } | undefined

  constructor(session: Session) {
    this.#neighbours = entryOf(openStreams, session, () => new Set())
    this.#neighbours.add(this)
  }

  hear(method: string): void {
    this.#counts.set(method, (this.#counts.get(method) ?? 0) + 1)
    if (this.#waiting && this.#hasCome(this.#waiting.cue)) this.#waiting.proceed()
  }

  async waitFor(cue: Cue): Promise<void> {
    if (this.#hasCome(cue)) return
    let timer: NodeJS.Timeout | undefined
    await new Promise<void>((proceed) => {
      timer = setTimeout(proceed, PATIENCE_MS)
      this.#waiting = { cue, proceed }
    })
    clearTimeout(timer)
    this.#waiting = undefined
  }

  close(): void {
    this.#neighbours.delete(this)
    this.#waiting?.proceed()
  }

  #hasCome({ after, count }: Cue): boolean {
    return (this.#counts.get(after) ?? 0) >= count
  }
}
