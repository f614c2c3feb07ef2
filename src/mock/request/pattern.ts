import { groupBy } from '../../core/collections.ts'
import { isToken, type Message } from '../../core/message/message.ts'
import { type Field, onlyOneOf } from '../../core/source/field.ts'
import { matchPath, parsePathTemplate, type Segment } from '../../core/url/path-template.ts'
import { hostnameOf, parsePairs, percentDecode, splitOnce } from '../../core/url/url.ts'
import { ANY, textMatches } from '../../expr/builtins/json-match.ts'
import { at } from '../../expr/evaluate.ts'
import { Regex } from '../../expr/regex.ts'
import type { Scope } from '../../expr/scope.ts'
import { carrierOf, protocolOf } from '../../protocols/table.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import type { MockContext } from '../context.ts'
import { readRpcMethod } from '../rpc.ts'
import { conditionMatcher, dataMatcher, jsonMatcher, textMatcher } from './body.ts'
import { graphqlMatchers } from './graphql.ts'
import { readRpcPattern, STREAM_EVENTS } from './grpc.ts'
import { explaining, type Matcher, type Mismatch, type Probe, quoted, type Strictness } from './matcher.ts'
import { multipartMatchers } from './multipart.ts'
import { pairMatchers, readPairs } from './pairs.ts'
import { xmlMatcher } from './xml.ts'

const COMMON_KEYS = ['headers', 'json', 'exact', 'anyOrder', 'where'] as const
export const HTTP_REQUEST_KEYS = [
  'operation',
  'method',
  'path',
  'pathRegex',
  'host',
  'query',
  'cookies',
  'form',
  'multipart',
  'text',
  'xml',
  'data',
  'graphql',
  ...COMMON_KEYS,
] as const
export const GRPC_REQUEST_KEYS = ['grpc', 'stream', 'metadata', ...COMMON_KEYS] as const

type Members = Partial<Record<(typeof HTTP_REQUEST_KEYS)[number] | (typeof GRPC_REQUEST_KEYS)[number], Field>>

/** The requests that a mock answers. */
export interface Pattern {
  rpc?: RpcMethod
  /** The operation that it asks for by name, if it does. */
  operation?: string
  /** Any, if absent. */
  method?: string
  path: Segment[]
  /** The path as it was written. */
  pathText: string
  pathRegex?: Regex
  /** Its path has no variable part. */
  isLiteral: boolean
  matchers: readonly Matcher[]
  /** How much it asks beyond the path's shape. */
  conditions: number
  /** The names that the path gives to templates. */
  variables: string[]
}

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']
const NO_MATCHERS: readonly Matcher[] = []
const ANY_PATH: Segment[] = [{ text: ['', ''], names: [''], rest: true }]

/** Whatever its protocol calls it, a request also goes by its method and path. */
const OPERATION: Probe = {
  id: 'operation',
  read: (request) => [...new Set([protocolOf(request), carrierOf(request)])].map((each) => each.operation(request)),
}

function operationMatcher(expected: string): Matcher {
  const matcher = explaining(1, (request) => {
    const names = OPERATION.read(request)
    if (names.some((name) => textMatches(expected, name))) return []
    return [{ field: OPERATION.id, expected: quoted([expected]), actual: quoted(names.slice(0, 1)) }]
  })
  return { ...matcher, keys: expected.includes(ANY) ? [] : [[OPERATION, expected]] }
}

/** What carries the requests that a pattern is for. */
export const carrierFor = ({ rpc }: Pattern): Message['protocol'] => (rpc ? 'grpc' : 'http')

