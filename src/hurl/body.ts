import { parseJsonTemplate, seesJson } from '../expr/parse/json.ts'
import { parseContent } from '../expr/parse/operand.ts'
import type { Reader } from '../expr/parse/reader.ts'
import type { Operand } from '../expr/syntax.ts'

export function parseBody(reader: Reader): Operand | undefined {
  const start = reader.at
  if (reader.sees('<')) return { kind: 'xml', text: scanXml(reader), span: reader.spanFrom(start) }
  if (seesJson(reader)) return { kind: 'json', template: parseJsonTemplate(reader), span: reader.spanFrom(start) }
  return parseContent(reader)
}

const NOT_AN_ELEMENT =
  /[^<]+|<\?[\s\S]*?\?>|<!--[\s\S]*?-->|<!\[CDATA\[[\s\S]*?\]\]>|<!DOCTYPE[^[>]*(?:\[[\s\S]*?\]\s*)?>/iy
const TAG = /<\/?[^\s<>/!?]+(?:\s+[^\s<>=/]+\s*=\s*(?:"[^"<]*"|'[^'<]*'))*\s*\/?>/y

/** Bare XML runs to the close of its root element. */
function scanXml(reader: Reader): string {
  const start = reader.at
  const open: { name: string; at: number }[] = []
  for (;;) {
    if (reader.match(NOT_AN_ELEMENT)) continue
    const at = reader.at
    const tag = reader.match(TAG)
    const innermost = open.at(-1)
    if (tag === undefined) {
      if (!reader.done) throw reader.error('invalid XML: this tag is not well formed')
      const message = innermost ? `<${innermost.name}> is never closed` : 'there is no root element'
      throw reader.error(`invalid XML: ${message}`, undefined, innermost?.at ?? start)
    }
    const name = /[^\s<>/]+/.exec(tag)?.[0] as string
    if (tag.startsWith('</')) {
      if (innermost?.name !== name)
        throw reader.error(
          `invalid XML: ${tag} closes no open element`,
          innermost && `expected </${innermost.name}>`,
          at,
        )
      open.pop()
    } else if (!tag.endsWith('/>')) open.push({ name, at })
    if (open.length === 0) return reader.text.slice(start, reader.at)
  }
}
