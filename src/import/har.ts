import { groupBy } from '../core/collections.ts'
import { causeOf, type Diagnostic, type Failure, invalid, usageError } from '../core/diagnostics/diagnostic.ts'
import { readSource } from '../core/fs/files.ts'
import { essenceOf, FORM_TYPE, isJsonType } from '../core/message/media-type.ts'
import { allowsBody, hasHeader, isToken, Message, withoutHeaders } from '../core/message/message.ts'
import type { Source, Span } from '../core/source/source.ts'
import { plural } from '../core/text/words.ts'
import { formatPairs, formDecode, matchesHost, type Pair } from '../core/url/url.ts'
import { formatMultipart } from '../formats/multipart.ts'
import { shortHash } from '../traffic/files/names.ts'
import { addToProfile, openProfile, profiled } from '../traffic/record/profiling.ts'
import { importTraffic } from '../traffic/record/recorder.ts'
import type { Recorded } from '../traffic/recorded.ts'
import { Redactor } from '../traffic/redact/redactor.ts'
import { parseHttpUrl } from '../wire/http/url.ts'
import { alreadyProfiled, type Importer, notCarried } from './source.ts'

interface HarField {
  name: string
  value?: string
  fileName?: string
  contentType?: string
}

interface HarEntry {
  startedDateTime?: string
  _resourceType?: string
  request: {
    method: string
    url: string
    headers?: HarField[]
    postData?: { mimeType?: string; text?: string; encoding?: string; params?: HarField[] }
  }
  response?: {
    status?: number
    headers?: HarField[]
    content?: { mimeType?: string; text?: string; encoding?: string; size?: number }
  }
}

const ASSET_TYPES = /^(image|font|audio|video)\/|^text\/css$|javascript|font|^application\/wasm$/
export const ASSET_NAMES =
  /\.(m?js|css|map|png|jpe?g|gif|svg|ico|webp|avif|woff2?|ttf|otf|eot|mp[34]|webm|webmanifest)$/i

/** The entries of a HAR file one by one, so that a file that is cut off still gives those before the cut. */
function* entriesOf(source: Source, warnings: Diagnostic[]): Generator<Span> {
  const opening = /"entries"\s*:\s*\[/.exec(source.text)
  if (!opening)
    throw invalid({
      code: 'invalid-har',
      message: 'this is not a HAR file: it has no log.entries',
      span: source.span(0),
    })
  const tokens = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}\]"]/g
  tokens.lastIndex = opening.index + opening[0].length
  let depth = 0
  let start = tokens.lastIndex
  for (let token = tokens.exec(source.text); token && token[0] !== '"'; token = tokens.exec(source.text)) {
    if (token[0] === ']' && depth === 0) return
    if (token[0] === '{' && depth++ === 0) start = token.index
    if (token[0] === '}' && --depth === 0) yield source.span(start, tokens.lastIndex)
  }
  warnings.push({
    code: 'cut-off',
    severity: 'warning',
    message: 'the file is cut off here; the entries before this were imported',
    span: source.span(depth > 0 ? start : source.text.length),
  })
}

/** HAR holds bodies decoded, so the headers that describe their encoding no longer apply. */
function headersOf(fields: HarField[] | undefined, type: string | undefined, isText: boolean): Pair[] {
  const pairs = (fields ?? [])
    .filter(({ name }) => typeof name === 'string' && isToken(name))
    .flatMap(({ name, value }) =>
      String(value ?? '')
        .split('\n')
        .map((line): Pair => [name, line]),
    )
  const all: Pair[] =
    type?.includes('/') && !hasHeader(pairs, 'content-type') ? [...pairs, ['Content-Type', type]] : pairs
  const asUtf8 = ([name, value]: Pair): Pair => [
    name,
    isText && /^content-type$/i.test(name) ? value.replace(/charset="?(?!utf-?8)[\w-]+"?/i, 'charset=utf-8') : value,
  ]
  return withoutHeaders(all, /^content-encoding$/i).map(asUtf8)
}

function requestOf({ method, url, headers, postData = {} }: HarEntry['request']): Message {
  const { origin, target } = parseHttpUrl(url, true)
  const { mimeType = '', text, encoding, params = [] } = postData ?? {}
  const head = { method: method.toUpperCase(), origin, target }
  if (text || params.length === 0)
    return new Message({
      ...head,
      headers: headersOf(headers, text ? mimeType : undefined, encoding !== 'base64'),
      body: Buffer.from(text ?? '', encoding === 'base64' ? 'base64' : 'utf8'),
    })
  const others = withoutHeaders(headersOf(headers, undefined, true), /^content-type$/i)
  if (!mimeType.startsWith('multipart/')) {
    return new Message({
      ...head,
      headers: [...others, ['Content-Type', FORM_TYPE]],
      body: Buffer.from(formatPairs(params.map(({ name, value = '' }) => [formDecode(name), formDecode(value)]))),
    })
  }
  const parts = params.map(({ name, value = '', fileName, contentType }) => {
    const disposition: Pair = [
      'Content-Disposition',
      `form-data; name="${name}"${fileName ? `; filename="${fileName}"` : ''}`,
    ]
    return new Message({
      headers: contentType ? [disposition, ['Content-Type', contentType]] : [disposition],
      body: Buffer.from(value),
    })
  })
  return new Message({
    ...head,
    headers: [...others, ['Content-Type', 'multipart/form-data; boundary=imported']],
    body: formatMultipart('imported', parts),
  })
}

