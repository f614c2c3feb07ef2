import type { Reader } from '../expr/parse/reader.ts'
import { parseTemplate, TEXT } from '../expr/parse/template.ts'
import type { Template } from '../expr/syntax.ts'
import type { KeyValue } from './syntax.ts'

/** Skips blank lines and comments, and returns the text that it skipped. */
export const skipBlank = (reader: Reader): string => reader.match(/(?:[ \t\r\n]+|#[^\n]*)*/y) ?? ''

export function endLine(reader: Reader, hint?: string): void {
  reader.spaces()
  if (reader.match(/(?:#[^\n]*)?(?:\r?\n|\r?$)/y) === undefined)
    throw reader.error('expected the end of the line', hint)
}

/** Reads one line of a section. `gap` is the blank lines and comments between it and the item before. */
export type LineParser<Item> = (reader: Reader, gap: string, previous: Item | undefined) => Item | undefined

/** The items of a section, one to a line, for as long as `parse` finds one. */
export function parseLines<Item>(reader: Reader, parse: LineParser<Item>): Item[] {
  const items: Item[] = []
  for (;;) {
    const before = reader.at
    const gap = skipBlank(reader)
    const item = parse(reader, gap, items.at(-1))
    if (item === undefined) {
      reader.at = before
      return items
    }
    endLine(reader)
    items.push(item)
  }
}

/** A key and its colon, or undefined if this line is something else. */
export function parseKey(reader: Reader): Template | undefined {
  if (reader.sees('[')) return undefined
  const key = parseTemplate(reader, TEXT.key)
  reader.spaces()
  if (key.parts.length === 0 || !reader.eat(':')) return undefined
  reader.spaces()
  return key
}

export function parseKeyValue(reader: Reader): KeyValue | undefined {
  const key = parseKey(reader)
  return key && { key, value: parseTemplate(reader, TEXT.value) }
}
