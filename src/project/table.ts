import { invalid } from '../core/diagnostics/diagnostic.ts'
import { readSource } from '../core/fs/files.ts'
import { isJsonNumberText, type Json, JsonNumber, scalarText } from '../core/json/json.ts'
import { type Cell, parseCsv } from '../core/source/csv.ts'
import { Field } from '../core/source/field.ts'
import type { Source } from '../core/source/source.ts'
import { plural } from '../core/text/words.ts'
import { isDataFile } from './project.ts'

export interface Row {
  /** `row 3`, with its `case` or `name` if it has one. */
  label: string
  values: Map<string, Json>
  /** The file that it is in. */
  table: string
}

/** A longer run of digits is a card or account number, and is kept as text. */
const MOST_DIGITS = 15

/** The rows of a CSV file, or of a JSON or YAML list of objects. There is at least one. */
export function readTable(file: string): Row[] {
  const source = readSource(file)
  const rows = isDataFile(file) ? fromList(source) : fromCsv(source)
  if (rows.length === 0) {
    const hint = 'a table has the names of its columns, then a line for each row'
    throw invalid({ code: 'invalid-table', message: `${source.name} has no rows`, hint })
  }
  return rows.map((values, index) => {
    const title = values.get('case') ?? values.get('name')
    return { label: `row ${index + 1}${title ? `: ${scalarText(title)}` : ''}`, values, table: source.name }
  })
}

const fromList = (source: Source): Row['values'][] =>
  Field.parse(source)
    .items()
    .map((item) => new Map(item.entries().map(([name, { value }]) => [name, value])))

function fromCsv(source: Source): Row['values'][] {
  const [heading = [], ...lines] = parseCsv(source)
  const names = heading.slice(0, heading.findLastIndex(({ text }) => text !== '') + 1)
  const refuse = ({ span }: Cell, message: string, hint?: string): Error =>
    invalid({ code: 'invalid-table', message, span, hint })
  for (const [index, cell] of names.entries()) {
    if (cell.text === '') throw refuse(cell, 'this column has no name')
    if (names.findIndex(({ text }) => text === cell.text) < index)
      throw refuse(cell, `the column "${cell.text}" is repeated`)
  }
  for (const cells of lines) {
    const extra = cells.slice(names.length).find(({ text }) => text !== '')
    if (extra)
      throw refuse(extra, `this row has more than ${plural(names.length, 'cell')}`, 'quote a cell that holds a comma')
    if (cells.length < names.length)
      throw refuse(cells.at(-1) as Cell, `this row has no cell for the column "${names[cells.length]?.text}"`)
    const rounded = cells.find(({ text, quoted }) => !quoted && /^\d([.,]\d+)?E\+(1[1-9]|[2-9]\d)$/.test(text))
    if (rounded)
      throw refuse(rounded, 'a spreadsheet has rounded this number', 'format the column as text, and enter it again')
  }
  const readers = names.map((_, index) => readerFor(lines.map((cells) => cells[index] as Cell)))
  return lines.map(
    (cells) => new Map(names.map(({ text }, index) => [text, readers[index]?.((cells[index] as Cell).text) ?? ''])),
  )
}

/** A column is numbers or booleans only if all of its cells are. One `007`, or one cell in quotes, makes it text. */
function readerFor(column: Cell[]): (text: string) => Json {
  const all = (test: (text: string) => boolean): boolean =>
    column.every(({ text, quoted }) => !quoted && (text === '' || test(text)))
  if (all((text) => isJsonNumberText(text) && !/e/i.test(text) && text.replace(/\D/g, '').length <= MOST_DIGITS))
    return (text) => text && new JsonNumber(text)
  if (all((text) => /^(true|false)$/i.test(text))) return (text) => text && /^t/i.test(text)
  return (text) => text
}

/** A hint for a variable that may have been meant to come from one of these rows. */
export const describeColumns = (rows: readonly Row[]): string | undefined =>
  rows
    .map(({ table, label, values }) => `${label} of ${table} has no such column, only ${[...values.keys()].join(', ')}`)
    .join('; ') || undefined
