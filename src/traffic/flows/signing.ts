import type { JsonObject } from '../../core/json/json.ts'
// AWS Signature Version 4 covers the time and the address, so a recorded signature is of no use. A case signs anew.
import type { Message } from '../../core/message/message.ts'
import { type Pair, splitOnce, valuesOf } from '../../core/url/url.ts'

const SCOPE = /^(\w+)4-HMAC-SHA256 +Credential=[^/]+\/\d{8}\/([\w.-]+)\/([\w.-]+)\//
const IN_QUERY = /^x-amz-(algorithm|credential|date|expires|signedheaders|signature|content-sha256)=/i

/** How a request was signed, in a header or in its URL, as Hurl's option `aws-sigv4` writes it: `aws:amz:eu-west-1:s3`. */
export function signingOf(request: Message): string | undefined {
  const [algorithm] = valuesOf(request.query, 'X-Amz-Algorithm')
  const inQuery = algorithm && `${algorithm} Credential=${valuesOf(request.query, 'X-Amz-Credential')[0]}`
  const [, provider, region, service] = SCOPE.exec(inQuery || (request.header('authorization') ?? '')) ?? []
  if (!provider) return undefined
  const vendor = request.headers.flatMap(([name]) => /^x-([a-z]+)-date$/i.exec(name)?.[1] ?? [])[0] ?? 'amz'
  return `${provider.toLowerCase()}:${vendor.toLowerCase()}:${region}:${service}`
}

/** A request without all that the runner makes anew when it signs: the signature, the time and the digest of the body. */
export function withoutSignature(request: Message): Message {
  const isOfSignature = ([name, value]: Pair): boolean =>
    /^(authorization|x-[a-z]+-date)$/i.test(name) ||
    (/^x-[a-z]+-content-sha256$/i.test(name) && !/^[A-Z]+-[A-Z]/.test(value))
  const [path, search = ''] = splitOnce(request.target, '?')
  const query = search
    .split('&')
    .filter((item) => !IN_QUERY.test(item))
    .join('&')
  const headers = request.headers.filter((header) => !isOfSignature(header))
  return request.with({ target: query ? `${path}?${query}` : path, headers, body: request.body })
}

/** The pattern of a presigned URL, made to take the same request however it is signed. Any other is returned as it is. */
export function signedAnyhow(pattern: JsonObject): JsonObject {
  const query = pattern.get('query')
  if (!(query instanceof Map) || !query.has('X-Amz-Algorithm')) return pattern
  const kept = new Map([...query].filter(([name]) => !IN_QUERY.test(`${name}=`)))
  const exact = [pattern.get('exact') ?? []].flat().filter((part) => part !== 'query')
  return new Map(pattern).set('query', kept).set('exact', exact)
}
