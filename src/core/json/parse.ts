import { entryOf } from '../collections.ts'
import { type Failure, invalid } from '../diagnostics/diagnostic.ts'
import { type Limits, processLimits } from '../limits.ts'
import type { Source } from '../source/source.ts'
import { type Json, JsonNumber, type JsonObject } from './json.ts'

/** Offsets of one member of an object or array. An array item's key is the item itself. */
export interface MemberPlace {
  keyStart: number
  keyEnd: number
  start: number
  end: number
}

export type Places = Map<JsonObject | Json[], Map<string | number, MemberPlace>>

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y
const COMMENT = /\/\/.*|\/\*[\s\S]*?\*\//y
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y
const WORDS: [string, Json][] = [
  ['true', true],
  ['false', false],
  ['null', null],
]

/** Parses strict JSON losslessly. Of a repeated key, the last value counts. */
export const parseJson = (text: string, limits: Limits = processLimits()): Json =>
  new JsonParser(text, limits).document()

/** Parses a file that people edit: comments and trailing commas pass, and positions are noted in `places`. */
export const parseJsonFile = (source: Source, places: Places, limits: Limits = processLimits()): Json =>
  new JsonParser(source.text, limits, { source, places }).document()

class JsonParser {
  readonly #text: string
  readonly #file: { source: Source; places: Places } | undefined
  readonly #limits: Limits
  #at = 0

  constructor(text: string, limits: Limits, file?: { source: Source; places: Places }) {
    this.#text = text
    this.#limits = limits
    this.#file = file
  }

  document(): Json {
    const value = this.#value(0)
    if (!Number.isNaN(this.#next())) throw this.#expected('the end of the JSON')
    return value
  }

  #value(depth: number): Json {
    const code = this.#next()
    if (code === 0x22) return this.#string()
    if (code === 0x7b) return this.#members(new Map(), 0x7d, depth + 1)
    if (code === 0x5b) return this.#members([], 0x5d, depth + 1)
    const start = this.#at
    if (this.#skip(NUMBER)) return new JsonNumber(this.#text.slice(start, this.#at))
    for (const [word, value] of WORDS) {
      if (!this.#text.startsWith(word, start)) continue
      this.#at += word.length
      return value
    }
    throw this.#expected('a value')
  }

  #members(container: JsonObject | Json[], closer: number, depth: number): Json {
    if (depth > this.#limits.maxDepth) throw this.#error('JSON is nested too deeply', this.#limits.hint('maxDepth'))
    this.#at++
    let more = this.#next() !== closer
    while (more) {
      this.#member(container, depth)
      const separator = this.#next()
      if (separator === closer) break
      if (separator !== 0x2c) throw this.#expected(`"," or "${String.fromCharCode(closer)}"`)
      this.#at++
      more = this.#next() !== closer || !this.#file
    }
    this.#at++
    return container
  }

  #member(container: JsonObject | Json[], depth: number): void {
    const keyStart = this.#at
    let keyEnd: number | undefined
    let key: string | number
    if (Array.isArray(container)) key = container.length
    else {
      if (this.#next() !== 0x22) throw this.#expected('a key in double quotes')
      key = this.#string()
      keyEnd = this.#at
      if (this.#next() !== 0x3a) throw this.#expected('":"')
      this.#at++
      this.#next()
    }
    const start = this.#at
    const value = this.#value(depth)
    if (Array.isArray(container)) container.push(value)
    else container.set(key as string, value)
    if (!this.#file) return
    const place = { keyStart, keyEnd: keyEnd ?? this.#at, start, end: this.#at }
    entryOf(this.#file.places, container, () => new Map()).set(key, place)
  }

  #string(): string {
    const text = this.#text
    const start = this.#at++
    let escaped = false
    for (let code = text.charCodeAt(this.#at); code !== 0x22; code = text.charCodeAt(this.#at)) {
      if (code === 0x5c) {
        if (!this.#skip(ESCAPE)) throw this.#error('invalid JSON: unknown escape in a string')
        escaped = true
      } else if (code >= 0x20) this.#at++
      else throw this.#expected('a closing quote')
    }
    this.#at++
    return escaped ? JSON.parse(text.slice(start, this.#at)) : text.slice(start + 1, this.#at - 1)
  }

  /** Skips blanks and returns the code of what follows: NaN at the end. */
  #next(): number {
    for (;;) {
      const code = this.#text.charCodeAt(this.#at)
      if (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09) this.#at++
      else if (code !== 0x2f || !this.#file || !this.#skip(COMMENT)) return code
    }
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at
    if (!pattern.test(this.#text)) return false
    this.#at = pattern.lastIndex
    return true
  }

  #expected(what: string): Failure {
    const found = this.#at < this.#text.length ? JSON.stringify(this.#text[this.#at]) : 'the end'
    return this.#error(`invalid JSON: expected ${what}, found ${found}`)
  }

  #error(message: string, hint?: string): Failure {
    const span = this.#file?.source.span(this.#at, this.#at + 1)
    return invalid({ code: 'invalid-json', message: span ? message : `${message} at offset ${this.#at}`, span, hint })
  }
}
