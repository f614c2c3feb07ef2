import { closest, lookUp, suggest } from '../core/text/words.ts'
import { FILTERS } from '../expr/filters/table.ts'
import { parseAssertion, parseExpression } from '../expr/parse/expression.ts'
import { parseContent } from '../expr/parse/operand.ts'
import type { Reader } from '../expr/parse/reader.ts'
import { parseTemplate, TEXT } from '../expr/parse/template.ts'
import { parseRule } from '../expr/rules/parse.ts'
import type { Assertion, Operand } from '../expr/syntax.ts'
import type { EntryKind } from './entry-kind.ts'
import { evidenceAfter } from './learnt.ts'
import { endLine, type LineParser, parseKey, parseKeyValue, parseLines, skipBlank } from './lines.ts'
import { parseOption } from './options.ts'
import type { Assert, Capture, FilePart, KeyValue } from './syntax.ts'

/** A section's name, the field of the syntax tree that it fills, and the parser of one of its lines. */
type Sections = Record<string, [field: string, parseLine: (reader: Reader, gap: string, previous: never) => unknown]>

const HTTP_SECTIONS: Sections = {
  Query: ['query', parseKeyValue],
  Form: ['form', parseKeyValue],
  Multipart: ['multipart', parsePart],
  Cookies: ['cookies', parseKeyValue],
  BasicAuth: ['basicAuth', parseKeyValue],
  Options: ['options', parseOption],
}

export const REQUEST_SECTIONS: Record<EntryKind, Sections> = {
  http: HTTP_SECTIONS,
  grpc: HTTP_SECTIONS,
  sql: { Params: ['params', parseKeyValue], Options: ['options', parseOption] },
  await: { Where: ['where', parseAssertLine], Options: ['options', parseOption] },
}

export const RESPONSE_SECTIONS: Sections = {
  Captures: ['captures', parseCapture],
  Asserts: ['asserts', parseAssert],
  Rules: ['rules', parseRule],
  FailIf: ['failIf', parseAssertLine],
}

const LONG_NAMES: Record<string, string> = {
  QueryStringParams: 'Query',
  FormParams: 'Form',
  MultipartFormData: 'Multipart',
}

/** The sections that follow, by field. */
export function parseSections<Fields>(reader: Reader, sections: Sections): Partial<Fields> {
  const found = new Map<string, unknown[]>()
  for (;;) {
    const before = reader.at
    skipBlank(reader)
    const start = reader.at
    // [true] and [null] are JSON bodies.
    const title = reader.match(/\[(?!(?:true|false|null)\])[A-Za-z]\w*\]/y)
    if (title === undefined) {
      reader.at = before
      return Object.fromEntries(found) as Partial<Fields>
    }
    const name = lookUp(LONG_NAMES, title.slice(1, -1)) ?? title.slice(1, -1)
    const section = lookUp(sections, name)
    if (!section) throw reader.error(`unexpected section ${title}`, sectionHint(name, sections), start)
    const [field, parseLine] = section
    if (found.has(field)) throw reader.error(`the section ${title} is repeated`, 'join the two', start)
    endLine(reader)
    const lines = parseLines(reader, parseLine as LineParser<unknown>)
    if (field === 'basicAuth' && lines.length > 1) throw reader.error('[BasicAuth] takes one user', undefined, start)
    found.set(field, lines)
  }
}

function sectionHint(name: string, sections: Sections): string | undefined {
  if (lookUp(RESPONSE_SECTIONS, name))
    return `it belongs to a response: put a line such as "${sections === HTTP_SECTIONS ? 'HTTP 200' : 'STATUS OK'}" above it`
  const [kind] = Object.entries(REQUEST_SECTIONS).find(([, each]) => lookUp(each, name)) ?? []
  if (kind && sections === RESPONSE_SECTIONS)
    return 'it belongs to the request: move it above the "HTTP" or "STATUS" line'
  if (kind) return `it belongs to an ${kind.toUpperCase()} entry`
  return suggest(name, Object.keys(sections))
}

function parsePart(reader: Reader): KeyValue | FilePart | undefined {
  const key = parseKey(reader)
  if (!key) return undefined
  if (!reader.sees('file,')) return { key, value: parseTemplate(reader, TEXT.value) }
  const { name: file } = parseContent(reader) as Operand & { kind: 'file' }
  reader.spaces()
  const contentType = parseTemplate(reader, TEXT.value)
  return contentType.parts.length > 0 ? { key, file, contentType } : { key, file }
}

function parseCapture(reader: Reader): Capture | undefined {
  const name = parseKey(reader)
  if (!name) return undefined
  const expression = parseExpression(reader)
  reader.spaces()
  const redact = reader.match(/redact\b/y) !== undefined
  const word = reader.peek(/\w+/y)
  if (word) {
    const near = closest(word, [...Object.keys(FILTERS), 'redact'])
    throw reader.error(`unknown filter "${word}"`, near && `did you mean "${near}"?`)
  }
  return { name, ...expression, redact }
}

function parseAssert(reader: Reader, gap: string, previous: Assert | undefined): Assert | undefined {
  const assertion = parseAssertLine(reader)
  const learnt = assertion && evidenceAfter(gap, previous?.learnt)
  return assertion && learnt !== undefined ? { ...assertion, learnt } : assertion
}

/** A line that begins in lower case is an assert, unless it is a body. */
function parseAssertLine(reader: Reader): Assertion | undefined {
  const isAssert = reader.peek(/(?!(?:true|false|null)\b|(?:hex|base64|file),)[a-z]/y) !== undefined
  return isAssert ? parseAssertion(reader) : undefined
}
