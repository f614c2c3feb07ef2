import { causeOf, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { HttpUrl } from '../../wire/http/url.ts'

/** Where a request goes on to, and what is changed in the answer on its way back. */
export interface RelayPlan {
  /** The server, and a path to put before the request's own. */
  url: HttpUrl
  request: Message
  /** Called once the response is whole, and before the client has the last of it. */
  onComplete?(relayed: Relayed): void
  changeHeaders?(headers: Pair[]): Pair[]
  /** Holds a response back whole, to send a changed one. Returns undefined for those that should stream as they are. */
  changeBody?(head: Message): ((response: Message) => Message) | undefined
  /** Changes a body of no stated length as it flows. What it returns is called with each chunk, and with none at the end. */
  changeChunks?(head: Message): ((chunk?: Buffer) => Buffer) | undefined
}

/** A copy of what passed between a client and another server. */
export interface Relayed {
  request: Message
  /** Absent if the server gave none, in which case nothing has been sent to the client. */
  response?: Message
  /** When each piece of the response's body came, in milliseconds, with its size. */
  arrivals: [time: number, size: number][]
  /** Why the exchange here is not all that passed. */
  shortfall?: 'too-large' | 'client-left' | 'server-broke'
  problem?: Diagnostic
}

export const unreachable = ({ origin }: HttpUrl, error: unknown): Diagnostic => ({
  code: 'upstream',
  message: `no answer from ${origin}: ${causeOf(error)}`,
  hint: /certificate/.test(causeOf(error))
    ? 'trust it with NODE_EXTRA_CA_CERTS, or skip the check with --insecure'
    : 'is the service running, and is this its address?',
})

export const brokeOff = ({ origin }: HttpUrl): Diagnostic => ({
  code: 'upstream',
  message: `${origin} broke off in the middle of its answer`,
})

/** Keeps a copy of a body as it flows by, up to a limit. */
export class BodyCopy {
  readonly arrivals: Relayed['arrivals'] = []
  readonly #chunks: Buffer[] = []
  readonly #maxBytes: number
  #size = 0

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes
  }

  readonly add = (chunk: Buffer): void => {
    this.#size += chunk.length
    if (this.isTooLarge) this.#chunks.length = 0
    else {
      this.#chunks.push(chunk)
      this.arrivals.push([performance.now(), chunk.length])
    }
  }

  get isTooLarge(): boolean {
    return this.#size > this.#maxBytes
  }

  get bytes(): Buffer {
    return joinChunks(this.#chunks)
  }
}

/** Most bodies come in one chunk, which need not be copied. */
export const joinChunks = (chunks: Buffer[]): Buffer => (chunks.length === 1 && chunks[0]) || Buffer.concat(chunks)
