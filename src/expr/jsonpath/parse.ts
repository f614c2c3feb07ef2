import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber } from '../../core/json/json.ts'
import { lookUp } from '../../core/text/words.ts'
import { patternOf } from './select.ts'
import {
  type Comparison,
  type FunctionCall,
  type FunctionName,
  isSingular,
  type Path,
  type Segment,
  type Selector,
  type Term,
  type Test,
} from './syntax.ts'

const FUNCTIONS: Record<FunctionName, { parameters: ('value' | 'nodes')[]; isTest: boolean }> = {
  length: { parameters: ['value'], isTest: false },
  count: { parameters: ['nodes'], isTest: false },
  value: { parameters: ['nodes'], isTest: false },
  match: { parameters: ['value', 'value'], isTest: true },
  search: { parameters: ['value', 'value'], isTest: true },
}

const NAME = /[A-Za-z_\x80-\ud7ff\ue000-\u{10ffff}][\w\x80-\ud7ff\ue000-\u{10ffff}]*/uy
const OLDER_NAME = /[\w\x80-\u{10ffff}][\w\x80-\u{10ffff}-]*/uy
const ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', '/': '/', '\\': '\\' }
const MAX_NESTING = 100

/**
 * Parses RFC 9535. In Hurl's dialect the older spellings `$.a-b` and `$.[0]` pass too, and a literal pattern that
 * could never match is refused. No path that both accept means different things.
 */
export function parseJsonPath(text: string, dialect: 'rfc' | 'hurl'): Path {
  return new Parser(text, dialect === 'hurl').whole()
}

class Parser {
  readonly #text: string
  readonly #hurl: boolean
  #at = 0
  #nesting = 0

  constructor(text: string, hurl: boolean) {
    this.#text = text
    this.#hurl = hurl
  }

