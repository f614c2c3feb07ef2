import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarsOf } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import type { Message } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import { jsonMismatches } from './body.ts'
import { explaining, type Matcher, type Probe, quoted, type Strictness } from './matcher.ts'

const GRAPHQL_KEYS = ['operation', 'query', 'variables'] as const

/** A member of a GraphQL request, from a JSON body, a bare `application/graphql` body, or the URL. */
function memberOf(request: Message, name: string): Json | undefined {
  const body = request.jsonIfAny()
  if (body instanceof Map) return body.get(name)
  if (name === 'query' && request.mediaType === 'application/graphql') return request.textIfAny()
  const text = request.query.find(([key]) => key === name)?.[1]
  return name === 'variables' && text ? attempt(() => parseJson(text)) : text
}

/** The tokens of a document with single spaces between them: layout, commas and comments do not count. */
const normalize = (query: Json | undefined): string =>
  ((typeof query === 'string' ? query : '').match(/"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"|#.*|-?[\w.]+|[^\s,]/g) ?? [])
    .filter((token) => !token.startsWith('#'))
    .join(' ')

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

function equalTo(probe: Probe, expected: string): Matcher {
  const matcher = explaining(1, (request) => {
    const actual = probe.read(request)
    return actual[0] === expected ? [] : [{ field: probe.id, expected: quoted([expected]), actual: quoted(actual) }]
  })
  return { ...matcher, keys: [[probe, expected]] }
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
