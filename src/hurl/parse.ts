import { invalid } from '../core/diagnostics/diagnostic.ts'
import { readSource, type SourceOptions } from '../core/fs/files.ts'
import { GRPC_STATUS_NAMES, parseGrpcStatus } from '../core/message/grpc-status.ts'
import type { Source } from '../core/source/source.ts'
import { closest, suggest } from '../core/text/words.ts'
import { Reader } from '../expr/parse/reader.ts'
import { parseTemplate, TEXT } from '../expr/parse/template.ts'
import type { Operand } from '../expr/syntax.ts'
import { parseBody } from './body.ts'
import { kindOf } from './entry-kind.ts'
import { endLine, parseKeyValue, parseLines, skipBlank } from './lines.ts'
import { parseSections, REQUEST_SECTIONS, RESPONSE_SECTIONS } from './sections.ts'
import type { Entry, HurlFile, Request, Response } from './syntax.ts'

const COMMON_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']
/** STATUS opens the response of an entry that is not HTTP. Before a URL it is a method, as any word may be in Hurl. */
const RESPONSE_LINE = /HTTP\b|STATUS\b(?![ \t]+https?:\/\/)/y

export const readHurlFile = (file: string, options?: SourceOptions): HurlFile => parseHurl(readSource(file, options))

/** Throws a Failure at the first syntax error. */
export function parseHurl(source: Source): HurlFile {
  const reader = Reader.ofHurl(source)
  const entries: Entry[] = []
  for (;;) {
    const comments = skipBlank(reader).match(/(?<=^[ \t]*#).*/gm) ?? []
    if (reader.done) return { source, entries }
    const request = parseRequest(reader)
    const afterRequest = reader.at
    skipBlank(reader)
    if (reader.peek(RESPONSE_LINE)) entries.push({ comments: [...comments], request, response: parseResponse(reader) })
    else {
      entries.push({ comments: [...comments], request })
      reader.at = afterRequest
    }
  }
}

function parseRequest(reader: Reader): Request {
  const start = reader.at
  if (reader.peek(RESPONSE_LINE))
    throw reader.error('this response has no request', 'each entry begins with a line such as "GET http://..."')
  const method = reader.match(/[A-Za-z]+/y) ?? ''
  if (!/^[A-Z]+$/.test(method)) {
    const near = closest(method, COMMON_METHODS)
    const hint = near
      ? `did you mean "${near}"?`
      : 'an entry is a request line, headers, sections and a body, in that order'
    throw reader.error('expected a request, which begins with a method in capitals', hint, start)
  }
  if (!reader.spaces()) throw reader.error('expected a space and a URL after the method')
  const url = parseTemplate(reader, TEXT.value)
  const span = reader.spanFrom(start)
  endLine(reader)
  const kind = kindOf({ method, url })
  // What an AWAIT entry looks at is a request that came to the inbox.
  reader.subject = kind === 'await' ? 'request' : 'response'
  const headers = kind === 'sql' || kind === 'await' ? [] : parseLines(reader, parseKeyValue)
  const sections = parseSections<Request>(reader, REQUEST_SECTIONS[kind])
  const { body } = kind === 'await' ? {} : parseOptionalBody(reader)
  if (kind === 'sql' && body?.kind !== 'backtick' && body?.kind !== 'block')
    throw invalid({
      code: 'syntax',
      message: 'an SQL entry needs a statement',
      span,
      hint: 'put it in backticks, after [Params] and [Options]',
    })
  const none = { query: [], form: [], multipart: [], cookies: [], basicAuth: [], options: [] }
  return { method, url, headers, ...none, ...sections, ...(body && { body }), span }
}

function parseStatusLine(reader: Reader): Pick<Response, 'version' | 'status'> {
  const start = reader.at
  if (reader.eat('STATUS')) return parseRpcStatus(reader, start)
  // HTTP/* is how Hurl 1 and 2 said "any version".
  const protocol = reader.match(/HTTP(?:\/(?:1\.0|1\.1|2|3|\*))?(?=[ \t\r\n]|$)/y)
  if (!protocol) throw reader.error('unknown HTTP version', 'use HTTP, HTTP/1.0, HTTP/1.1, HTTP/2 or HTTP/3')
  const version = { text: protocol.slice('HTTP/'.length) || '*', span: reader.spanFrom(start) }
  reader.spaces()
  const statusStart = reader.at
  const code = reader.match(/\*|\d+\b/y)
  if (!code) throw reader.error('expected a status code, or * for any')
  const status = { text: code, span: reader.spanFrom(statusStart) }
  endLine(reader, 'the status code stands alone, without its reason phrase')
  return { version, status }
}

function parseRpcStatus(reader: Reader, start: number): Pick<Response, 'version' | 'status'> {
  const version = { text: 'STATUS', span: reader.spanFrom(start) }
  reader.spaces()
  const nameStart = reader.at
  const word = reader.match(/\*|\w+/y) ?? ''
  const name = word === '*' ? word : parseGrpcStatus(word)
  if (!name)
    throw reader.error('expected a status such as OK, or * for any', suggest(word, GRPC_STATUS_NAMES), nameStart)
  const status = { text: name, span: reader.spanFrom(nameStart) }
  endLine(reader)
  return { version, status }
}

function parseResponse(reader: Reader): Response {
  const { version, status } = parseStatusLine(reader)
  const headers = parseLines(reader, parseKeyValue)
  const sections = parseSections<Response>(reader, RESPONSE_SECTIONS)
  return { version, status, headers, captures: [], asserts: [], ...sections, ...parseOptionalBody(reader) }
}

function parseOptionalBody(reader: Reader): { body?: Operand } {
  const before = reader.at
  skipBlank(reader)
  const body = parseBody(reader)
  if (body) endLine(reader)
  else reader.at = before
  return body ? { body } : {}
}
