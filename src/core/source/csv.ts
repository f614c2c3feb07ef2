import { invalid } from '../diagnostics/diagnostic.ts'
import type { Source, Span } from './source.ts'

export interface Cell {
  text: string
  quoted: boolean
  span: Span
}

const DELIMITERS = [',', ';', '\t']
/** Excel's way to name the delimiter. */
const DECLARATION = /^"?sep=(.)"?[ \t]*\r?\n/i

const filled = (cells: Cell[]): number => cells.filter(({ text, quoted }) => text !== '' || quoted).length

/** The lines of a table, from its heading on, as spreadsheets save them: with commas, semicolons or tabs. */
export function parseCsv(source: Source): Cell[][] {
  const declared = DECLARATION.exec(source.text)
  const delimiter = declared?.[1] ?? delimiterOf(source.text)
  const lines = splitLines(source, delimiter, declared?.[0].length ?? 0).filter((cells) => filled(cells) > 0)
  // A title is a lone cell above a heading of several.
  const heading = lines.slice(0, -1).findIndex((cells) => filled(cells) > 1)
  const isTitled = heading > 0 && (lines[0]?.length === 1 || !lines[0]?.[1]?.text)
  return isTitled ? lines.slice(heading) : lines
}

/**
 * Picks the delimiter that splits the most lines into the same number of cells. It must split the heading too, which
 * rules out a decimal comma.
 */
function delimiterOf(text: string): string {
  const lines = text
    .slice(0, 65_536)
    .replace(/"[^"]*"/g, '""')
    .split('\n')
    .filter((line) => line.trim())
  const agreement = (delimiter: string): number => {
    const counts = lines.map((line) => line.split(delimiter).length)
    const last = counts.at(-2) ?? counts[0] ?? 1
    return Math.max(
      ...[last, counts[0] ?? 1].map((cells) => counts.filter((each) => each === cells && each > 1).length),
    )
  }
  return DELIMITERS.toSorted((a, b) => agreement(b) - agreement(a))[0] as string
}

function splitLines(source: Source, delimiter: string, from: number): Cell[][] {
  const { text } = source
  const lines: Cell[][] = [[]]
  const skipSpaces = (start: number): number => {
    let end = start
    while (text[end] === ' ' || text[end] === '\r') end++
    return end
  }
  const isEnd = (index: number): boolean => index >= text.length || text[index] === delimiter || text[index] === '\n'
  for (let at = from; at <= text.length; at++) {
    const start = skipSpaces(at)
    const quoted = text[start] === '"'
    let content: string
    if (quoted) {
      const close = closingQuote(source, start)
      content = text
        .slice(start + 1, close)
        .replaceAll('""', '"')
        .replaceAll('\r\n', '\n')
      at = skipSpaces(close + 1)
      if (!isEnd(at)) throw csvError(source.span(at, at + 1), 'text follows a closing quote')
    } else {
      for (at = start; !isEnd(at); ) at++
      content = text.slice(start, at).trim()
    }
    lines.at(-1)?.push({ text: content, quoted, span: source.span(start, at) })
    if (text[at] === '\n') lines.push([])
  }
  return lines
}

function closingQuote(source: Source, opening: number): number {
  for (let at = source.text.indexOf('"', opening + 1); at >= 0; at = source.text.indexOf('"', at + 2)) {
    if (source.text[at + 1] !== '"') return at
  }
  throw csvError(source.span(opening, opening + 1), 'this quote is never closed')
}

const csvError = (span: Span, message: string): Error =>
  invalid({ code: 'invalid-csv', message: `invalid CSV: ${message}`, span, hint: 'inside quotes, write a quote as ""' })
