import { PassThrough, Readable } from 'node:stream'
import type { Fault } from '../../../mock/response/reply.ts'
import { toResponse } from '../fetch/headers.ts'
import { CLIENT_LEFT, type Head } from '../framing.ts'
import type { Outlet } from './outlet.ts'

/** Turns what is written to it into a fetch Response, which middleware may change before it goes to the real outlet. */
export class HeldOutlet implements Outlet {
  readonly body = new PassThrough()
  /** Resolves as soon as there is a head. Its body streams. */
  readonly response: Promise<Response>
  /** The answer as the middleware was given it. */
  given: { head: Head; response: Response; body: Response['body'] } | undefined
  /** A fault is committed on the connection itself, and leaves nothing to send. */
  hasFaulted = false
  readonly #real: Outlet
  #resolve: (response: Response) => void = () => undefined

  constructor(real: Outlet) {
    this.#real = real
    this.response = new Promise((resolve) => {
      this.#resolve = resolve
    })
    real.body.on('close', () => this.body.destroy())
    this.body.on('close', () => {
      if (this.given) return
      real.body.destroy()
      this.#resolve(toResponse(CLIENT_LEFT, null))
    })
  }

  writeHead(head: Head): void {
    const response = toResponse(head, Readable.toWeb(this.body) as ReadableStream<Uint8Array>)
    this.given = { head, response, body: response.body }
    this.#resolve(response)
  }

  /** The head goes out when the middleware has let it pass. */
  flushHead(): void {}

  omitDate(): void {
    this.#real.omitDate()
  }

  addTrailers(trailers: NodeJS.Dict<string>): void {
    this.#real.addTrailers(trailers)
  }

  commitFault(fault: Fault, head: Head, body: Buffer): void {
    const response = toResponse(head, null)
    this.hasFaulted = true
    this.given = { head, response, body: null }
    this.#real.commitFault(fault, head, body)
    this.#resolve(response)
  }
}
