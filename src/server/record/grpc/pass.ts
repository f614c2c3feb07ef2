import { type ClientHttp2Stream, constants, type ServerHttp2Stream } from 'node:http2'
import { causeOf } from '../../../core/diagnostics/diagnostic.ts'
import { grpcCode } from '../../../core/message/grpc-status.ts'
import { percentEncode } from '../../../core/url/url.ts'
import { fromRawHeaders, toHeaderObject } from '../../../wire/http/node-headers.ts'
import type { CallCapture } from './capture.ts'

interface CallEnds {
  /** The server gave its status. The client has not had it yet. */
  onFinished(): void
  /** The client cancelled the call or went away, or its deadline passed. */
  onLeft(): void
  /** The server broke off. Returns what to tell the client. */
  onBroken(cause: string): string
}

/** Passes one call on frame for frame, whatever its kind, and copies both directions into the capture. */
export function passCall(
  client: ServerHttp2Stream,
  server: ClientHttp2Stream,
  capture: CallCapture,
  ends: CallEnds,
): void {
  let httpStatus = 200
  const isOver = (): boolean => client.destroyed || client.writableEnded
  const sendStatus = (): void => {
    if (isOver()) return
    const trailersOnly = {
      ':status': httpStatus,
      'content-type': 'application/grpc',
      ...toHeaderObject(capture.trailers),
    }
    if (client.headersSent) client.end()
    else client.respond(trailersOnly, { endStream: true })
    client.resume()
  }
  const breakOff = (cause: string): void => {
    if (isOver()) return
    capture.trailers = [
      ['grpc-status', String(grpcCode('UNAVAILABLE'))],
      ['grpc-message', percentEncode(ends.onBroken(cause))],
    ]
    sendStatus()
  }

  client.on('data', (chunk: Buffer) => capture.addSent(chunk))
  client.on('end', () => capture.endSending()).pipe(server)
  client.on('close', () => {
    if (!capture.hasStatus) ends.onLeft()
    server.close(constants.NGHTTP2_CANCEL)
  })
  client.on('wantTrailers', () => client.sendTrailers(toHeaderObject(capture.trailers)))

  server.on('response', (fields: { ':status'?: number }, flags: number, raw: string[] = []) => {
    httpStatus = fields[':status'] ?? httpStatus
    const isTrailersOnly = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0
    capture[isTrailersOnly ? 'trailers' : 'responseHeaders'] = fromRawHeaders(raw)
    if (!isTrailersOnly && !client.destroyed)
      client.respond({ ':status': httpStatus, ...toHeaderObject(capture.responseHeaders) }, { waitForTrailers: true })
  })
  server.on('trailers', (_fields: unknown, _flags: number, raw: string[] = []) => {
    capture.trailers = fromRawHeaders(raw)
  })
  server.on('data', (chunk: Buffer) => capture.addReceived(chunk)).pipe(client, { end: false })
  server.on('end', () => {
    if (!capture.hasStatus) return breakOff('the call ended without a status')
    if (capture.isPastDeadline) ends.onLeft()
    else ends.onFinished()
    sendStatus()
  })
  server.on('error', (error) => breakOff(causeOf(error.cause ?? error)))
}
