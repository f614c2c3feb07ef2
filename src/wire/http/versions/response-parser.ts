import type { Failure } from '../../../core/diagnostics/diagnostic.ts'
import { allowsBody, headerValues } from '../../../core/message/message.ts'
import { fromWireText } from '../../../core/text/text.ts'
import { clip } from '../../../core/text/words.ts'
import type { Pair } from '../../../core/url/url.ts'
import { transportFailure } from '../connection.ts'
import type { BodyCollector } from './body-stream.ts'

const MAX_HEAD_BYTES = 1024 * 1024
const USUAL_HEAD_BYTES = 4096
const PLAIN_HEAD = /^(?:[ -~]+\r\n)+$/
const LINE_FEED = 0x0a

type State =
  'status' | 'headers' | 'counted' | 'until-close' | 'chunk-size' | 'chunk' | 'chunk-end' | 'trailers' | 'done'

const malformed = (what: string, text: string): Failure =>
  transportFailure(`the answer is not valid HTTP: ${what} ${JSON.stringify(clip(text, 60))}`)

/** Reads one HTTP/1 response from the bytes of a socket. Node's own parser refuses much that curl accepts. */
export class ResponseParser {
  version = ''
  status = 0
  reason = ''
  headers: Pair[] = []
  readonly trailers: Pair[] = []
  /** Whether the connection can carry another request afterwards. */
  keepAlive = false
  readonly #method: string
  readonly #body: BodyCollector
  #state: State = 'status'
  #partialLine = ''
  #headBytes = 0
  #remaining = 0

  constructor(method: string, body: BodyCollector) {
    this.#method = method
    this.#body = body
  }

  get done(): boolean {
    return this.#state === 'done'
  }

  feed(data: Buffer): void {
    let at = this.#headBytes === 0 ? this.#readWholeHead(data) : 0
    while (at < data.length && !this.done) {
      const inBody = this.#state === 'counted' || this.#state === 'chunk' || this.#state === 'until-close'
      at = inBody ? this.#readBody(data, at) : this.#readLine(data, at)
    }
    if (at < data.length) this.keepAlive = false
  }

  /** The server closed the connection. Throws unless that is how this response ends. */
  end(): void {
    if (this.#state === 'until-close') this.#state = 'done'
    if (this.done) return
    if (this.#state === 'status' && this.#headBytes === 0)
      throw transportFailure('the server closed the connection without an answer')
    const got =
      this.#state === 'counted' ? `: ${this.#body.size} of ${this.#body.size + this.#remaining} bytes arrived` : ''
    throw transportFailure(`the answer was cut off${got}`)
  }

  /** Decodes the head at once if it came in one piece, as it nearly always does. Returns how far it has read. */
  #readWholeHead(data: Buffer): number {
    const start = data.toString('latin1', 0, USUAL_HEAD_BYTES)
    const head = start.slice(0, start.indexOf('\r\n\r\n') + 2)
    if (!PLAIN_HEAD.test(head)) return 0
    for (const line of head.split('\r\n')) this.#takeLine(line)
    this.#headBytes = head.length + 2
    return this.#headBytes
  }

  #readBody(data: Buffer, at: number): number {
    const piece = data.subarray(at, at + this.#remaining)
    this.#body.add(piece)
    this.#remaining -= piece.length
    if (this.#remaining === 0) this.#state = this.#state === 'chunk' ? 'chunk-end' : 'done'
    return at + piece.length
  }

  #readLine(data: Buffer, at: number): number {
    const feed = data.indexOf(LINE_FEED, at)
    const end = feed < 0 ? data.length : feed + 1
    const line = this.#partialLine + data.toString('latin1', at, end)
    this.#headBytes += end - at
    if (this.#headBytes > MAX_HEAD_BYTES) throw transportFailure('the answer has over 1 MiB of headers')
    this.#partialLine = feed < 0 ? line : ''
    if (feed >= 0) this.#takeLine(fromWireText(line.slice(0, line.endsWith('\r\n') ? -2 : -1)))
    else if (this.#state === 'status' && !'HTTP/'.startsWith(line.slice(0, 5)))
      throw malformed('it begins', fromWireText(line))
    return end
  }

  #takeLine(line: string): void {
    if (this.#state === 'status') this.#takeStatus(line)
    else if (this.#state === 'chunk-size') this.#takeChunkSize(line)
    else if (this.#state === 'chunk-end') {
      if (line !== '') throw malformed('a chunk runs on with', line)
      this.#state = 'chunk-size'
    } else if (line !== '') addField(this.#state === 'headers' ? this.headers : this.trailers, line)
    else this.#state = this.#state === 'headers' ? this.#bodyState() : 'done'
  }

  #takeStatus(line: string): void {
    const [, version, status, reason = ''] = /^HTTP\/(1\.[01]) +(\d{3})(?: (.*))?$/s.exec(line) ?? []
    if (version === undefined) throw malformed('it begins', line)
    this.version = version
    this.status = Number(status)
    this.reason = reason
    this.headers = []
    this.#state = 'headers'
  }

  #takeChunkSize(line: string): void {
    if (!/^[\da-f]{1,12}\s*(;|$)/i.test(line)) throw malformed('a chunk has the size', line)
    this.#remaining = Number.parseInt(line, 16)
    this.#headBytes = 1
    this.#state = this.#remaining > 0 ? 'chunk' : 'trailers'
  }

  #bodyState(): State {
    if (this.status < 200 && this.status !== 101) return 'status'
    const field = (name: string): string => headerValues(this.headers, name).join().toLowerCase()
    const isTunnel = this.status === 101 || (this.#method === 'CONNECT' && this.status < 300)
    const persistent =
      this.version === '1.1' ? !field('connection').includes('close') : field('connection').includes('keep-alive')
    this.keepAlive = persistent && !isTunnel
    if (this.#method === 'HEAD' || !allowsBody(this.status)) return 'done'
    if (field('transfer-encoding').endsWith('chunked')) return 'chunk-size'
    const length = field('content-length')
    if (length === '') {
      this.keepAlive = false
      this.#remaining = Number.POSITIVE_INFINITY
      return isTunnel ? 'done' : 'until-close'
    }
    if (!/^(\d{1,15})(, ?\1)*$/.test(length)) throw malformed('its Content-Length is', length)
    this.#remaining = Number.parseInt(length, 10)
    this.#body.admit(this.#remaining)
    return this.#remaining > 0 ? 'counted' : 'done'
  }
}

function addField(fields: Pair[], line: string): void {
  const colon = line.indexOf(':')
  const folded = (line[0] === ' ' || line[0] === '\t') && fields.at(-1)
  if (folded) folded[1] += ` ${line.trim()}`
  else if (colon < 0) throw malformed('a header has no colon:', line)
  else fields.push([line.slice(0, colon).trim(), withoutBlanks(line.slice(colon + 1))])
}

/** Only spaces and tabs are padding in a header. `trim` would also remove characters that belong to the value. */
const withoutBlanks = (text: string): string =>
  /[^\t -~]/.test(text) ? text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '') : text.trim()
