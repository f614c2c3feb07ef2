import { processLimits } from '../../core/limits.ts'
import type { Template } from '../syntax.ts'
import { parsePlaceholder } from './expression.ts'
import type { Reader } from './reader.ts'
import { append, seesPlaceholder } from './template.ts'

const BLANKS = /[ \t\r\n]*/y
const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|(?:true|false|null)\b/y
const ESCAPE =
  /\\(?:["\\/bfnrt]|u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}|u(?![dD][89a-fA-F])[\da-fA-F]{4})/y

export const seesJson = (reader: Reader): boolean =>
  reader.peek(/["[{]/y) !== undefined || reader.peek(SCALAR) !== undefined

/** Checks JSON that may hold placeholders, and keeps its text exactly as typed. */
export function parseJsonTemplate(reader: Reader): Template {
  const start = reader.at
  const parts: Template['parts'] = []
  let textStart = start

  function placeholder(quoted: boolean): void {
    append(parts, reader.text.slice(textStart, reader.at))
    append(parts, { ...parsePlaceholder(reader), quoted })
    textStart = reader.at
  }

  function string(): void {
    const opening = reader.at
    reader.expect('"', 'JSON keys are in double quotes')
    while (!reader.eat('"')) {
      if (seesPlaceholder(reader)) placeholder(true)
      else if (reader.match(/[^"\\{\n\r\t]+|\{/y) || reader.match(ESCAPE)) continue
      else if (reader.sees('\\')) throw reader.error('invalid escape in a JSON string')
      else
        throw reader.error('this JSON string has no closing quote', 'write line breaks as \\n and tabs as \\t', opening)
    }
  }

  function members(closer: string, member: () => void): void {
    reader.match(BLANKS)
    if (reader.eat(closer)) return
    for (;;) {
      member()
      reader.match(BLANKS)
      const comma = reader.at
      if (!reader.eat(',')) break
      reader.match(BLANKS)
      if (reader.sees(closer)) throw reader.error('JSON allows no comma after the last item', 'remove it', comma)
    }
    if (!reader.eat(closer)) throw reader.error(`expected "," or "${closer}"`)
  }

  function property(depth: number): void {
    string()
    reader.match(BLANKS)
    reader.expect(':')
    // Reported before the blanks, which may run to the end of the file.
    if (reader.peek(/\s*(?:$|[,}])/y) !== undefined) throw reader.error('this key has no value')
    reader.match(BLANKS)
    value(depth)
  }

  function value(depth: number): void {
    if (depth > processLimits().maxDepth)
      throw reader.error('JSON is nested too deeply', processLimits().hint('maxDepth'))
    if (reader.sees('{{')) placeholder(false)
    else if (reader.sees('"')) string()
    else if (reader.eat('[')) members(']', () => value(depth + 1))
    else if (reader.eat('{')) members('}', () => property(depth + 1))
    else if (!reader.match(SCALAR)) throw reader.error('expected a JSON value', 'strings are in double quotes')
  }

  value(0)
  append(parts, reader.text.slice(textStart, reader.at))
  return { parts, span: reader.spanFrom(start) }
}
