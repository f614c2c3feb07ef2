import { type ClientHttp2Session, type ClientHttp2Stream, connect } from 'node:http2'
import type { Socket } from 'node:net'
import { causeOf, Failure } from '../../../core/diagnostics/diagnostic.ts'
import { Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { type Attempt, type Connection, transportFailure } from '../connection.ts'
import { fitForHttp2, fromRawHeaders, toHeaderObject } from '../node-headers.ts'
import { BodyCollector, writeBody } from './body-stream.ts'

export class Http2Connection implements Connection {
  readonly #session: ClientHttp2Session
  /** Whether the server answered the preface as one that speaks HTTP/2. */
  readonly accepted: Promise<boolean>

  constructor(socket: Socket, origin: string) {
    this.#session = connect(origin, { createConnection: () => socket, settings: { enablePush: false } })
    this.accepted = new Promise((resolve) => {
      const refused = (): void => resolve(false)
      this.#session
        .on('remoteSettings', () => resolve(true))
        .on('error', refused)
        .on('close', refused)
    })
  }

  get reusable(): boolean {
    return !this.#session.closed && !this.#session.destroyed
  }

  async exchange(request: Message, attempt: Attempt): Promise<Message> {
    try {
      const stream = this.#session.request(
        {
          ':method': request.method,
          ':path': request.target,
          ':authority': request.header('host'),
          ...toHeaderObject(withoutHeaders(fitForHttp2(request.headers), /^host$/i)),
          ...(request.header('te') === 'trailers' && { te: 'trailers' }),
        },
        { endStream: request.body.length === 0 },
      )
      const response = readResponse(stream, request, attempt)
      if (request.body.length > 0)
        void writeBody(stream, request.body, attempt.options['limit-rate']).then(() => stream.end())
      return await response
    } catch (error) {
      throw error instanceof Failure ? error : transportFailure(`the HTTP/2 stream failed: ${causeOf(error)}`)
    }
  }

  destroy(): void {
    this.#session.destroy()
  }
}

async function readResponse(
  stream: ClientHttp2Stream,
  { origin, target }: Message,
  attempt: Attempt,
): Promise<Message> {
  const body = new BodyCollector(stream, attempt.options)
  let status = 0
  let headers: Pair[] = []
  let trailers: Pair[] = []
  await new Promise<void>((resolve, reject) => {
    stream.on('response', (fields: { ':status'?: number }, _flags: number, raw: string[] = []) => {
      attempt.reached('startTransfer')
      status = fields[':status'] ?? 0
      headers = fromRawHeaders(raw)
    })
    stream.on('trailers', (_fields: unknown, _flags: number, raw: string[] = []) => {
      trailers = fromRawHeaders(raw)
    })
    stream.on('data', (chunk: Buffer) => {
      try {
        body.add(chunk)
      } catch (error) {
        reject(error)
      }
    })
    stream.on('error', reject).on('close', () => {
      if (status > 0 && !stream.rstCode) resolve()
      else
        reject(transportFailure(status ? 'the answer was cut off' : 'the server closed the stream without an answer'))
    })
  })
  return new Message({ origin, target, version: '2', status, headers, trailers, body: await body.finish() })
}
