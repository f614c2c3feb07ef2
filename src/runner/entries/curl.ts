import { isUtf8 } from 'node:buffer'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { displayPath } from '../../core/fs/files.ts'
import { stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { formatCookies } from '../../core/message/cookies.ts'
import { hasHeader } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Settings, SettingValue } from '../settings.ts'
import type { PreparedRequest, RequestBody } from './request.ts'
import { metadataOf } from './rpc.ts'

const ESCAPES: Record<string, string> = { '\n': '\\n', '\t': '\\t', '\r': '\\r', "'": "\\'", '\\': '\\\\' }
const hexEscape = (char: string): string => Buffer.from(char).toString('hex').replace(/../g, '\\x$&')

/** One shell word that stays on one line, whatever it holds. */
function quote(text: string): string {
  if (!/['\p{Cc}]/u.test(text)) return `'${text}'`
  return `$'${text.replace(/['\\\p{Cc}]/gu, (char) => ESCAPES[char] ?? hexEscape(char))}'`
}

const quoteIfNeeded = (text: string): string => (/^[\w./:@=+,-]+$/.test(text) ? text : quote(text))

/** The curl command that sends the same request. Secrets are hidden before quoting could disguise them. */
export function curlCommand(
  request: PreparedRequest,
  settings: Settings,
  storedCookies: Pair[],
  redact: (text: string) => string,
): string {
  const { method, body } = request
  const flag = (name: string, value: string): string => `--${name} ${quote(redact(value))}`
  const headers = [
    ...request.headers.map(([name, value]) => (value ? `${name}: ${value}` : `${name};`)),
    ...(settings.header ?? []),
  ]
  // curl would call any other body a form.
  if (body && !body.fields && !body.parts && !hasHeader(request.headers, 'content-type'))
    headers.push(`Content-Type:${body.impliedType ? ` ${body.impliedType}` : ''}`)
  const cookies = formatCookies([...request.cookies, ...storedCookies])
  const words = [
    method === 'HEAD' ? '--head' : method !== (body ? 'POST' : 'GET') && `--request ${method}`,
    ...headers.map((header) => flag('header', header)),
    ...(body ? bodyFlags(body, flag) : []),
    cookies && flag('cookie', cookies),
    ...settingFlags(settings, redact),
    /[[\]{}]/.test(request.url.replace(/^\w+:\/\/[^/]*/, '')) && '--globoff',
    quote(redact(request.url)),
  ]
  return ['curl', ...words].filter(Boolean).join(' ')
}

/** The same for a gRPC call. */
export function grpcurlCommand(request: PreparedRequest, settings: Settings, redact: (text: string) => string): string {
  const [, scheme, address = '', method = ''] = /^(\w+):\/\/([^/]*)\/?(.*)$/s.exec(request.url) ?? []
  const json = request.body && attempt(() => parseJson(String(request.body?.bytes)))
  const messages =
    json &&
    [json]
      .flat()
      .map((message) => stringifyJson(message))
      .join(' ')
  const words = [
    scheme === 'grpcs' ? settings.insecure && '-insecure' : '-plaintext',
    ...metadataOf(request, settings).map((pair) => `-H ${quote(redact(pair.join(': ')))}`),
    messages && `-d ${quote(redact(messages))}`,
    ...[address, method].map((word) => quoteIfNeeded(redact(word))),
  ]
  return ['grpcurl', ...words].filter(Boolean).join(' ')
}

function bodyFlags(
  { bytes, file, fields, parts }: RequestBody,
  flag: (name: string, value: string) => string,
): string[] {
  if (fields) return fields.map((field) => flag('data', field))
  if (parts) {
    return parts.map((part) =>
      'file' in part
        ? flag('form', `${part.name}=@${displayPath(part.file)};type=${part.contentType}`)
        : flag(/^[@<"]|;/.test(part.value) ? 'form-string' : 'form', `${part.name}=${part.value}`),
    )
  }
  if (file) return [flag('data-binary', `@${displayPath(file)}`)]
  if (isUtf8(bytes)) return [flag(bytes[0] === 0x40 ? 'data-raw' : 'data', bytes.toString())]
  return [`--data-raw $'${bytes.toString('hex').replace(/../g, '\\x$&')}'`]
}

const SAME_IN_CURL = [
  'aws-sigv4',
  'cacert',
  'cert',
  'key',
  'compressed',
  'connect-timeout',
  'connect-to',
  'digest',
  'insecure',
  'limit-rate',
  'location',
  'location-trusted',
  'max-filesize',
  'max-redirs',
  'max-time',
  'negotiate',
  'netrc',
  'netrc-file',
  'netrc-optional',
  'no-proxy',
  'ntlm',
  'output',
  'path-as-is',
  'pinnedpubkey',
  'proxy',
  'resolve',
  'unix-socket',
  'user',
  'user-agent',
] as const

function settingFlags(settings: Settings, redact: (text: string) => string): string[] {
  const flags = SAME_IN_CURL.flatMap((name) =>
    [settings[name] ?? []].flat().flatMap((value) => settingFlag(name, value, redact) ?? []),
  )
  const { httpVersion, ipVersion } = settings
  return [...(httpVersion ? [`--http${httpVersion}`] : []), ...(ipVersion ? [`--ipv${ipVersion}`] : []), ...flags]
}

function settingFlag(name: string, value: SettingValue, redact: (text: string) => string): string | undefined {
  const flag = name === 'no-proxy' ? '--noproxy' : `--${name}`
  if (typeof value === 'boolean') return value ? flag : undefined
  // Our times are in milliseconds, and curl's in seconds.
  if (typeof value === 'number') return `${flag} ${name.includes('time') ? value / 1000 : value}`
  const isAlwaysQuoted = /^(user|proxy|netrc-file)/.test(name)
  return `${flag} ${isAlwaysQuoted ? quote(redact(value)) : quoteIfNeeded(redact(value))}`
}
