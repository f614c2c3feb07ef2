import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { readSource } from '../../core/fs/files.ts'
import { formatCookies } from '../../core/message/cookies.ts'
import { hasHeader, Message, withoutHeaders } from '../../core/message/message.ts'
import { type Pair, splitOnce } from '../../core/url/url.ts'
import { VERSION } from '../../core/version.ts'
import type { GrpcClient } from '../../wire/grpc/client.ts'
import { basicAuthorization, digestAuthorization, netrcCredentials } from '../../wire/http/auth/auth.ts'
import { signatureHeaders } from '../../wire/http/auth/sigv4.ts'
import type { Call, HttpClient } from '../../wire/http/client.ts'
import type { CookieJar } from '../../wire/http/cookie-jar.ts'
import { type HttpUrl, parseHttpUrl, resolveLocation } from '../../wire/http/url.ts'
import type { Gate } from '../guards/guards.ts'
import type { Settings } from '../settings.ts'
import { checkHeader, type PreparedRequest } from './request.ts'

export const HURL_VERSION = '8.0.1'
const USER_AGENT = `hurl/${HURL_VERSION} bothways/${VERSION}`
const DEFAULT_MAX_REDIRECTS = 50

/** What outlives one entry: open connections and cookies. */
export interface Browser {
  client: HttpClient
  jar: CookieJar | undefined
  grpc(): Promise<GrpcClient>
}

export function parseHeaderLine(line: string): Pair {
  const [name, value] = splitOnce(line, ':')
  if (value !== undefined && name.trim()) return checkHeader([name.trim(), value.trim()])
  throw new Failure({ code: 'invalid-header', message: 'a header is written "Name: value"', actual: line })
}

/** Sends a request and follows its redirects, adding a call for each hop to `calls`. Returns the last response. */
export async function transfer(
  first: PreparedRequest,
  given: Settings,
  browser: Browser,
  calls: Call[],
  gate?: Gate,
): Promise<Message> {
  refuseUnsupported(given)
  let settings = given
  let request = given.header ? { ...first, headers: [...first.headers, ...given.header.map(parseHeaderLine)] } : first
  let url = parseHttpUrl(request.url, settings['path-as-is'])
  const firstOrigin = url.origin
  const redirects: string[] = []
  for (;;) {
    const call = await send(request, url, settings, browser, gate)
    calls.push(call)
    const { response } = call
    const location = settings.location ? redirectionOf(response) : undefined
    if (location === undefined) {
      const durationMs = calls.reduce((sum, { timings }) => sum + timings.total, 0)
      if (response.transfer) Object.assign(response.transfer, { durationMs, redirects })
      return response
    }
    const most = settings['max-redirs'] ?? DEFAULT_MAX_REDIRECTS
    if (redirects.length === most)
      throw new Failure({
        code: 'connection',
        message: `more than ${most} redirects`,
        hint: 'max-redirs sets this limit',
      })
    url = parseHttpUrl(resolveLocation(url, location), settings['path-as-is'])
    redirects.push(url.origin + url.target)
    request = redirected(withoutFlowName(request, url.origin !== firstOrigin), response.status)
    if (url.origin !== firstOrigin && !settings['location-trusted']) {
      request = { ...request, headers: withoutHeaders(request.headers, /^(authorization|cookie|host)$/i) }
      settings = { ...settings, user: undefined, 'aws-sigv4': undefined }
    }
  }
}

function refuseUnsupported(settings: Settings): void {
  const scheme = (['ntlm', 'negotiate'] as const).find((each) => settings[each])
  if (scheme) throw new Failure({ code: 'unsupported', message: `${scheme} authentication is not supported` })
}

const redirectionOf = (response: Message): string | undefined =>
  response.status >= 300 && response.status < 400 ? response.header('location') : undefined

/** The name of a flow is for the mock alone, however far a redirect is trusted. */
const withoutFlowName = (request: PreparedRequest, hasLeftOrigin: boolean): PreparedRequest =>
  hasLeftOrigin ? { ...request, headers: withoutHeaders(request.headers, /^x-bothways-flow$/i) } : request

/** A status up to 303 turns a request into a GET without a body. After a later one it is sent again as it was. */
function redirected(request: PreparedRequest, status: number): PreparedRequest {
  if (status > 303 || request.method === 'GET') return request
  return { ...request, method: 'GET', body: undefined, headers: withoutHeaders(request.headers, /^content-length$/i) }
}

async function send(
  request: PreparedRequest,
  url: HttpUrl,
  settings: Settings,
  { client, jar }: Browser,
  gate: Gate | undefined,
): Promise<Call> {
  const exchange = async (message: Message): Promise<Call> => {
    const isGuarded = gate && (await gate(message, settings))
    const call = await client.send(url, message, isGuarded ? { ...settings, sendsOnce: true } : settings)
    for (const cookie of call.response.setCookies) jar?.receive(url, cookie)
    return call
  }
  const build = (authorization: Pair[]): Message => buildMessage(request, url, settings, jar, authorization)
  const credentials = hasHeader(request.headers, 'authorization')
    ? undefined
    : (settings.user ?? url.credentials ?? fromNetrc(url, settings))
  if (credentials === undefined) return exchange(build([]))
  if (settings['aws-sigv4']) return exchange(build(signatureHeaders(settings['aws-sigv4'], credentials, build([]))))
  if (!settings.digest) return exchange(build([['Authorization', basicAuthorization(credentials)]]))
  const call = await exchange(build([]))
  const answer =
    call.response.status === 401 ? digestAuthorization(credentials, call.request, call.response) : undefined
  return answer ? exchange(build([['Authorization', answer]])) : call
}

/** The headers that Hurl sends, in its order. The entry's own replace those of the same name. */
function buildMessage(
  request: PreparedRequest,
  url: HttpUrl,
  settings: Settings,
  jar: CookieJar | undefined,
  authorization: Pair[],
): Message {
  const { method, headers: own, body } = request
  const implied = (name: string, value: string | undefined | false): Pair[] =>
    value && !hasHeader(own, name) ? [[name, value]] : []
  const isHost = ([name]: Pair): boolean => name.toLowerCase() === 'host'
  const stored = jar?.cookiesToSend(url) ?? []
  const cookies = formatCookies(hasHeader(own, 'cookie') ? stored : [...stored, ...request.cookies])
  const headers: Pair[] = [
    own.find(isHost) ?? ['Host', url.authority],
    ...authorization,
    ...implied('Accept', '*/*'),
    ...(cookies ? [['Cookie', cookies] as Pair] : []),
    ...own.filter((header) => !isHost(header)),
    ...implied('Content-Type', body?.impliedType),
    ...implied('User-Agent', settings['user-agent'] ?? USER_AGENT),
    ...implied('Accept-Encoding', settings.compressed && 'gzip, deflate, br'),
    ...implied('Content-Length', body && !hasHeader(own, 'transfer-encoding') && String(body.bytes.length)),
  ]
  return new Message({ method, origin: url.origin, target: url.target, headers, body: body?.bytes })
}

function fromNetrc({ host }: HttpUrl, settings: Settings): string | undefined {
  if (!settings.netrc && !settings['netrc-file'] && !settings['netrc-optional']) return undefined
  const file = settings['netrc-file'] ?? process.env.NETRC ?? join(homedir(), '.netrc')
  return settings['netrc-optional'] && !existsSync(file) ? undefined : netrcCredentials(readSource(file).text, host)
}
