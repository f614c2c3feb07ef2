import { fromWireText, toWireText } from '../../core/text.ts'
import type { Pair } from '../../core/url.ts'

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

/** Headers as node:http2 takes them: by lower-case name, with repeats in a list. */
export function toHeaderObject(headers: readonly Pair[]): Record<string, string | string[]> {
  const object: Record<string, string | string[]> = Object.create(null)
  for (const [name, value] of headers) {
    const earlier = object[name.toLowerCase()]
    object[name.toLowerCase()] = earlier === undefined ? toWireText(value) : [earlier, toWireText(value)].flat()
  }
  return object
}
