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

interface Tag {
  name: string
  at: number
}

/** Bare XML runs to the close of its root element. */
function scanXml(reader: Reader): string {
  const start = reader.at
  const open: Tag[] = []
  for (;;) {
    if (reader.match(NOT_AN_ELEMENT)) continue
    const at = reader.at
    const tag = reader.match(TAG)
    if (tag === undefined) throw missingTag(reader, open.at(-1), start)
    const name = /[^\s<>/]+/.exec(tag)?.[0] ?? ''
    if (tag.startsWith('</')) checkClosing(reader, tag, { name, at }, open.pop())
    else if (!tag.endsWith('/>')) open.push({ name, at })
    if (open.length === 0) return reader.text.slice(start, reader.at)
  }
}

function missingTag(reader: Reader, innermost: Tag | undefined, bodyStart: number): Error {
  if (!reader.done) return reader.error('invalid XML: this tag is not well formed')
  const message = innermost ? `<${innermost.name}> is never closed` : 'there is no root element'
  return reader.error(`invalid XML: ${message}`, undefined, innermost?.at ?? bodyStart)
}

function checkClosing(reader: Reader, text: string, closing: Tag, innermost: Tag | undefined): void {
  if (innermost?.name === closing.name) return
  const hint = innermost && `expected </${innermost.name}>`
  throw reader.error(`invalid XML: ${text} closes no open element`, hint, closing.at)
}