  whole(): Path {
    if (!this.#eat('$')) throw this.#error('a path begins with "$"')
    const path = this.#path(false)
    if (this.#at < this.#text.length) throw this.#error('expected "." or "["')
    return path
  }

  #path(relative: boolean): Path {
    const segments: Segment[] = []
    for (let opener = this.#token(/\.\.|\.|\[/y); opener; opener = this.#token(/\.\.|\.|\[/y)) {
      const descendants = opener === '..'
      const bracketed = opener === '[' || ((descendants || this.#hurl) && this.#eat('['))
      segments.push({ descendants, selectors: bracketed ? this.#selectors() : [this.#shorthand()] })
    }
    return { kind: 'path', relative, segments }
  }

  #shorthand(): Selector {
    if (this.#eat('*')) return { kind: 'wildcard' }
    const name = this.#match(this.#hurl ? OLDER_NAME : NAME)
    if (name === undefined) throw this.#error('expected a name or "*"')
    return { kind: 'name', name }
  }

  #selectors(): Selector[] {
    const selectors = this.#separated(/,/y, () => this.#selector())
    if (!this.#token(/]/y)) throw this.#error('expected "," or "]"')
    return selectors
  }

  #selector(): Selector {
    const opener = this.#token(/['"*?]/y)
    if (opener === '*') return { kind: 'wildcard' }
    if (opener === '?') return { kind: 'filter', test: this.#or() }
    if (opener) return { kind: 'name', name: this.#string(opener) }
    const start = this.#integer()
    if (this.#token(/:/y)) {
      const end = this.#integer()
      return { kind: 'slice', start, end, step: this.#token(/:/y) ? this.#integer() : undefined }
    }
    if (start === undefined) throw this.#error('expected a quoted name, an index, a slice, "*" or a filter')
    return { kind: 'index', index: start }
  }

  #integer(): number | undefined {
    const digits = this.#token(/0|-?[1-9]\d*/y)
    if (digits !== undefined && !Number.isSafeInteger(Number(digits))) throw this.#error('the index is too large')
    return digits === undefined ? undefined : Number(digits)
  }

  #string(quote: string): string {
    let value = ''
    while (!this.#eat(quote)) {
      const char = this.#match(/[ -\u{10ffff}]/uy)
      if (char === undefined) throw this.#error(`expected a closing ${quote}`)
      value += char === '\\' ? this.#escape(quote) : char
    }
    return value
  }

  #escape(quote: string): string {
    const units = this.#match(
      /u(?:[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}|(?![dD][89a-fA-F])[\da-fA-F]{4})/y,
    )
    if (units) return JSON.parse(`"\\${units}"`)
    const char = this.#text.charAt(this.#at++)
    const meaning = char === quote ? quote : lookUp(ESCAPES, char)
    if (meaning === undefined) throw this.#error('unknown escape')
    return meaning
  }

  #or(): Test {
    const and = (): Test => ({ kind: 'and', tests: this.#separated(/&&/y, () => this.#basic()) })
    return this.#nested(() => ({ kind: 'or', tests: this.#separated(/\|\|/y, and) }))
  }

  #basic(): Test {
    const negated = this.#token(/!/y) !== undefined
    let test: Test
    if (this.#token(/\(/y)) {
      test = this.#or()
      if (!this.#token(/\)/y)) throw this.#error('expected ")"')
    } else {
      const left = this.#term()
      const operator = negated ? undefined : (this.#token(/[=!<>]=|[<>]/y) as Comparison | undefined)
      if (operator) return { kind: 'compare', operator, left: this.#value(left), right: this.#value(this.#term()) }
      if (left.kind === 'literal' || (left.kind === 'function' && !FUNCTIONS[left.name].isTest)) {
        throw this.#error('expected a comparison')
      }
      test = left
    }
    return negated ? { kind: 'not', test } : test
  }

  #term(): Term {
    const opener = this.#token(/['"@$]/y)
    if (opener === '@' || opener === '$') return this.#path(opener === '@')
    if (opener) return { kind: 'literal', value: this.#string(opener) }
    const number = this.#token(/-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y)
    if (number) return { kind: 'literal', value: new JsonNumber(number) }
    const word = this.#token(/[a-z][a-z\d_]*/y) ?? ''
    if (/^(true|false|null)$/.test(word)) return { kind: 'literal', value: JSON.parse(word) }
    if (lookUp(FUNCTIONS, word) && this.#eat('(')) return this.#nested(() => this.#call(word as FunctionName))
    throw this.#error('expected a path, a literal, or one of length(), count(), value(), match() and search()')
  }

  #call(name: FunctionName): FunctionCall {
    const { parameters, isTest } = FUNCTIONS[name]
    const args = this.#separated(/,/y, () => this.#term())
    if (!this.#token(/\)/y) || args.length !== parameters.length) throw this.#error(`wrong arguments for ${name}()`)
    for (const [index, arg] of args.entries()) {
      if (parameters[index] === 'value') this.#value(arg)
      else if (arg.kind !== 'path') throw this.#error(`${name}() takes a path`)
    }
    const pattern = args[1]
    if (this.#hurl && isTest && pattern?.kind === 'literal' && !patternOf(name, pattern.value)) {
      throw this.#error(`the pattern of ${name}() is not a valid regex`)
    }
    return { kind: 'function', name, args }
  }

  #value(term: Term): Term {
    if (term.kind === 'path' && !isSingular(term)) throw this.#error('only a path to one node has a value')
    if (term.kind === 'function' && FUNCTIONS[term.name].isTest) throw this.#error(`${term.name}() has no value`)
    return term
  }

  #nested<T>(parse: () => T): T {
    if (++this.#nesting > MAX_NESTING) throw this.#error('nested too deeply')
    const result = parse()
    this.#nesting--
    return result
  }

  #separated<T>(separator: RegExp, parse: () => T): T[] {
    const items = [parse()]
    while (this.#token(separator)) items.push(parse())
    return items
  }

  /** Matches a pattern after any blanks. If it does not match, the blanks are not consumed either. */
  #token(pattern: RegExp): string | undefined {
    const before = this.#at
    this.#match(/[ \t\n\r]*/y)
    const token = this.#match(pattern)
    if (token === undefined) this.#at = before
    return token
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at
    const text = pattern.exec(this.#text)?.[0]
    this.#at += text?.length ?? 0
    return text
  }

  #eat(char: string): boolean {
    const found = this.#text[this.#at] === char
    if (found) this.#at++
    return found
  }

  #error(cause: string): Failure {
    const message = `invalid JSONPath at character ${this.#at + 1}: ${cause}`
    return new Failure({ code: 'invalid-jsonpath', message, actual: this.#text })
  }
}
