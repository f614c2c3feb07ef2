import { type Failure, invalid } from '../../core/diagnostics/diagnostic.ts'
import type { Source, Span } from '../../core/source/source.ts'

/** A cursor over text that is being parsed. Its patterns must be sticky. */
export class Reader {
  readonly text: string
  /** In a mock, expressions look at the request, and placeholders may hold queries. */
  readonly dialect: 'hurl' | 'mock'
  readonly #locate: (start: number, end: number) => Span
  /** The kind of message that queries look at. */
  subject: 'request' | 'response'
  at = 0

  private constructor(text: string, dialect: 'hurl' | 'mock', locate: (start: number, end: number) => Span) {
    this.text = text
    this.dialect = dialect
    this.subject = dialect === 'mock' ? 'request' : 'response'
    this.#locate = locate
  }

  static ofHurl(source: Source): Reader {
    return new Reader(source.text, 'hurl', (start, end) => source.span(start, end))
  }

  /** For a string in a mock file. Where escapes or folding changed its text, places cover the whole string. */
  static ofMock(text: string, within: Span): Reader {
    const { source } = within
    const offset = source.text.slice(within.start, within.end).indexOf(text)
    const base = within.start + offset
    return new Reader(text, 'mock', (start, end) => (offset < 0 ? within : source.span(base + start, base + end)))
  }

  get done(): boolean {
    return this.at >= this.text.length
  }

  /** The text that a pattern matches here, without moving. */
  peek(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at
    return pattern.test(this.text) ? this.text.slice(this.at, pattern.lastIndex) : undefined
  }

  match(pattern: RegExp): string | undefined {
    const text = this.peek(pattern)
    this.at += text?.length ?? 0
    return text
  }

  sees(text: string): boolean {
    return this.text.startsWith(text, this.at)
  }

  eat(text: string): boolean {
    const found = this.sees(text)
    if (found) this.at += text.length
    return found
  }

  expect(text: string, hint?: string): void {
    if (!this.eat(text)) throw this.error(`expected ${text.includes('"') ? `'${text}'` : `"${text}"`}`, hint)
  }

  /** Skips spaces and tabs, and says whether there were any. */
  spaces(): boolean {
    const start = this.at
    while (this.text[this.at] === ' ' || this.text[this.at] === '\t') this.at++
    return this.at > start
  }

  spanFrom(start: number, end: number = this.at): Span {
    return this.#locate(start, end)
  }

  /** A syntax error about the text from `start` to here, or about the word that follows. */
  error(message: string, hint?: string, start: number = this.at): Failure {
    const end = start < this.at ? this.at : this.at + (this.peek(/[\w-]+/y)?.length ?? 1)
    return invalid({ code: 'syntax', message, span: this.spanFrom(start, end), hint })
  }
}