export function readPattern(field: Field | undefined, context: MockContext): Pattern {
  const isRpc = field?.get('grpc') !== undefined
  const members: Members = field?.members(isRpc ? GRPC_REQUEST_KEYS : [...HTTP_REQUEST_KEYS, 'grpc']) ?? {}
  onlyOneOf(members, ['json', 'form', 'multipart', 'text', 'xml', 'data'])
  const rpc = members.grpc && readRpcMethod(members.grpc, context.rpcMethods)
  const { path, pathText, pathRegex, query } = rpc
    ? { ...readPath({}), pathText: rpc.name, path: parsePathTemplate(`/${rpc.name}`) }
    : readPath(members)
  const method = rpc ? readStreamEvent(members.stream, rpc) : readMethod(members.method)
  const variables = pathRegex?.groupNames() ?? path.flatMap((segment) => segment.names).filter(Boolean)
  const strictness: Strictness = {
    exact: new Set(members.exact?.oneOrMany().map((part) => part.choice(['query', 'json', 'form']))),
    anyOrder: members.anyOrder?.boolean() ?? false,
  }
  const matchers = [
    ...pairMatchers('query', [...query, ...readPairs(members.query)], strictness),
    ...pairMatchers('header', [...readPairs(members.headers), ...readPairs(members.metadata)], strictness),
    ...pairMatchers('cookie', readPairs(members.cookies), strictness),
    ...(members.operation ? [operationMatcher(members.operation.text())] : []),
    ...(members.host ? [hostMatcher(members.host)] : []),
    ...bodyMatchers(members, strictness, rpc, method),
    ...(members.where?.oneOrMany().map((line) => conditionMatcher(line, variables, context)) ?? []),
  ]
  const conditions = matchers.reduce(
    (sum, matcher) => sum + matcher.conditions,
    Number(method !== undefined) + Number(pathRegex !== undefined),
  )
  const isLiteral = path.every(({ names }) => names.length === 0)
  return {
    rpc,
    operation: members.operation?.text(),
    method,
    path,
    pathText,
    pathRegex,
    isLiteral,
    matchers: matchers.length > 0 ? matchers : NO_MATCHERS,
    conditions,
    variables,
  }
}

function readMethod(field: Field | undefined): string | undefined {
  const written = field?.text().toUpperCase()
  // Node's own string is quicker to compare with a request's.
  const method = METHODS.find((each) => each === written) ?? written
  if (field && !isToken(method ?? '')) throw field.wrongType('one HTTP method')
  return method === 'ANY' || method === '*' ? undefined : method
}

function readStreamEvent(field: Field | undefined, rpc: RpcMethod): string {
  if (field && !(rpc.clientStreams && rpc.serverStreams))
    throw field.error(`"stream" is for methods that stream both ways, which ${rpc.name} does not`)
  return field ? STREAM_EVENTS[field.choice(['open', 'close'])] : 'POST'
}

function readPath(
  members: Members,
): Pick<Pattern, 'path' | 'pathText' | 'pathRegex'> & { query: [string, string[]][] } {
  onlyOneOf(members, ['path', 'pathRegex'])
  const { path: field, pathRegex: regex } = members
  if (regex) {
    at(regex.span, () => new Regex(regex.text()))
    return { path: ANY_PATH, pathText: regex.text(), pathRegex: new Regex(`^(?:${regex.text()})$`), query: [] }
  }
  if (!field) return { path: ANY_PATH, pathText: '*', query: [] }
  const [pathText, search = ''] = splitOnce(field.text(), '?')
  if (!pathText.startsWith('/'))
    throw field.wrongType(
      'a path that begins with "/"',
      /^https?:/.test(pathText) ? 'give the host under "host"' : undefined,
    )
  const path = parsePathTemplate(pathText.replaceAll(ANY, '{any}'))
  if (/[{}]/.test(pathText.replaceAll(ANY, '').replace(/\{[^{}/]+\}/g, '')))
    throw field.error('this path has a stray brace', 'a variable is written {name}, with single braces')
  if (
    path.some((segment, index) =>
      segment.rest ? index < path.length - 1 : segment.names.some((name) => name.endsWith('*')),
    )
  ) {
    throw field.error('{name*} takes the rest of the path, so it must be the whole last segment')
  }
  const query = Array.from(
    groupBy(parsePairs(search), ([name]) => name),
    ([name, pairs]): [string, string[]] => [name, pairs.map(([, value]) => value)],
  )
  return { path, pathText, query }
}

