import { lookUp } from '../../core/text/words.ts'
import type { Placeholder, Template } from '../syntax.ts'
import { parsePlaceholder } from './expression.ts'
import type { Reader } from './reader.ts'

/** A kind of templated text. The parser and the printer both go by these. */
export interface TextSyntax {
  /** A run of characters that stand for themselves. It never takes "{", which may open a placeholder. */
  plain: RegExp
  /** Whether a "{" that opens no placeholder is text. */
  braces: boolean
  /** Characters that a backslash makes literal, besides the usual escapes. Absent where there are no escapes. */
  escapable?: string
}

export const TEXT = {
  quoted: { plain: /[^"\\{]+/y, braces: true, escapable: '"#`/' },
  backtick: { plain: /[^`\\{\n]+/y, braces: true, escapable: '"#`/' },
  /** Runs to a comment or the end of the line. Spaces count only when more follows. */
  value: { plain: / *[^ \t\r\n#\\{]+| +(?=[\\{])/y, braces: true, escapable: '"#`/' },
  key: { plain: /[\p{L}\p{N}\p{M}_.[\]@$-]+/uy, braces: false, escapable: '#:/' },
  filename: { plain: /[^#;{} \t\r\n\\]+/y, braces: false, escapable: '#; {}:/' },
  block: { plain: /[^{`]+|`(?!``)/y, braces: true },
  graphql: { plain: /(?!^variables\s*\{)[^{`\n]+|\n|`(?!``)/my, braces: true },
  whole: { plain: /[^{]+/y, braces: true },
} satisfies Record<string, TextSyntax>

export const ESCAPES: Record<string, string> = { '\\': '\\', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' }

/** Collects the parts of a template, joining neighbouring text. */
export function append(parts: Template['parts'], part: string | Placeholder): void {
  const last = parts.at(-1)
  if (typeof part === 'string' && typeof last === 'string') parts[parts.length - 1] = last + part
  else if (part !== '') parts.push(part)
}

/** Of three braces in a row, the first is text. */
export const seesPlaceholder = (reader: Reader): boolean => reader.sees('{{') && !reader.sees('{{{')

export function parseTemplate(reader: Reader, syntax: TextSyntax): Template {
  const start = reader.at
  const parts: Template['parts'] = []
  for (;;) {
    const plain = reader.match(syntax.plain)
    if (plain !== undefined) append(parts, plain)
    else if (seesPlaceholder(reader)) append(parts, parsePlaceholder(reader))
    else if (syntax.braces && reader.eat('{')) append(parts, '{')
    else if (syntax.escapable !== undefined && reader.eat('\\')) append(parts, parseEscape(reader, syntax.escapable))
    else return { parts, span: reader.spanFrom(start) }
  }
}

function parseEscape(reader: Reader, escapable: string): string {
  const start = reader.at - 1
  const char = reader.match(/./uy) ?? ''
  if (char === 'u') {
    const code = Number.parseInt(reader.match(/\{[\da-fA-F]+\}/y)?.slice(1) ?? '', 16)
    if (code <= 0x10ffff && (code < 0xd800 || code > 0xdfff)) return String.fromCodePoint(code)
    throw reader.error('invalid Unicode escape', 'write a code point in braces, as in \\u{1F600}', start)
  }
  const meaning = char && escapable.includes(char) ? char : lookUp(ESCAPES, char)
  if (meaning === undefined) throw reader.error(`unknown escape "\\${char}"`, 'write \\\\ for a backslash', start)
  return meaning
}

/** A template between two quotes or backticks. */
export function parseDelimited(reader: Reader, delimiter: '"' | '`'): Template {
  const start = reader.at
  reader.expect(delimiter)
  const { parts } = parseTemplate(reader, delimiter === '"' ? TEXT.quoted : TEXT.backtick)
  if (!reader.eat(delimiter)) throw reader.error(`this string has no closing ${delimiter}`, undefined, start)
  return { parts, span: reader.spanFrom(start) }
}
