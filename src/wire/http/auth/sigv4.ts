import { createHash, createHmac } from 'node:crypto'
import { groupBy } from '../../../core/collections.ts'
import { hasHeader, type Message } from '../../../core/message/message.ts'
import { compareText } from '../../../core/text/text.ts'
import { hostnameOf, type Pair, percentEncode, splitOnce } from '../../../core/url/url.ts'
import { transportFailure } from '../connection.ts'

const sha256 = (data: string | Buffer): string => createHash('sha256').update(data).digest('hex')
const hmac = (key: string | Buffer, data: string): Buffer => createHmac('sha256', key).update(data).digest()

/**
 * The headers that sign a request with AWS Signature Version 4. `spec` is `provider1[:provider2[:region[:service]]]`.
 */
export function signatureHeaders(spec: string, credentials: string, request: Message, now: Date = new Date()): Pair[] {
  const labels = hostnameOf(request.header('host') ?? '').split('.')
  const [provider = '', vendor = provider, region = labels[1], service = labels[0]] = spec.split(':')
  if (!provider || !region || !service)
    throw transportFailure('aws-sigv4 needs a region and a service', 'write aws:amz:REGION:SERVICE')
  const [keyId, secret = ''] = splitOnce(credentials, ':')
  const prefix = `X-${vendor.charAt(0).toUpperCase()}${vendor.slice(1).toLowerCase()}`
  const time = request.header(`${prefix}-Date`) ?? now.toISOString().replace(/[-:]|\.\d+/g, '')
  const payload = request.header(`${prefix}-Content-Sha256`) ?? sha256(request.body)
  const wanted: Pair[] = [
    [`${prefix}-Date`, time],
    ...(service === 's3' ? [[`${prefix}-Content-Sha256`, payload] as Pair] : []),
  ]
  const added = wanted.filter(([name]) => !hasHeader(request.headers, name))
  // Proxies may rewrite these three.
  const signable = [...request.headers, ...added].filter(([name]) => !/^(accept|content-length|expect)$/i.test(name))
  const signed = [...groupBy(signable, ([name]) => name.toLowerCase())].sort(([a], [b]) => compareText(a, b))
  const names = signed.map(([name]) => name).join(';')
  const canonical = [
    request.method,
    service === 's3' ? request.path : percentEncode(request.path, /[^\w.~/-]+/g),
    request.query
      .map((pair) => pair.map((text) => percentEncode(text)) as Pair)
      .sort((a, b) => compareText(a[0], b[0]) || compareText(a[1], b[1]))
      .map((pair) => pair.join('='))
      .join('&'),
    ...signed.map(([name, pairs]) => `${name}:${pairs.map(([, value]) => value.trim().replace(/\s+/g, ' ')).join()}`),
    '',
    names,
    payload,
  ]
  const algorithm = `${provider.toUpperCase()}4-HMAC-SHA256`
  const scope = [time.slice(0, 8), region, service, `${provider.toLowerCase()}4_request`]
  const key = scope.reduce<string | Buffer>(hmac, `${provider.toUpperCase()}4${secret}`)
  const signature = hmac(key, [algorithm, time, scope.join('/'), sha256(canonical.join('\n'))].join('\n')).toString(
    'hex',
  )
  return [
    [
      'Authorization',
      `${algorithm} Credential=${keyId}/${scope.join('/')}, SignedHeaders=${names}, Signature=${signature}`,
    ],
    ...added,
  ]
}
