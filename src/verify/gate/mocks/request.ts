import { sampleRequest } from '../../../contract/samples/cases.ts'
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, JsonNumber, scalarText, stringifyJson } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import { formatCookies } from '../../../core/message/cookies.ts'
import { FORM_TYPE } from '../../../core/message/media-type.ts'
import { hasHeader, isReadMethod, Message } from '../../../core/message/message.ts'
import type { Field } from '../../../core/source/field.ts'
import { formatPairs, type Pair, parsePairs, percentEncode, splitOnce } from '../../../core/url/url.ts'
import { ANY } from '../../../expr/builtins/json-match.ts'
import { hasMarker } from '../../../hurl/build.ts'
import type { Mock } from '../../../mock/mock.ts'
import { readEachPair, readPairs } from '../../../mock/request/pairs.ts'
import type { OpenApi } from '../../../openapi/api.ts'

/** A request that a mock would answer, as near as its pattern tells. */
export interface MockRequest {
  request: Message
  /** The pattern leaves open something that a provider may well mind. */
  isGuess: boolean
  /** Its path has a value that the pattern does not give. */
  hasGuessedPath: boolean
}

/** Stands where a pattern takes any value. */
const FILLER = '1'

const filled = (text: string): string => text.replaceAll(ANY, FILLER)

const filledPairs = (pairs: readonly Pair[]): Pair[] => pairs.map(([name, value]) => [name, filled(value)])

export function requestOfMock(mock: Mock, api: OpenApi | undefined): MockRequest {
  const { pattern } = mock
  const written = mock.field.get('request')
  const [, operationMethod, operationPath] = /^([A-Z]+) (\/\S*)$/.exec(pattern.operation ?? '') ?? []
  const body = bodyOf(written)
  const method = pattern.method ?? operationMethod ?? (body || pattern.operation ? 'POST' : 'GET')
  const path = operationPath ?? pathOf(mock)
  const sample = pattern.rpc ? undefined : sampleFor(api, method, path)
  const content = body ?? (sample?.body.length ? { type: sample.mediaType, bytes: sample.body } : undefined)
  const query = formatPairs(queryOf(written, sample))
  const request = new Message({
    protocol: pattern.rpc ? 'grpc' : 'http',
    method,
    target: query ? `${path}?${query}` : path,
    headers: headersOf(written, pattern.rpc ? undefined : content?.type),
    body: content?.bytes,
  })
  const hasGuessedPath = !pattern.isLiteral && operationPath === undefined
  return { request, hasGuessedPath, isGuess: hasGuessedPath || leavesOpen(written, method) }
}

/** A write's pattern is a subset of its request, unless it is exact. */
const leavesOpen = (written: Field | undefined, method: string): boolean =>
  stringifyJson(written?.value ?? null).includes(ANY) ||
  ['where', 'multipart', 'data'].some((key) => written?.get(key)) ||
  (!isReadMethod(method) && !written?.get('exact'))

/** A header or cookie that may have any value is most likely a credential, which only the provider can give. */
function headersOf(written: Field | undefined, contentType: string | undefined): Pair[] {
  const fixed = (key: string): Pair[] => readEachPair(written?.get(key)).filter(([, value]) => !value.includes(ANY))
  const headers = [...fixed('headers'), ...fixed('metadata')]
  const cookies = formatCookies(fixed('cookies'))
  if (cookies) headers.push(['Cookie', cookies])
  if (contentType && !hasHeader(headers, 'content-type')) headers.push(['Content-Type', contentType])
  return headers
}

/** A variable takes the value that the mock's own answer has under its name. */
function pathOf({ pattern, answers, field }: Mock): string {
  if (pattern.pathRegex || pattern.pathText === '*') return '/'
  const answer = answers[0]?.field.get('json')?.value ?? field.get('resource')?.get('seed')?.get(0)?.value
  const valueFor = (name: string): string => {
    const value = valueAt(answer, [name]) ?? valueAt(answer, ['id'])
    const isPlain = value instanceof JsonNumber || (typeof value === 'string' && !value.includes('{{'))
    return isPlain ? scalarText(value) : FILLER
  }
  const segments = pattern.path.map(({ text, names }) =>
    text.map((literal, at) => literal + (names[at] === undefined ? '' : valueFor(names[at]))).join(''),
  )
  if (pattern.isLiteral && !pattern.rpc && /^[!-~]*$/.test(pattern.pathText)) return pattern.pathText
  return `/${segments.map((segment) => percentEncode(segment, /[^\w.~,;=:@+-]+/g)).join('/')}`
}

/** What the schema requires fills in for what the pattern does not mention. */
function sampleFor(api: OpenApi | undefined, method: string, path: string): Message | undefined {
  const operation = api?.find(new Message({ method, target: path }))?.operation
  return api && operation && !operation.named ? attempt(() => sampleRequest(api, operation)) : undefined
}

function queryOf(written: Field | undefined, sample: Message | undefined): Pair[] {
  const inPath = parsePairs(splitOnce(written?.get('path')?.text() ?? '', '?')[1] ?? '')
  const own = filledPairs([...inPath, ...readEachPair(written?.get('query'))])
  const named = new Set([...own, ...readPairs(written?.get('query'))].map(([name]) => name))
  return [...own, ...(sample?.query ?? []).filter(([name, value]) => !named.has(name) && !hasMarker(value))]
}

interface Content {
  type: string
  bytes: Buffer
}

function bodyOf(written: Field | undefined): Content | undefined {
  const content = (type: string, text: string): Content => ({ type, bytes: Buffer.from(filled(text)) })
  const json = written?.get('json')?.value ?? graphqlBodyOf(written?.get('graphql')) ?? written?.get('data')?.value
  if (json !== undefined) return content('application/json', stringifyJson(json))
  const form = readEachPair(written?.get('form'))
  if (form.length > 0) return content(FORM_TYPE, formatPairs(filledPairs(form)))
  const [xml, text] = [written?.get('xml'), written?.get('text')]
  if (xml) return content('text/xml', xml.text())
  return text && content(/^\s*</.test(text.text()) ? 'text/xml' : 'text/plain', text.text())
}

function graphqlBodyOf(field: Field | undefined): Json | undefined {
  const query = field?.get('query')?.text()
  const members = { query, operationName: field?.get('operation')?.text(), variables: field?.get('variables')?.value }
  return query === undefined ? undefined : fromPlain(members)
}
