import { type Failure, invalid } from '../../core/diagnostics/diagnostic.ts'
import type { Source, Span } from '../../core/source/source.ts'

const BLANK = /(?:\s+|\/\/.*|\/\*[\s\S]*?\*\/)*/y
const TOKEN =
  /[A-Za-z_]\w*|0[xX][\da-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\S|$/y
const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' }

/** Reads the tokens of a .proto file, looking one token ahead. At the end of the file the token is empty. */
export class Tokens {
  readonly source: Source
  current = ''
  #start = 0
  #previousEnd = 0

  constructor(source: Source) {
    this.source = source
    this.next()
  }

  get offset(): number {
    return this.#start
  }

  spanFrom(start: number): Span {
    return this.source.span(start, this.#previousEnd)
  }

  next(): string {
    const token = this.current
    this.#previousEnd = this.#start + token.length
    BLANK.lastIndex = this.#previousEnd
    BLANK.test(this.source.text)
    this.#start = BLANK.lastIndex
    TOKEN.lastIndex = this.#start
    this.current = TOKEN.exec(this.source.text)?.[0] ?? ''
    return token
  }

  eat(token: string): boolean {
    const found = this.current === token
    if (found) this.next()
    return found
  }

  expect(token: string): void {
    if (this.eat(token)) return
    // A missing semicolon belongs to the line that lacks it, not to the next.
    throw token === ';' ? this.error('expected ";"', this.source.span(this.#previousEnd)) : this.expected(`"${token}"`)
  }

  identifier(): string {
    if (!/^[A-Za-z_]/.test(this.current)) throw this.expected('a name')
    return this.next()
  }

  /** A name with dots, perhaps a leading one. */
  typeName(): string {
    let name = (this.eat('.') ? '.' : '') + this.identifier()
    while (this.eat('.')) name += `.${this.identifier()}`
    return name
  }

  integer(): number {
    const sign = this.eat('-') ? -1 : 1
    if (!/^(0x[\da-f]+|\d+)$/i.test(this.current)) throw this.expected('a whole number')
    const digits = this.next()
    return sign * (/^0\d/.test(digits) ? Number.parseInt(digits, 8) : Number(digits)) || 0
  }

  get seesString(): boolean {
    return /^["']./.test(this.current)
  }

  /** Neighbouring strings join. With `raw`, escapes stay as written. */
  string(raw = false): string {
    if (!this.seesString) throw this.expected('a string in quotes')
    let text = ''
    while (this.seesString) text += this.next().slice(1, -1)
    if (raw) return text
    return text.replace(/\\(?:x([\da-f]{1,2})|([0-7]{1,3})|u([\da-f]{4})|(.))/gi, (_, hex, octal, unit, char) =>
      char ? (ESCAPES[char] ?? char) : String.fromCharCode(Number.parseInt(hex ?? unit ?? octal, octal ? 8 : 16)),
    )
  }

  expected(what: string): Failure {
    return this.error(`expected ${what}, found ${this.current ? `"${this.current}"` : 'the end of the file'}`)
  }

  error(
    message: string,
    span: Span = this.source.span(this.#start, this.#start + this.current.length),
    hint?: string,
  ): Failure {
    return invalid({ code: 'invalid-proto', message, span, hint })
  }
}
