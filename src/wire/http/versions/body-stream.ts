import { once } from 'node:events'
import type { Readable, Writable } from 'node:stream'
import { sleep } from '../../../core/duration.ts'
import { type ConnectionOptions, transportFailure } from '../connection.ts'

/** How long to wait so that `bytes` since `start` keep to a rate. */
const lag = (bytes: number, start: number, rate: number | undefined): number =>
  rate ? (bytes / rate) * 1000 - (performance.now() - start) : 0

/** Gathers a response body, keeping to `max-filesize` and `limit-rate`. */
export class BodyCollector {
  readonly #chunks: Buffer[] = []
  readonly #source: Readable
  readonly #options: ConnectionOptions
  readonly #start = performance.now()
  size = 0

  constructor(source: Readable, options: ConnectionOptions) {
    this.#source = source
    this.#options = options
  }

  /** Throws if a body of this size is not wanted. */
  admit(size: number): void {
    const most = this.#options['max-filesize']
    if (most && size > most) throw transportFailure(`the answer is larger than --max-filesize (${most} bytes)`)
  }

  add(chunk: Buffer): void {
    this.size += chunk.length
    this.admit(this.size)
    this.#chunks.push(chunk)
    const wait = this.#lag()
    if (wait <= 0) return
    this.#source.pause()
    setTimeout(() => this.#source.resume(), wait).unref()
  }

  async finish(): Promise<Buffer> {
    if (this.#lag() > 0) await sleep(this.#lag())
    this.#source.resume()
    return this.#chunks.length === 1 ? (this.#chunks[0] as Buffer) : Buffer.concat(this.#chunks)
  }

  #lag(): number {
    return lag(this.size, this.#start, this.#options['limit-rate'])
  }
}

/** Writes a request body at no more than `rate` bytes a second. Errors reach the stream's own listeners. */
export async function writeBody(stream: Writable, body: Buffer, rate: number | undefined): Promise<void> {
  const step = rate ? Math.ceil(rate / 10) : body.length
  const start = performance.now()
  for (let sent = 0; sent < body.length && !stream.destroyed; sent += step) {
    if (sent > 0) await sleep(lag(sent, start, rate))
    if (!stream.write(body.subarray(sent, sent + step)) && rate) await once(stream, 'drain').catch(() => undefined)
  }
}
