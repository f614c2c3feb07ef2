import { attempt, Failure } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, type JsonObject, mapScalars } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import type { Field } from '../../core/source/field.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { parsePairs, percentEncode, splitOnce } from '../../core/url/url.ts'
import { ANY } from '../../expr/builtins/json-match.ts'
import { compileJsonPath } from '../../expr/jsonpath/query.ts'
import { Regex } from '../../expr/regex.ts'
import { pairsToJson } from '../../formats/pairs.ts'
import { basicAuthorization } from '../../wire/http/auth/auth.ts'
import { inlineJson, quote } from '../asserts.ts'
import { entriesAt, itemsAt, textAt } from '../source.ts'

const KNOWN_KEYS =
  /^(method|url|urlPath|urlPattern|urlPathPattern|urlPathTemplate|pathParameters|queryParameters|formParameters|headers|cookies|basicAuth|basicAuthCredentials|bodyPatterns|multipartPatterns|host)$/
const PAIRS = {
  queryParameters: ['query', 'query'],
  headers: ['headers', 'header'],
  cookies: ['cookies', 'cookie'],
  formParameters: ['form', 'form'],
} as const

/** A stub without one of its conditions would answer requests that it should not, so it is left out whole. */
const unsupported = (field: Field, what: string): Failure =>
  new Failure({ code: 'not-carried-over', message: `${what} has no counterpart`, span: field.keySpan })

function wholeRegex(field: Field): string {
  const pattern = field.text()
  if (!attempt(() => new Regex(pattern))) throw unsupported(field, 'a regex with look-around or back-references')
  return quote(`(?s)^(?:${pattern})$`)
}

const jsonOf = (field: Field): Json => (typeof field.value === 'string' ? parseJson(field.value) : field.value)

/** The one text that a matcher takes, if it takes only one. */
const exactText = (matcher: Field): string | undefined =>
  matcher.get('caseInsensitive')?.value === true ? undefined : textAt(matcher, 'equalTo')

/** What a part of a multipart body must hold, or undefined if a pattern cannot say it. */
function partPattern(matcher: Field | undefined): unknown {
  if (!matcher) return ANY
  const json = matcher.get('equalToJson')
  if (json) return { json: jsonOf(json) }
  const contains = textAt(matcher, 'contains')
  return textAt(matcher, 'equalTo') ?? (contains && ANY + contains + ANY)
}

/** Translates one of WireMock's matchers into asserts on a query. */
function conditionsOf(query: string, matcher: Field): string[] {
  const ignoresCase = matcher.get('caseInsensitive')?.value === true
  const operators = matcher
    .entries()
    .filter(([key]) => !/^(caseInsensitive|expression|ignore\w+|schemaVersion|xPathNamespaces)$/.test(key))
  return operators.flatMap(([operator, operand]) => {
    switch (operator) {
      case 'equalTo':
        return ignoresCase
          ? `${query} matches ${quote(`(?i)^${escapeRegExp(operand.text())}$`)}`
          : `${query} == ${quote(operand.text())}`
      case 'contains':
      case 'doesNotContain':
        return `${query} ${operator === 'contains' ? '' : 'not '}contains ${quote(operand.text())}`
      case 'matches':
      case 'doesNotMatch':
        return `${query} ${operator === 'matches' ? '' : 'not '}matches ${wholeRegex(operand)}`
      case 'absent':
        return `${query.replace(/ toString$/, '')} ${operand.value === false ? '' : 'not '}exists`
      case 'anything':
        return []
      case 'and':
        return operand.items().flatMap((each) => conditionsOf(query, each))
      case 'or':
        return `${query} matches ${quote(operand.items().map(alternativeOf).join('|'))}`
      default:
        throw unsupported(operand, `the matcher "${operator}"`)
    }
  })
}

function alternativeOf(matcher: Field): string {
  const [equalTo, contains, matches] = ['equalTo', 'contains', 'matches'].map((key) => textAt(matcher, key))
  if (matches !== undefined && wholeRegex(matcher.get('matches') as Field)) return `^(?:${matches})$`
  if (equalTo === undefined && contains === undefined) throw unsupported(matcher, 'this alternative')
  return equalTo === undefined ? escapeRegExp(contains ?? '') : `^${escapeRegExp(equalTo)}$`
}

class PatternBuilder {
  readonly pattern: JsonObject = new Map()
  readonly where: string[] = []
  readonly exact: string[] = []

  url(request: Field): void {
    const [url, path, template] = ['url', 'urlPath', 'urlPathTemplate'].map((key) => textAt(request, key))
    const [literal, search] = splitOnce(url ?? path ?? '', '?')
    if (literal) this.pattern.set('path', percentEncode(literal, /[{}]/g).replace(/^(?!\/)/, '/'))
    if (search) this.pattern.set('query', pairsToJson(parsePairs(search)))
    if (url !== undefined) this.exact.push('query')
    if (template) this.pattern.set('path', template)
    const pathPattern = request.get('urlPathPattern')
    const urlPattern = request.get('urlPattern')
    if (pathPattern && wholeRegex(pathPattern)) this.pattern.set('pathRegex', pathPattern.text())
    if (urlPattern) this.where.push(`url regex "^[a-z]+://[^/]*(.*)" matches ${wholeRegex(urlPattern)}`)
    for (const [name, matcher] of entriesAt(request, 'pathParameters'))
      this.where.push(...conditionsOf(`variable ${quote(name)}`, matcher))
  }

