import { formatCookies } from '../../core/cookies.ts'
import { isJsonType } from '../../core/media-type.ts'
import { Message } from '../../core/message.ts'
import { Source } from '../../core/source.ts'
import { formatPairs, type Pair, percentEncode } from '../../core/url.ts'
import { buildEntry, buildRequest, variableMarker } from '../../hurl/build.ts'
import { parseHurl } from '../../hurl/parse.ts'
import { printHurl } from '../../hurl/print.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import type { OpenApi } from '../openapi/api.ts'
import type { CredentialSpec, Operation, Parameter } from '../openapi/operation.ts'
import { writeParameter } from '../openapi/parameters.ts'
import { usualStatus } from './answer.ts'
import { sampleBody } from './body.ts'
import { sampleOf } from './value.ts'

function credentialPair({ name, scheme }: CredentialSpec): Pair {
  if (scheme) return [name, `${scheme} ${variableMarker(scheme === 'Basic' ? 'basic_auth' : 'token')}`]
  return [name, variableMarker('api_key')]
}

/** A valid request for an operation, from its examples where it has them. Credentials are variables. */
export function sampleRequest(api: OpenApi, operation: Operation): Message {
  const pairsIn = (place: Parameter['in']): Pair[] => [
    ...operation.parameters
      .filter((parameter) => parameter.in === place && parameter.required)
      .flatMap((parameter) =>
        writeParameter(parameter, sampleOf(api, parameter, 'request', operation.name, parameter.name)),
      ),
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
  const offered = operation.body?.content ?? []
  const media = offered.find(({ type }) => isJsonType(type)) ?? offered[0]
  const content = media && sampleBody(api, media, 'request', operation.name)
  const [query, cookies] = [formatPairs(pairsIn('query')), formatCookies(pairsIn('cookie'))]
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

/** A case for each operation, for a contract that has a schema and no cases. `address` is where they will be sent. */
export function casesFromSchema(api: OpenApi, address: string): HurlFile[] {
  const name = api.document.spanOf(api.document.root)?.source.name
  return api.operations.map((operation) => {
    const hasBase = operation.basePaths.some((path) => address.endsWith(path))
    const base = variableMarker('base_url') + (hasBase ? '' : (operation.basePaths[0] ?? ''))
    const successes = operation.responses.filter(({ status }) => /^[23]\d\d$/.test(status))
    const entry = buildEntry(
      buildRequest(sampleRequest(api, operation), base),
      successes.length === 1 ? String(usualStatus(operation)) : '*',
    )
    // With several to choose from, any success will do.
    const asserts = successes.length > 1 ? '[Asserts]\nstatus < 400\n' : ''
    return parseHurl(new Source(`${name} (${operation.name})`, printHurl([entry]) + asserts))
  })
}