function hostMatcher(field: Field): Matcher {
  const expected = field.text().toLowerCase()
  if (expected.includes('/')) throw field.wrongType('a host name, with no scheme or path')
  return explaining(1, (request) => {
    const authority = (request.header('host') ?? '').toLowerCase()
    const actual = /:\d+$/.test(expected) ? authority : hostnameOf(authority)
    const matches = expected.startsWith('*.') ? actual.endsWith(expected.slice(1)) : actual === expected
    return matches ? [] : [{ field: 'host', expected: quoted([expected]), actual: quoted([actual]) }]
  })
}

function bodyMatchers(
  { json, form, multipart, text, xml, data, graphql }: Members,
  strictness: Strictness,
  rpc: RpcMethod | undefined,
  method: string | undefined,
): Matcher[] {
  const rules = { exact: strictness.exact.has('json'), anyOrder: strictness.anyOrder, wildcards: true }
  const isWholeStream = rpc?.clientStreams === true && (!rpc.serverStreams || method === STREAM_EVENTS.close)
  return [
    ...(json ? [jsonMatcher(rpc ? readRpcPattern(json, rpc, isWholeStream, rules.exact) : json.value, rules)] : []),
    ...pairMatchers('form', readPairs(form), strictness),
    ...(multipart ? multipartMatchers(multipart) : []),
    ...(text ? [textMatcher(text.text())] : []),
    ...(xml ? [xmlMatcher(xml)] : []),
    ...(data ? [dataMatcher(data.value, rules)] : []),
    ...(graphql ? graphqlMatchers(graphql, strictness) : []),
  ]
}

/** The variables of a request's path, or undefined if the pattern has another path. */
export function pathVariables({ path, pathRegex }: Pattern, request: Message): Map<string, string> | undefined {
  if (!pathRegex) return matchPath(path, request.segments)
  const fitting = [percentDecode(request.path), request.path].find((spelling) => pathRegex.test(spelling))
  return fitting === undefined ? undefined : new Map(pathRegex.namedGroups(fitting))
}

/** Every way in which a request differs from a pattern. */
export function explainPattern(
  pattern: Pattern,
  request: Message,
  { resolveFile, keyring }: Pick<Scope, 'resolveFile' | 'keyring'> = {},
): Mismatch[] {
  const variables = pathVariables(pattern, request)
  const scope = { variables: variables ?? new Map(), message: request, resolveFile, keyring }
  return [
    ...addressMismatches(pattern, request, variables !== undefined),
    ...pattern.matchers.flatMap((matcher) => matcher.explain(request, scope)),
  ]
}

/** A mock gives the address of a gRPC call under other keys than that of an HTTP request. */
const ADDRESS_KEYS = {
  http: { method: 'method', path: 'path', showMethod: (method: string) => method, showPath: (path: string) => path },
  grpc: {
    method: 'stream',
    path: 'grpc',
    showMethod: (method: string) => (method === 'POST' ? 'a message' : method.toLowerCase()),
    showPath: (path: string) => path.slice(1),
  },
}

function addressMismatches(pattern: Pattern, request: Message, hasPath: boolean): Mismatch[] {
  const keys = ADDRESS_KEYS[request.protocol]
  const expected = carrierOf({ protocol: carrierFor(pattern) })
  const actual = carrierOf(request)
  const mismatches: Mismatch[] = []
  if (expected !== actual) mismatches.push({ field: 'protocol', expected: expected.name, actual: actual.name })
  if (pattern.method !== undefined && pattern.method !== request.method)
    mismatches.push({
      field: keys.method,
      expected: keys.showMethod(pattern.method),
      actual: keys.showMethod(request.method),
    })
  if (!hasPath) mismatches.push({ field: keys.path, expected: pattern.pathText, actual: keys.showPath(request.path) })
  return mismatches
}