  pair(key: string, query: string, name: string, matcher: Field): void {
    const exactly = matcher.get('hasExactly')?.items() ?? [matcher]
    const values = exactly.map(exactText)
    if (matcher.get('hasExactly')) this.pattern.set('anyOrder', true)
    if (values.includes(undefined)) this.where.push(...conditionsOf(`${query} ${quote(name)}`, matcher))
    else
      this.pattern.set(
        key,
        new Map(this.pattern.get(key) as JsonObject).set(name, fromPlain(values.length > 1 ? values : values[0])),
      )
  }

  body(matcher: Field): void {
    const json = matcher.get('equalToJson')
    const xml = matcher.get('equalToXml')
    const path = matcher.get('matchesJsonPath')
    const xpath = matcher.get('matchesXPath')
    const schema = matcher.get('matchesJsonSchema')
    const binary = textAt(matcher, 'binaryEqualTo')
    const text = exactText(matcher)
    const hasBody = ['json', 'xml', 'text', 'form'].some((key) => this.pattern.has(key))
    if ((json ?? xml) && hasBody) throw unsupported(matcher, 'a second whole-body matcher')
    if (json) this.#json(json, matcher)
    else if (xml) this.pattern.set('xml', xml.text().replace(/\$\{xmlunit\.\w+\}/g, ANY))
    else if (path) this.#jsonPath(path)
    else if (xpath) this.#xPath(xpath, matcher)
    else if (schema) this.where.push(`jsonpath "$" matchesSchema ${inlineJson(jsonOf(schema))}`)
    else if (binary !== undefined) this.where.push(`bytes == base64,${binary};`)
    else if (text !== undefined && !hasBody) this.pattern.set('text', text)
    else this.where.push(...conditionsOf('body', matcher))
  }

  part(matcher: Field): void {
    const disposition = entriesAt(matcher, 'headers').find(([name]) => /^content-disposition$/i.test(name))?.[1]
    const name = textAt(matcher, 'name') ?? /name="([^"]+)"/.exec(textAt(disposition, 'contains') ?? '')?.[1]
    const [content, ...others] = itemsAt(matcher, 'bodyPatterns')
    const wanted = partPattern(content)
    if (!name || wanted === undefined || others.length > 0) throw unsupported(matcher, 'this multipart pattern')
    this.pattern.set('multipart', new Map(this.pattern.get('multipart') as JsonObject).set(name, fromPlain(wanted)))
  }

  #json(json: Field, matcher: Field): void {
    const isPlaceholder = (value: Json): boolean => typeof value === 'string' && value.startsWith('${json-unit.')
    const wanted = mapScalars(jsonOf(json), (value) => (isPlaceholder(value) ? ANY : value))
    this.pattern.set('json', wanted)
    if (matcher.get('ignoreExtraElements')?.value !== true) this.exact.push('json')
    if (matcher.get('ignoreArrayOrder')?.value === true) this.pattern.set('anyOrder', true)
  }

  #jsonPath(field: Field): void {
    const expression = textAt(field, 'expression') ?? field.text()
    // A filter at the top tests the object itself in WireMock, and its members in the RFC.
    const onItself = /^\$\.?\[\?(.*)\]$/s.exec(expression)?.[1]
    const path = onItself ? `$[?${onItself.replaceAll('@', '$')}]` : expression
    if (!attempt(() => compileJsonPath(path))) throw unsupported(field, 'this JSONPath')
    this.where.push(
      ...(field.value instanceof Map
        ? conditionsOf(`jsonpath ${quote(path)} toString`, field)
        : [`jsonpath ${quote(path)} exists`]),
    )
  }

  #xPath(field: Field, matcher: Field): void {
    if (matcher.get('xPathNamespaces') ?? field.get('xPathNamespaces'))
      throw unsupported(field, 'an XPath with prefixes of its own')
    const expression = textAt(field, 'expression')
    this.where.push(
      ...(expression
        ? conditionsOf(`xpath ${quote(`string(${expression})`)}`, field)
        : [`xpath ${quote(field.text())} exists`]),
    )
  }
}

export function convertRequest(request: Field): JsonObject {
  const [unknown, place] = request.entries().find(([key]) => !KNOWN_KEYS.test(key)) ?? []
  if (place) throw unsupported(place, `"${unknown}"`)
  const builder = new PatternBuilder()
  const { pattern, where, exact } = builder
  const method = textAt(request, 'method') ?? 'ANY'
  if (method !== 'ANY') pattern.set('method', method)
  builder.url(request)
  for (const [theirs, [ours, query]] of Object.entries(PAIRS))
    for (const [name, matcher] of entriesAt(request, theirs)) builder.pair(ours, query, name, matcher)
  const basic = request.get('basicAuthCredentials') ?? request.get('basicAuth')
  const host = request.get('host')
  if (basic)
    where.push(
      `header "Authorization" == ${quote(basicAuthorization(`${textAt(basic, 'username')}:${textAt(basic, 'password')}`))}`,
    )
  if (host) where.push(...conditionsOf('header "Host" split ":" first', host))
  for (const matcher of itemsAt(request, 'bodyPatterns')) builder.body(matcher)
  for (const matcher of itemsAt(request, 'multipartPatterns')) builder.part(matcher)
  if (exact.length > 0) pattern.set('exact', exact)
  return where.length > 0 ? pattern.set('where', where) : pattern
}
