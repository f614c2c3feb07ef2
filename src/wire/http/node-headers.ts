import { HOP_BY_HOP, hasHeader, headerValues, withoutHeaders } from '../../core/message/message.ts'
import { fromWireText, toWireText } from '../../core/text/text.ts'
import type { Pair } from '../../core/url/url.ts'

/** Headers from Node's flat `rawHeaders` list, without HTTP/2's pseudo-headers. */
export function fromRawHeaders(raw: readonly string[]): Pair[] {
  const headers: Pair[] = []
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] as string
    if (name[0] !== ':') headers.push([name, fromWireText(raw[index + 1] as string)])
  }
  return headers
}

/** The flat list that `writeHead` takes, which keeps case, order and repeats. */
export function toRawHeaders(headers: readonly Pair[]): string[] {
  const raw: string[] = []
  for (const [name, value] of headers) raw.push(name, toWireText(value))
  return raw
}

/** node:http2 throws if one of these repeats. */
const SINGLE =
  /^(access-control-(allow-credentials|max-age|request-method)|age|authorization|content-(encoding|language|length|location|md5|range|type)|date|dnt|etag|expires|from|host|if-[\w-]+|last-modified|location|max-forwards|range|referer|retry-after|tk|upgrade-insecure-requests|user-agent|x-content-type-options)$/i

/** Headers that HTTP/2 can carry: without those of a connection, and with the repeats that Node refuses joined. */
export function fitForHttp2(headers: readonly Pair[]): Pair[] {
  const kept = withoutHeaders(withoutHeaders(headers, HOP_BY_HOP), /^http2-settings$/i)
  return kept.flatMap(([name, value], index): Pair[] => {
    if (!SINGLE.test(name)) return [[name, value]]
    return hasHeader(kept.slice(0, index), name) ? [] : [[name, headerValues(kept, name).join(', ')]]
  })
}

/** Headers as node:http2 takes them: by lower-case name, with repeats in a list. */
export function toHeaderObject(headers: readonly Pair[]): Record<string, string | string[]> {
  const object: Record<string, string | string[]> = Object.create(null)
  for (const [name, value] of headers) {
    const earlier = object[name.toLowerCase()]
    object[name.toLowerCase()] = earlier === undefined ? toWireText(value) : [earlier, toWireText(value)].flat()
  }
  return object
}
