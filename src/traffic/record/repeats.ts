import { hash } from 'node:crypto'
import type { Message } from '../../core/message/message.ts'
import type { Recorded } from '../recorded.ts'

/** Enough for any poll that a case could replay. */
const MOST_KEPT = 100

/** The latest of some equal exchanges, and how many they were. */
export interface Counted {
  recorded: Recorded
  times: number
}

const digestOf = ({ method, target, status, headers, trailers, body }: Message): string =>
  hash(
    'sha1',
    `${method} ${target} ${status} ${JSON.stringify([headers, trailers])}${body.toString('latin1')}`,
    'base64',
  )

/** Finds the requests that keep getting the very same answer, as a health check's do. They add nothing to a contract. */
export class Repeats {
  readonly counted: Counted[] = []
  readonly #runs = new Map<string, { answer: string; length: number; excess?: Counted }>()

  /** Says whether the exchange is one too many, and so only counted. */
  absorbs(recorded: Recorded): boolean {
    if (!recorded.response) return false
    const request = digestOf(recorded.request)
    const answer = digestOf(recorded.response)
    const run = this.#runs.get(request)
    if (run?.answer !== answer) this.#runs.set(request, { answer, length: 1 })
    if (run?.answer !== answer || ++run.length <= MOST_KEPT) return false
    if (!run.excess) {
      run.excess = { recorded, times: 0 }
      this.counted.push(run.excess)
    }
    run.excess.recorded = recorded
    run.excess.times++
    return true
  }
}
