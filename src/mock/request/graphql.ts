import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarsOf } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { lazyPackage } from '../../core/lazy.ts'
import type { Message } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import { jsonMismatches } from './body.ts'
import { equalTo, explaining, type Matcher, type Probe, type Strictness } from './matcher.ts'

/** Only the lexer is loaded, since the whole package would slow the start. */
const lexing = lazyPackage<typeof import('graphql/language/lexer.js')>('graphql/language/lexer.js')
const sources = lazyPackage<typeof import('graphql/language/source.js')>('graphql/language/source.js')

/** The lexer keeps an object for every token, so it is not given a longer document. */
const LONGEST_DOCUMENT = 1_000_000

const GRAPHQL_KEYS = ['operation', 'query', 'variables'] as const

/** A member of a GraphQL request, from a JSON body, a bare `application/graphql` body, or the URL. */
function memberOf(request: Message, name: string): Json | undefined {
  const body = request.jsonIfAny()
  if (body instanceof Map) return body.get(name)
  if (name === 'query' && request.mediaType === 'application/graphql') return request.textIfAny()
  const text = request.query.find(([key]) => key === name)?.[1]
  return name === 'variables' && text ? attempt(() => parseJson(text)) : text
}

/** Each token as it is written. Undefined for a text that is not GraphQL. */
function tokensIn(document: string): string[] | undefined {
  const lexer = new (lexing().Lexer)(new (sources().Source)(document))
  const tokens: string[] = []
  try {
    for (let token = lexer.advance(); token.kind !== '<EOF>'; token = lexer.advance())
      tokens.push(document.slice(token.start, token.end))
  } catch {
    return undefined
  }
  return tokens
}

/**
 * The tokens of a document with single spaces between them: layout, commas and comments do not count.
 * A mock may be for a query that is wrong on purpose, and such a one is split at blanks and brackets.
 */
function normalize(query: Json | undefined): string {
  if (typeof query !== 'string') return ''
  const tokens = query.length <= LONGEST_DOCUMENT ? tokensIn(query) : undefined
  return (tokens ?? query.match(/\w+|[^\s,]/g) ?? []).join(' ')
}

const QUERY: Probe = { id: 'graphql query', read: (request) => [normalize(memberOf(request, 'query'))] }

const OPERATION: Probe = {
  id: 'graphql operation',
  read(request) {
    const name =
      memberOf(request, 'operationName') ||
      /(?:^|\} )(?:query|mutation|subscription) (\w+)/.exec(QUERY.read(request).join())?.[1]
    return typeof name === 'string' ? [name] : []
  },
}

/** A name alone is the operation's. */
export function graphqlMatchers(field: Field, { exact, anyOrder }: Strictness): Matcher[] {
  const { operation, query, variables } =
    field.value instanceof Map ? field.members(GRAPHQL_KEYS) : { operation: field }
  const rules = { exact: exact.has('json'), anyOrder, wildcards: true }
  return [
    operation && equalTo(OPERATION, operation.text()),
    query && equalTo(QUERY, normalize(query.text())),
    variables &&
      explaining(scalarsOf(variables.value).length, (request) =>
        jsonMismatches('graphql variables', variables.value, memberOf(request, 'variables') ?? new Map(), rules),
      ),
  ].filter((matcher) => matcher !== undefined)
}
