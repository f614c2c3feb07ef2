import type { Socket } from 'node:net'
import { causeOf } from '../../../core/diagnostics/diagnostic.ts'
import { Message } from '../../../core/message/message.ts'
import { type Attempt, type Connection, transportFailure } from '../connection.ts'
import { BodyCollector, writeBody } from './body-stream.ts'
import { ResponseParser } from './response-parser.ts'

/** HTTP/1.0 and 1.1 on a socket. It sends the headers that it is given and no others, which Node's client cannot. */
export class Http1Connection implements Connection {
  readonly #socket: Socket
  readonly #toProxy: boolean
  #reader: { data(chunk: Buffer): void; end(error?: Error): void } | undefined
  #keepAlive = true

  constructor(socket: Socket, toProxy = false) {
    this.#socket = socket
    this.#toProxy = toProxy
    socket.on('data', this.#onData).on('error', this.#onEnd).on('close', this.#onClose).on('end', this.#onClose)
  }

  get reusable(): boolean {
    return this.#keepAlive && !this.#socket.destroyed
  }

  async exchange(request: Message, attempt: Attempt): Promise<Message> {
    const body = new BodyCollector(this.#socket, attempt.options)
    const parser = new ResponseParser(request.method, body)
    await new Promise<void>((resolve, reject) => {
      const step = (work: () => void): void => {
        try {
          work()
          if (!parser.done) return
          resolve()
        } catch (error) {
          reject(error)
        }
        this.#reader = undefined
      }
      this.#reader = {
        data: (chunk) => {
          attempt.reached('startTransfer')
          step(() => parser.feed(chunk))
        },
        end: (error) =>
          step(() => {
            if (error) throw transportFailure(`the connection broke: ${causeOf(error)}`)
            parser.end()
          }),
      }
      this.#write(request, attempt.options['limit-rate']).catch(reject)
    })
    this.#keepAlive &&= parser.keepAlive && this.#socket.writableLength === 0
    const { version, status, reason, headers, trailers } = parser
    const { origin, target } = request
    return new Message({ origin, target, version, status, reason, headers, trailers, body: await body.finish() })
  }

  /** Gives the socket back, after a CONNECT has made it a tunnel. */
  release(): Socket {
    return this.#socket.off('data', this.#onData).off('close', this.#onClose).off('end', this.#onClose)
  }

  destroy(): void {
    this.#socket.destroy()
  }

  async #write(request: Message, rate: number | undefined): Promise<void> {
    let head = `${request.method} ${this.#toProxy ? request.url : request.target} HTTP/${request.version}\r\n`
    for (const [name, value] of request.headers) head += `${name}:${value && ` ${value}`}\r\n`
    const chunked = /chunked/i.test(request.header('transfer-encoding') ?? '')
    if (!chunked && request.body.length === 0) return void this.#socket.write(`${head}\r\n`)
    this.#socket.cork()
    this.#socket.write(`${head}\r\n`)
    const writing = writeBody(this.#socket, chunked ? asChunks(request.body) : request.body, rate)
    this.#socket.uncork()
    await writing
  }

  readonly #onData = (chunk: Buffer): void => {
    if (this.#reader) this.#reader.data(chunk)
    else this.destroy()
  }

  readonly #onEnd = (error?: Error): void => {
    this.#keepAlive = false
    this.#reader?.end(error)
  }

  readonly #onClose = (): void => this.#onEnd()
}

function asChunks(body: Buffer): Buffer {
  const chunk = body.length > 0 ? [Buffer.from(`${body.length.toString(16)}\r\n`), body, Buffer.from('\r\n')] : []
  return Buffer.concat([...chunk, Buffer.from('0\r\n\r\n')])
}
