import type { Json } from '../../core/json/json.ts'
import { formatCookies } from '../../core/message/cookies.ts'
import { isJsonType } from '../../core/message/media-type.ts'
import { Message } from '../../core/message/message.ts'
import { Source } from '../../core/source/source.ts'
import { formatPairs, type Pair, percentEncode } from '../../core/url/url.ts'
import { eventStream } from '../../formats/event-stream.ts'
import { formatOfType } from '../../formats/table.ts'
import { buildEntry, buildRequest, variableMarker } from '../../hurl/build.ts'
import { parseHurl } from '../../hurl/parse.ts'
import { printHurl } from '../../hurl/print.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import type { OpenApi } from '../../openapi/api.ts'
import {
  type CredentialSpec,
  type Described,
  type Media,
  type Operation,
  type Parameter,
  responseFor,
} from '../../openapi/operation.ts'
import { writeParameter } from '../../openapi/parameters.ts'
import { usualStatus } from '../../openapi/samples/answer.ts'
import { sampleBody } from '../../openapi/samples/body.ts'
import { linkTo } from '../../openapi/samples/links.ts'
import { sampleOf } from '../../openapi/samples/value.ts'

/** A given body is passed on as an example under this name, which no document uses. */
const GIVEN = '\0'

function credentialPair({ name, scheme }: CredentialSpec): Pair {
  if (scheme) return [name, `${scheme} ${variableMarker(scheme === 'Basic' ? 'basic_auth' : 'token')}`]
  return [name, variableMarker('api_key')]
}

export function bodyMediaOf({ body }: Operation): Media | undefined {
  return body?.content.find(({ type }) => isJsonType(type)) ?? body?.content[0]
}

/**
 * A valid request for an operation, from its examples where it has them. Values in `given` win. Credentials are
 * variables.
 */
export function sampleRequest(
  api: OpenApi,
  operation: Operation,
  given: ReadonlyMap<Described, Json | undefined> = new Map(),
): Message {
  const sampled = (parameter: Parameter): Json | undefined =>
    parameter.required ? sampleOf(api, parameter, 'request', operation.name, parameter.name) : undefined
  const pairsIn = (place: Parameter['in']): Pair[] => [
    ...operation.parameters
      .filter((parameter) => parameter.in === place)
      .flatMap((parameter) => {
        const value = given.has(parameter) ? given.get(parameter) : sampled(parameter)
        return value === undefined ? [] : writeParameter(parameter, value)
      }),
    ...(operation.security[0] ?? []).filter((credential) => credential.in === place).map(credentialPair),
  ]
  const variables = new Map(pairsIn('path'))
  const encode = (text: string): string => percentEncode(text, /[^\w.~,;=:@+-]+/g)
  const segments = operation.path.map(({ text, names }) =>
    text
      .map((literal, index) =>
        encode(literal + (index < names.length ? variables.get(names[index] as string) || '1' : '')),
      )
      .join(''),
  )
  const media = bodyMediaOf(operation)
  const body = media && given.get(media)
  const content =
    media &&
    sampleBody(
      api,
      body === undefined ? media : { ...media, examples: [[GIVEN, body]] },
      'request',
      operation.name,
      GIVEN,
    )
  const query = formatPairs(pairsIn('query'))
  const cookies = formatCookies(pairsIn('cookie'))
  const extra: (Pair | undefined)[] = [
    cookies ? ['Cookie', cookies] : undefined,
    content && ['Content-Type', content.type],
  ]
  const headers = [...pairsIn('header'), ...extra.filter((header) => header !== undefined)]
  return new Message({
    method: operation.method,
    target: `/${segments.join('/')}${query && `?${query}`}`,
    headers,
    body: content?.body,
  })
}

/** The text of a case that expects a request to succeed. */
export function caseTextFor(operation: Operation, request: Message): string {
  const successes = operation.responses.filter(({ status }) => /^[23]\d\d$/.test(status))
  const entry = buildEntry(
    buildRequest(request, baseUrlOf(operation)),
    successes.length === 1 ? String(usualStatus(operation)) : '*',
  )
  // With several to choose from, any success will do.
  return printHurl([entry]) + (successes.length <= 1 ? '' : '[Asserts]\nstatus < 400\n')
}

export const baseUrlOf = ({ basePaths }: Operation): string => variableMarker('base_url') + (basePaths[0] ?? '')

/** Whether the operation answers with an event stream, which may never end and so gets no case. */
export function streamsEvents(operation: Operation): boolean {
  const content = responseFor(operation, usualStatus(operation))?.content ?? []
  return content.length > 0 && content.every(({ type }) => formatOfType(type) === eventStream)
}

/** A case for each operation, for a contract that has a schema and no cases. A schema cannot say how a protocol names one. */
export function casesFromSchema(api: OpenApi): HurlFile[] {
  const name = api.document.spanOf(api.document.root)?.source.name
  return api.operations
    .filter((operation) => !streamsEvents(operation) && operation.ownName === undefined)
    .map((operation) => parseHurl(new Source(`${name} (${operation.name})`, linkedCaseText(api, operation))))
}

/** Where the document's `links` say which answer has an operation's parameters, that request goes first. */
function linkedCaseText(api: OpenApi, operation: Operation): string {
  const link = linkTo(api, operation)
  if (!link) return caseTextFor(operation, sampleRequest(api, operation))
  const values = Array.from(link.values, ([parameter, path], at) => ({ parameter, path, name: `linked_${at + 1}` }))
  const given = new Map(values.map(({ parameter, name }) => [parameter, variableMarker(name)]))
  const captures = values.map(({ name, path }) => `${name}: jsonpath ${JSON.stringify(path)}\n`).join('')
  const first = `${caseTextFor(link.source, sampleRequest(api, link.source))}[Captures]\n${captures}`
  return `${first}\n${caseTextFor(operation, sampleRequest(api, operation, given))}`
}
