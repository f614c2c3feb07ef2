import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Json, JsonObject } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { loneAnswer } from '../batch.ts'
import { overHttp, posts } from '../over-http.ts'
import type { Protocol } from '../protocol.ts'
import { flawsOfAnswer } from './answer.ts'
import { type GraphqlOperation, operationsIn } from './document.ts'
import { graphqlErrors } from './errors.ts'

const PARAMETERS = new Set(['query', 'operationName', 'variables', 'extensions', 'id', 'documentId'])
/** The end of both "query" and "persistedQuery". */
const QUERY_KEY_END = Buffer.from('uery"')

/** GraphQL: an operation is `query GetUser`, or `mutation { addBook }` if it has no name. */
export const graphql: Protocol = overHttp({
  name: 'GraphQL',
  owns,
  operation: (call) => titleOf(operationOf(parametersOf(call))),
  onlyReads(call) {
    const type = operationOf(parametersOf(call))?.type
    // A server refuses a mutation that comes by GET.
    return type === 'persisted' ? call.method === 'GET' : type === 'query' || type === 'subscription'
  },
  isError: (response) => response.status >= 400 || hasOnlyErrors(loneAnswer(response).jsonIfAny()),
  errors: graphqlErrors,
  flawsOf(call, answer, recording) {
    const parameters = parametersOf(call)
    const chosen = operationOf(parameters)
    const operation = chosen?.type === 'persisted' ? undefined : chosen
    return flawsOfAnswer({ operation, variables: parameters.get('variables') }, answer, recording)
  },
  batching: { wantsAnswer: () => true, pair: (_calls, answers) => answers },
  fitAnswer: (_call, response) => loneAnswer(response),
  clientChoosesFields: true,
})

/** A field that fails is null, so data that holds nothing else is no data. */
function hasOnlyErrors(body: Json | undefined): boolean {
  const data = valueAt(body, ['data'])
  const values = data instanceof Map ? [...data.values()] : []
  return valueAt(body, ['errors', 0]) !== undefined && values.every((value) => value === null)
}

function owns(request: Message): boolean {
  const mayBeInUrl = request.method === 'GET' && /[?&](query|extensions)=/.test(request.target)
  if (mayBeInUrl || isBareDocument(request)) return operationOf(parametersOf(request)) !== undefined
  const calls = posts(request, QUERY_KEY_END) ? [request.jsonIfAny()].flat() : []
  return calls.length > 0 && calls.every(isCall)
}

const isBareDocument = (request: Message): boolean =>
  request.method === 'POST' && request.mediaType === 'application/graphql'

/** A body with other members is for another kind of service, whatever its `query` looks like. */
const isCall = (body: Json | undefined): boolean =>
  body instanceof Map && [...body.keys()].every((key) => PARAMETERS.has(key)) && operationOf(body) !== undefined

function parametersOf(call: Message): JsonObject {
  if (isBareDocument(call)) return new Map<string, Json>(call.query).set('query', call.textIfAny() ?? '')
  const body = call.method === 'POST' ? call.jsonIfAny() : undefined
  return body instanceof Map ? body : new Map(call.query)
}

/** A persisted operation comes as the hash of a document that the server keeps, so its type is not known. */
type Chosen = GraphqlOperation | { type: 'persisted'; name: string; fields?: undefined }

/** The operation that a server would run. */
function operationOf(parameters: JsonObject): Chosen | undefined {
  const query = parameters.get('query')
  const wanted = parameters.get('operationName')
  if (typeof query !== 'string') return persistedOperation(parameters)
  const operations = operationsIn(query)
  if (wanted) return operations.find(({ name }) => name === wanted)
  return operations.length === 1 ? operations[0] : undefined
}

function persistedOperation(parameters: JsonObject): Chosen | undefined {
  const written = parameters.get('extensions')
  const extensions = typeof written === 'string' ? attempt(() => parseJson(written)) : written
  const hash = valueAt(extensions, ['persistedQuery', 'sha256Hash'])
  const name = parameters.get('operationName')
  if (typeof hash !== 'string') return undefined
  return { type: 'persisted', name: typeof name === 'string' && name ? name : hash.slice(0, 12) }
}

function titleOf(operation: Chosen | undefined): string {
  if (!operation) return ''
  return `${operation.type} ${operation.name ?? `{ ${operation.fields?.join(' ')} }`}`
}