/** Undefined if the request got no answer, or the browser did not save the JSON that it got. */
function responseOf({ response }: HarEntry): Message | undefined {
  const { headers, content } = response ?? {}
  const status = Number(response?.status)
  const { mimeType = '', text, encoding, size = 0 } = content ?? {}
  const isAnswered = /^[2-5]\d\d$/.test(String(status))
  if (!isAnswered) return undefined
  const lacksJson = text === undefined && size > 0 && allowsBody(status) && isJsonType(essenceOf(mimeType))
  if (lacksJson) return undefined
  const body = Buffer.from(allowsBody(status) ? (text ?? '') : '', encoding === 'base64' ? 'base64' : 'utf8')
  return new Message({
    status,
    headers: headersOf(headers, body.length > 0 ? mimeType : undefined, encoding !== 'base64'),
    body,
  })
}

function isAsset({ _resourceType: kind = '', request, response }: HarEntry): boolean {
  if (/^(xhr|fetch|eventsource)$/.test(kind) || request.method.toUpperCase() !== 'GET') return false
  const type = essenceOf(response?.content?.mimeType ?? '')
  if (/^(script|stylesheet|image|font|media|manifest|document)$/.test(kind) && !isJsonType(type)) return true
  return ASSET_TYPES.test(type) || ASSET_NAMES.test(request.url.replace(/[?#].*/, ''))
}

const isHttp = ({ request, response }: HarEntry): boolean =>
  /^https?:/i.test(request.url) &&
  response?.status !== 101 &&
  /^[A-Za-z]+$/.test(request.method) &&
  request.method !== 'CONNECT'

function unreadableEntry(error: unknown, span: Span): Diagnostic {
  // JSON.parse quotes the text, which may hold a secret.
  const cause =
    error instanceof TypeError ? 'a member is missing or of the wrong type' : causeOf(error).replace(/".*"/s, '')
  return notCarried(`this entry cannot be read: ${cause}`, { ...span, end: span.start + 1 })
}

/** The API calls of a file, and in words the other entries, which are left out. */
function readCalls(file: Source, warnings: Diagnostic[]): { calls: Recorded[]; leftOut: string[] } {
  const calls: Recorded[] = []
  let assets = 0
  let notHttp = 0
  for (const span of entriesOf(file, warnings)) {
    try {
      const entry: HarEntry = JSON.parse(span.source.text.slice(span.start, span.end))
      if (!isHttp(entry)) notHttp++
      else if (isAsset(entry)) assets++
      else calls.push(exchangeIn(entry))
    } catch (error) {
      warnings.push(unreadableEntry(error, span))
    }
  }
  const leftOut: string[] = []
  if (assets > 0) leftOut.push(plural(assets, 'static asset'))
  if (notHttp > 0) leftOut.push(plural(notHttp, 'entry that is not HTTP', 'entries that are not HTTP'))
  return { calls, leftOut }
}

const exchangeIn = (entry: HarEntry): Recorded => ({
  request: requestOf(entry.request),
  response: responseOf(entry),
  time: Date.parse(entry.startedDateTime ?? '') || 0,
})

const hostCalled = ({ request }: Recorded): string => new URL(request.origin).host

/** A contract is one service's, so unless hosts are named, the one with the most calls is taken. */
function chooseHosts(busiestFirst: string[], named: readonly string[]): string[] {
  if (named.length === 0) return busiestFirst.slice(0, 1)
  return busiestFirst.filter((host) =>
    named.some((wanted) => wanted === host || matchesHost(wanted, host.replace(/:\d+$/, ''))),
  )
}

function nothingToImport(path: string, named: readonly string[], found: string[], [warning]: Diagnostic[]): Failure {
  if (warning) return invalid({ ...warning, severity: undefined, message: warning.message.replace(/;.*/, '') })
  const hint = found.length > 0 ? `it has ${found.join(', ')}` : undefined
  return usageError(`${path} holds no API calls${named.length > 0 ? ' to that host' : ''}`, hint)
}

export const importHar: Importer = ({ project, service, path, rules, widen, hosts, trafficOnly }) => {
  const warnings: Diagnostic[] = []
  const file = readSource(path)
  const { calls, leftOut } = readCalls(file, warnings)
  const byHost = [...groupBy(calls, hostCalled)].sort(([, a], [, b]) => b.length - a.length)
  const found = byHost.map(([host]) => host)
  const chosen = chooseHosts(found, hosts)
  if (chosen.length === 0) throw nothingToImport(path, hosts, found, warnings)
  for (const [host, others] of byHost)
    if (!chosen.includes(host)) leftOut.push(`${plural(others.length, 'call')} to ${host}`)
  if (leftOut.length > 0)
    warnings.push({
      code: 'not-carried-over',
      severity: 'notice',
      message: 'some entries were left out',
      details: leftOut,
      hint: found.length > 1 ? 'choose hosts with --host' : undefined,
    })
  const taken = calls.filter((call) => chosen.includes(hostCalled(call))).sort((a, b) => a.time - b.time)
  const source = shortHash(file.text + hosts.join())
  if (trafficOnly) {
    const profile = openProfile(project, service, rules)
    if (!profile.admit(source)) return profiled(project, profile, 0, [alreadyProfiled(path)])
    for (const recorded of taken) profile.add(recorded)
    return profiled(project, profile, taken.length, warnings)
  }
  const onRedacted = (redacted: Recorded[]): Diagnostic[] => addToProfile(project, service, redacted, rules, { source })
  const result = importTraffic(project, service, taken, new Redactor(rules), { widen, onRedacted })
  return { ...result, warnings: [...warnings, ...result.warnings] }
}
