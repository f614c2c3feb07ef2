/** The text of a file, able to turn offsets into lines and columns. */
export class Source {
  readonly name: string
  readonly text: string
  #lineStarts: number[] | undefined

  constructor(name: string, text: string) {
    this.name = name
    this.text = text
  }

  span(start: number, end: number = start): Span {
    return { source: this, start, end }
  }

  /** Both count from 1, and the column counts characters, not UTF-16 units. */
  position(offset: number): { line: number; column: number } {
    const line = this.lineAt(offset)
    return { line, column: [...this.text.slice(this.lineSpan(line).start, offset)].length + 1 }
  }

  lineAt(offset: number): number {
    const starts = this.#starts()
    let low = 0
    let high = starts.length - 1
    while (low < high) {
      const middle = (low + high + 1) >> 1
      if ((starts[middle] as number) <= offset) low = middle
      else high = middle - 1
    }
    return low + 1
  }

  /** A whole line, without its line ending. */
  lineSpan(line: number): Span {
    const starts = this.#starts()
    const start = starts[line - 1] ?? this.text.length
    const end = (starts[line] ?? this.text.length + 1) - 1
    return this.span(start, end > start && this.text[end - 1] === '\r' ? end - 1 : end)
  }

  #starts(): number[] {
    if (this.#lineStarts) return this.#lineStarts
    const starts = [0]
    for (let at = this.text.indexOf('\n'); at >= 0; at = this.text.indexOf('\n', at + 1)) starts.push(at + 1)
    this.#lineStarts = starts
    return starts
  }
}

export interface Span {
  source: Source
  start: number
  end: number
}

export const lineOf = (span: Span): number => span.source.lineAt(span.start)

export const textOf = (span: Span): string => span.source.text.slice(span.start, span.end)

/** `file:line`, which editors and terminals can open. */
export const placeOf = (span: Span): string => `${span.source.name}:${lineOf(span)}`
