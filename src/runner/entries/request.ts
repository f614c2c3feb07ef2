import { randomBytes } from 'node:crypto'
import { basename } from 'node:path'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { readBytes } from '../../core/fs/files.ts'
import { FORM_TYPE, typeOfFile } from '../../core/message/media-type.ts'
import { Message } from '../../core/message/message.ts'
import type { Span } from '../../core/source/source.ts'
import { encodeText } from '../../core/text/text.ts'
import { type Pair, percentEncode, splitOnce } from '../../core/url/url.ts'
import { at, evaluateOperand, renderTemplate, resolveFile } from '../../expr/evaluate.ts'
import type { Scope } from '../../expr/scope.ts'
import type { Operand } from '../../expr/syntax.ts'
import { formatMultipart } from '../../formats/multipart.ts'
import type { FilePart, KeyValue, Request } from '../../hurl/syntax.ts'
import { basicAuthorization } from '../../wire/http/auth/auth.ts'

export type FormPart =
  { name: string; value: string } | { name: string; file: string; contentType: string; bytes: Buffer }

/** A body, with what it was made from: the curl command needs that. */
export interface RequestBody {
  bytes: Buffer
  /** Sent unless the entry has its own Content-Type. */
  impliedType?: string
  file?: string
  fields?: string[]
  parts?: FormPart[]
}

/** A request with its templates filled in, before the client adds anything. */
export interface PreparedRequest {
  method: string
  url: string
  headers: Pair[]
  cookies: Pair[]
  body?: RequestBody
  /** The project's service that it goes to, if that is known. */
  service?: string
}

export function prepareRequest(request: Request, scope: Scope, charset?: string): PreparedRequest {
  const render = (pairs: KeyValue[]): Pair[] =>
    pairs.map(({ key, value }) => [renderTemplate(key, scope), renderTemplate(value, scope)])
  const headerLines = (pairs: KeyValue[]): Pair[] =>
    render(pairs).map((pair, index) => checkHeader(pair, pairs[index]?.value.span))
  // Hurl encodes the values, and sends names as they are.
  const encode = (pairs: KeyValue[]): string[] =>
    render(pairs).map(([name, value]) => `${name}=${percentEncode(value)}`)
  const url = withQuery(renderTemplate(request.url, scope), encode(request.query))
  const authorization = render(request.basicAuth).map(
    (pair): Pair => ['Authorization', basicAuthorization(pair.join(':'))],
  )
  const headers = [...headerLines(request.headers), ...authorization]
  const fields = encode(request.form)
  let body: RequestBody | undefined
  if (request.body) body = bodyOf(request.body, scope, charset)
  else if (request.multipart.length > 0) body = multipartBody(request.multipart.map((part) => partOf(part, scope)))
  else if (fields.length > 0) body = { bytes: Buffer.from(fields.join('&')), impliedType: FORM_TYPE, fields }
  return { method: request.method, url, headers, cookies: headerLines(request.cookies), body }
}

/** A line break in a captured value would otherwise start a header, or a request, of its own. */
export function checkHeader(header: Pair, span?: Span): Pair {
  if (!/[\r\n\0]/.test(header.join(''))) return header
  throw new Failure({
    code: 'invalid-header',
    message: 'a header cannot hold a line break',
    span,
    actual: header.join(': '),
  })
}

function withQuery(url: string, parameters: string[]): string {
  if (parameters.length === 0) return url
  const [base] = splitOnce(url, '#')
  const query = parameters.join('&')
  if (base.endsWith('?')) return base + query
  return `${base}${base.includes('?') ? '&' : '?'}${query}`
}

/** The Content-Type that Hurl sends for a body written in each language. */
const IMPLIED_TYPES: Record<string, string> = {
  json: 'application/json',
  graphql: 'application/json',
  xml: 'application/xml',
}

function bodyOf(body: Operand, scope: Scope, charset: string | undefined): RequestBody {
  const content = evaluateOperand(body, scope) as string | Buffer
  const language = body.kind === 'block' ? body.language : body.kind
  const impliedType = IMPLIED_TYPES[language ?? '']
  const bytes = typeof content === 'string' ? at(body.span, () => encodeText(content, charset)) : content
  return { bytes, impliedType, file: body.kind === 'file' ? resolveFile(body.name, scope) : undefined }
}

function partOf(part: KeyValue | FilePart, scope: Scope): FormPart {
  const name = renderTemplate(part.key, scope)
  if ('value' in part) return { name, value: renderTemplate(part.value, scope) }
  const file = resolveFile(part.file, scope)
  const contentType = part.contentType ? renderTemplate(part.contentType, scope) : typeOfFile(file)
  return { name, file, contentType, bytes: at(part.file.span, () => readBytes(file)) }
}

function multipartBody(parts: FormPart[]): RequestBody {
  const boundary = '-'.repeat(24) + randomBytes(11).toString('hex')
  const quote = (text: string): string => `"${percentEncode(text, /["\r\n]/g)}"`
  const contents = parts.map((part) => {
    const disposition = `form-data; name=${quote(part.name)}`
    if ('value' in part)
      return new Message({ headers: [['Content-Disposition', disposition]], body: Buffer.from(part.value) })
    const headers: Pair[] = [
      ['Content-Disposition', `${disposition}; filename=${quote(basename(part.file))}`],
      ['Content-Type', part.contentType],
    ]
    return new Message({ headers, body: part.bytes })
  })
  const bytes = formatMultipart(boundary, contents)
  return { bytes, impliedType: `multipart/form-data; boundary=${boundary}`, parts }
}
