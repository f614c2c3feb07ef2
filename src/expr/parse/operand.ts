import { diagnosticsOf } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber } from '../../core/json/json.ts'
import { suggest } from '../../core/text/words.ts'
import { Regex } from '../regex.ts'
import type { BlockLanguage, Operand, Template } from '../syntax.ts'
import { parsePlaceholder } from './expression.ts'
import { parseJsonTemplate } from './json.ts'
import type { Reader } from './reader.ts'
import { parseDelimited, parseTemplate, TEXT } from './template.ts'

const FENCE = '```'
const LANGUAGES = ['json', 'xml', 'graphql', 'raw']

/** Any value but bare JSON and XML, or undefined if none begins here. */
export function parseOperand(reader: Reader): Operand | undefined {
  const start = reader.at
  if (reader.sees('"')) return { kind: 'string', template: parseDelimited(reader, '"'), span: reader.spanFrom(start) }
  if (reader.sees('{{'))
    return { kind: 'placeholder', placeholder: parsePlaceholder(reader), span: reader.spanFrom(start) }
  if (reader.eat('/')) return parseRegex(reader, start)
  const word = reader.match(/(?:true|false|null)\b/y)
  if (word) return { kind: 'literal', value: JSON.parse(word), span: reader.spanFrom(start) }
  const number = reader.match(/-?\d+(?:\.\d+)?/y)
  if (!number) return parseContent(reader)
  if (/^-?0\d/.test(number)) throw reader.error('a number cannot begin with 0', 'put it in quotes if it is text', start)
  return { kind: 'literal', value: new JsonNumber(number), span: reader.spanFrom(start) }
}

/** The kinds of value that serve as bodies too: backticks, blocks, `hex,`, `base64,` and `file,`. */
export function parseContent(reader: Reader): Operand | undefined {
  const start = reader.at
  if (reader.eat(FENCE)) return parseBlock(reader, start)
  if (reader.sees('`')) return { kind: 'backtick', template: parseDelimited(reader, '`'), span: reader.spanFrom(start) }
  const kind = reader.match(/(?:hex|base64|file),/y)?.slice(0, -1) as 'hex' | 'base64' | 'file' | undefined
  if (!kind) return undefined
  reader.spaces()
  const content = kind === 'file' ? { kind, name: parseFilename(reader) } : { kind, bytes: parseBytes(reader, kind) }
  reader.spaces()
  reader.expect(';', kind === 'file' ? 'write a space in a file name as "\\ "' : undefined)
  return { ...content, span: reader.spanFrom(start) }
}

export function parseFilename(reader: Reader): Template {
  const name = parseTemplate(reader, TEXT.filename)
  if (name.parts.length === 0) throw reader.error('expected a file name')
  return name
}

function parseBytes(reader: Reader, encoding: 'hex' | 'base64'): Buffer {
  const start = reader.at
  const text = reader.match(encoding === 'hex' ? /[\da-fA-F]*/y : /[A-Za-z\d+/=\s]*/y) ?? ''
  if (encoding === 'hex' && text.length % 2) throw reader.error('hex needs an even number of digits', undefined, start)
  return Buffer.from(text, encoding)
}

function parseRegex(reader: Reader, start: number): Operand {
  const text = reader.match(/(?:[^/\\\n]|\\.)*/y) ?? ''
  if (!reader.eat('/')) throw reader.error('this regex has no closing /', undefined, start)
  const pattern = text.replace(/\\(.)/g, (escaped, char) => (char === '/' ? char : escaped))
  try {
    return { kind: 'regex', pattern: new Regex(pattern).pattern, span: reader.spanFrom(start) }
  } catch (error) {
    throw reader.error(diagnosticsOf(error)[0]?.message ?? '', undefined, start)
  }
}

function parseBlock(reader: Reader, start: number): Operand {
  // Hurl 4 and older allowed a block on one line.
  const isOneLine = reader.peek(/.*```/y) !== undefined
  const { language, raw } = isOneLine ? { language: '' as const, raw: false } : parseBlockTag(reader)
  const contentStart = reader.at
  const template: Template = raw
    ? { parts: [reader.match(/[\s\S]*?(?=```)/y) || []].flat(), span: reader.spanFrom(contentStart) }
    : parseTemplate(reader, language === 'graphql' ? TEXT.graphql : TEXT.block)
  let variables: Template | undefined
  if (language === 'graphql' && reader.match(/variables\s*/y)) {
    variables = parseJsonTemplate(reader)
    reader.match(/\s*/y)
  }
  if (!reader.eat(FENCE)) throw reader.error(`this block has no closing ${FENCE}`, undefined, start)
  return { kind: 'block', language, template, ...(variables && { variables }), span: reader.spanFrom(start) }
}

function parseBlockTag(reader: Reader): { language: BlockLanguage; raw: boolean } {
  const start = reader.at
  const words = (reader.match(/[^\r\n]*/y) ?? '').split(/[\s,]+/).filter(Boolean)
  // "novariable" and "escape" are the block attributes of Hurl 5 to 7.
  const [language = '', ...extra] = words.filter((word) => word !== 'novariable' && word !== 'escape')
  if (extra.length > 0 || (language && !LANGUAGES.includes(language))) {
    throw reader.error(`unknown block language "${words.join(' ')}"`, suggest(language, LANGUAGES), start)
  }
  reader.match(/\r?\n/y)
  const raw = language === 'raw' || words.includes('novariable')
  return { language: (language || (raw ? 'raw' : '')) as BlockLanguage, raw }
}
