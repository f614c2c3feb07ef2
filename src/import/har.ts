import { groupBy } from '../core/collections.ts'
import { causeOf, type Diagnostic, invalid, usageError } from '../core/diagnostics/diagnostic.ts'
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
  let [depth, start] = [0, tokens.lastIndex]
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
  const [{ headers, content }, status] = [response ?? {}, Number(response?.status)]
  const { mimeType = '', text, encoding, size = 0 } = content ?? {}
  if (
    !/^[2-5]\d\d$/.test(String(status)) ||
    (text === undefined && size > 0 && allowsBody(status) && isJsonType(essenceOf(mimeType)))
  )
    return undefined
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
  return /^(script|stylesheet|image|font|media|manifest|document)$/.test(kind) && !isJsonType(type)
    ? true
    : ASSET_TYPES.test(type) || ASSET_NAMES.test(request.url.replace(/[?#].*/, ''))
}

export const importHar: Importer = ({ project, service, path, rules, widen, hosts, trafficOnly }) => {
  const warnings: Diagnostic[] = []
  const traffic: Recorded[] = []
  const skipped = { assets: 0, notHttp: 0 }
  const file = readSource(path)
  for (const span of entriesOf(file, warnings)) {
    try {
      const entry: HarEntry = JSON.parse(span.source.text.slice(span.start, span.end))
      if (
        !/^https?:/i.test(entry.request.url) ||
        entry.response?.status === 101 ||
        !/^[A-Za-z]+$/.test(entry.request.method) ||
        entry.request.method === 'CONNECT'
      )
        skipped.notHttp++
      else if (isAsset(entry)) skipped.assets++
      else
        traffic.push({
          request: requestOf(entry.request),
          response: responseOf(entry),
          time: Date.parse(entry.startedDateTime ?? '') || 0,
        })
    } catch (error) {
      warnings.push(
        notCarried(
          `this entry cannot be read: ${error instanceof TypeError ? 'a member is missing or of the wrong type' : causeOf(error).replace(/".*"/s, '')}`,
          { ...span, end: span.start + 1 },
        ),
      )
    }
  }
  // A contract is one service's, so unless told otherwise we take the host with the most calls.
  const byHost = [...groupBy(traffic, ({ request }) => new URL(request.origin).host)].sort(
    ([, a], [, b]) => b.length - a.length,
  )
  const isTaken = (host: string): boolean =>
    hosts.length > 0
      ? hosts.some((wanted) => wanted === host || matchesHost(wanted, host.replace(/:\d+$/, '')))
      : host === byHost[0]?.[0]
  const taken = traffic.filter(({ request }) => isTaken(new URL(request.origin).host))
  if (taken.length === 0) {
    if (warnings[0])
      throw invalid({ ...warnings[0], severity: undefined, message: warnings[0].message.replace(/;.*/, '') })
    throw usageError(
      `${path} holds no API calls${hosts.length > 0 ? ' to that host' : ''}`,
      byHost.length > 0 ? `it has ${byHost.map(([host]) => host).join(', ')}` : undefined,
    )
  }
  const left = [
    ...(skipped.assets > 0 ? [plural(skipped.assets, 'static asset')] : []),
    ...(skipped.notHttp > 0 ? [plural(skipped.notHttp, 'entry that is not HTTP', 'entries that are not HTTP')] : []),
    ...byHost.flatMap(([host, calls]) => (isTaken(host) ? [] : `${plural(calls.length, 'call')} to ${host}`)),
  ]
  if (left.length > 0)
    warnings.push({
      code: 'not-carried-over',
      severity: 'notice',
      message: 'some entries were left out',
      details: left,
      hint: byHost.length > 1 ? 'choose hosts with --host' : undefined,
    })
  taken.sort((a, b) => a.time - b.time)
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
