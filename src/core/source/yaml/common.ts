import type { Json, JsonObject } from '../../json/json.ts'
import type { MemberPlace, Places } from '../../json/parse.ts'
import { processLimits } from '../../limits.ts'
import { foldBlock, foldLines, plainValue, unescaped } from './scalars.ts'

/** Thrown to give up and leave the text to the library. It is not an Error, as no stack trace is needed. */
const UNCOMMON = Symbol('uncommon')
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what is looked for
const UNCOMMON_TEXT = /[\0-\x08\x0b\x0c\x0e-\x1f\ufeff]|\r(?!\n)|\n(---|\.\.\.|%)|^(\.\.\.|%)/
const START = /^(?:(?:#[^\n]*)?\r?\n)*--- *\r?\n/
const LONGEST_KEY = 1000

const isBlank = (char: string | undefined): boolean =>
  char === ' ' || char === '\n' || char === '\r' || char === undefined

const isFlowMark = (char: string | undefined): boolean =>
  char === ',' || char === '}' || char === ']' || char === '{' || char === '['

/** Whether a colon that is followed by this character ends a key. */
const makesKey = (next: string | undefined, inFlow: boolean): boolean => isBlank(next) || (inFlow && isFlowMark(next))

/**
 * Reads the YAML that nearly everyone writes, many times as fast as the library and with no syntax tree. Undefined for
 * the rest (anchors, tags, several documents) and for every mistake, which the library then reads or explains.
 */
export function parseCommonYaml(text: string, places: Places): Json | undefined {
  const start = START.exec(text.slice(0, 4096))?.[0].length ?? 0
  if (UNCOMMON_TEXT.test(text.slice(Math.max(0, start - 1))) || text.startsWith('---', start)) return undefined
  try {
    return new CommonYaml(text, start, places).document()
  } catch (error) {
    if (error !== UNCOMMON) throw error
    places.clear()
    return undefined
  }
}

/** `indent` is always the column of the block that a value is in. After a value the reader stands at the next one. */
class CommonYaml {
  readonly #text: string
  readonly #places: Places
  #at: number
  #lineStart: number
  /** Where the value that was read last ends. */
  #end = 0

  constructor(text: string, start: number, places: Places) {
    this.#text = text
    this.#places = places
    this.#at = start
    this.#lineStart = start
  }

  document(): Json {
    this.#skipGap()
    const value = this.#node(-1, 0)
    if (this.#column() >= 0 || !(value instanceof Map || Array.isArray(value))) throw UNCOMMON
    return value
  }

  /** The column that the reader stands in, or -1 at the end of the text. */
  #column(): number {
    return this.#at < this.#text.length ? this.#at - this.#lineStart : -1
  }

  #node(indent: number, depth: number): Json {
    if (this.#isAtDash()) return this.#list(this.#column(), depth + 1)
    const start = this.#at
    const isMap = this.#key(false) !== undefined
    this.#at = start
    return isMap ? this.#map(this.#column(), depth + 1) : this.#value(indent, depth)
  }

  #isAtDash(): boolean {
    return this.#text[this.#at] === '-' && isBlank(this.#text[this.#at + 1])
  }

  #list(indent: number, depth: number): Json[] {
    const items: Json[] = []
    const places = this.#placesOf(items, depth)
    do {
      const afterDash = ++this.#at
      this.#skipGap()
      const isEmpty = this.#column() <= indent
      const start = isEmpty ? afterDash : this.#at
      this.#end = start
      items.push(isEmpty ? null : this.#node(indent, depth))
      places.set(items.length - 1, { keyStart: start, keyEnd: this.#end, start, end: this.#end })
    } while (this.#column() === indent && this.#isAtDash())
    if (this.#column() > indent) throw UNCOMMON
    return items
  }

  #map(indent: number, depth: number): JsonObject {
    const map: JsonObject = new Map()
    const places = this.#placesOf(map, depth)
    do {
      const keyStart = this.#at
      const key = this.#key(false)
      if (key === undefined || map.has(key)) throw UNCOMMON
      const keyEnd = this.#end
      const afterColon = this.#at
      const isBelow = this.#skipGap()
      const isEmpty = isBelow && !this.#isAtValueOfKey(indent)
      const start = isEmpty ? afterColon : this.#at
      this.#end = start
      if (isEmpty) map.set(key, null)
      else map.set(key, isBelow ? this.#node(indent, depth) : this.#value(indent, depth))
      places.set(key, { keyStart, keyEnd, start, end: this.#end })
    } while (this.#column() === indent)
    if (this.#column() > indent) throw UNCOMMON
    return map
  }

  /** A value on a later line is indented further than its key. Only a list may stand in the key's own column. */
  #isAtValueOfKey(indent: number): boolean {
    return this.#isAtDash() ? this.#column() >= indent : this.#column() > indent
  }

  #placesOf(container: JsonObject | Json[], depth: number): Map<string | number, MemberPlace> {
    if (depth >= processLimits().maxDepth) throw UNCOMMON
    const places = new Map<string | number, MemberPlace>()
    this.#places.set(container, places)
    return places
  }

  /** A key and its colon, if that is what comes. */
  #key(inFlow: boolean): string | undefined {
    const text = this.#text
    const start = this.#at
    const first = text[start]
    if (first === '{' || first === '[' || first === '|' || first === '>') return undefined
    const isQuoted = first === '"' || first === "'"
    const key = isQuoted ? this.#quoted(-1) : this.#plain(inFlow)
    while (text[this.#at] === ' ') this.#at++
    if (text[this.#at] !== ':' || !((inFlow && isQuoted) || isBlank(text[this.#at + 1]))) return undefined
    if (key === '<<' || this.#at - start > LONGEST_KEY || (isQuoted && text.slice(start, this.#at).includes('\n')))
      throw UNCOMMON
    this.#at++
    return key
  }

  /** Anything but a block map or list. It must end its line. */
  #value(indent: number, depth: number): Json {
    const first = this.#text[this.#at]
    if (first === '|' || first === '>') return this.#block(indent)
    if (first === '{' || first === '[' || first === '"' || first === "'") {
      const value = this.#flowValue(indent, depth)
      if (!this.#skipGap()) throw UNCOMMON
      return value
    }
    const start = this.#at
    this.#plain(false)
    for (;;) {
      const end = this.#end
      if (!this.#skipGap()) throw UNCOMMON
      if (this.#column() <= indent) return plainValue(foldLines(this.#text.slice(start, end)))
      if (this.#text.slice(end, this.#at).includes('#')) throw UNCOMMON
      this.#restOfPlain(false)
    }
  }

  #flowValue(indent: number, depth: number): Json {
    const first = this.#text[this.#at]
    if (first === '"' || first === "'") return this.#quoted(indent)
    if (first === '{') return this.#flowMap(indent, depth + 1)
    if (first === '[') return this.#flowList(indent, depth + 1)
    return plainValue(this.#plain(true))
  }

  #flowMap(indent: number, depth: number): JsonObject {
    const map: JsonObject = new Map()
    const places = this.#placesOf(map, depth)
    this.#at++
    while (this.#nextInFlow(indent) !== '}') {
      const keyStart = this.#at
      const key = this.#key(true)
      if (key === undefined || map.has(key)) throw UNCOMMON
      const keyEnd = this.#end
      this.#nextInFlow(indent)
      const start = this.#at
      map.set(key, this.#flowValue(indent, depth))
      places.set(key, { keyStart, keyEnd, start, end: this.#end })
      this.#passComma(indent, '}')
    }
    this.#end = ++this.#at
    return map
  }

  #flowList(indent: number, depth: number): Json[] {
    const items: Json[] = []
    const places = this.#placesOf(items, depth)
    this.#at++
    while (this.#nextInFlow(indent) !== ']') {
      const start = this.#at
      items.push(this.#flowValue(indent, depth))
      places.set(items.length - 1, { keyStart: start, keyEnd: this.#end, start, end: this.#end })
      this.#passComma(indent, ']')
    }
    this.#end = ++this.#at
    return items
  }

  #passComma(indent: number, closer: string): void {
    const next = this.#nextInFlow(indent)
    if (next === ',') this.#at++
    else if (next !== closer) throw UNCOMMON
  }

  #nextInFlow(indent: number): string | undefined {
    const from = this.#at
    const isOnNewLine = this.#skipGap()
    if (isOnNewLine && (this.#column() <= indent || this.#text.slice(from, this.#at).includes('#'))) throw UNCOMMON
    return this.#text[this.#at]
  }

  /** One line of a scalar without quotes. */
  #plain(inFlow: boolean): string {
    const start = this.#at
    const first = this.#text[start]
    const second = this.#text[start + 1]
    if (first === undefined || ',[]{}#&*!|>%@`?:'.includes(first)) throw UNCOMMON
    if (first === '-' && (isBlank(second) || isFlowMark(second))) throw UNCOMMON
    this.#restOfPlain(inFlow)
    return this.#text.slice(start, this.#end)
  }

  #restOfPlain(inFlow: boolean): void {
    const text = this.#text
    let end = this.#at
    for (let at = end; at < text.length; at++) {
      const char = text[at]
      if (char === ' ') continue
      if (char === '\n' || char === '\r' || (char === '#' && at > end) || (inFlow && isFlowMark(char))) break
      if (char === ':' && makesKey(text[at + 1], inFlow)) break
      if (char === '\t') throw UNCOMMON
      end = at + 1
    }
    if (end === this.#at) throw UNCOMMON
    this.#at = end
    this.#end = end
  }

  #quoted(indent: number): string {
    const text = this.#text
    const quote = text[this.#at]
    let at = this.#at + 1
    for (; text[at] !== quote || (quote === "'" && text[at + 1] === "'"); at++) {
      if (at >= text.length || text[at] === '\t') throw UNCOMMON
      if (text[at] === (quote === '"' ? '\\' : "'")) at++
    }
    const raw = text.slice(this.#at + 1, at)
    if (
      raw.includes('\n') &&
      [...`${raw}"`.matchAll(/\n( *)[^ \r\n]/g)].some(([, spaces = '']) => spaces.length <= indent)
    )
      throw UNCOMMON
    const value = quote === '"' ? unescaped(raw) : foldLines(raw).replaceAll("''", "'")
    if (value === undefined) throw UNCOMMON
    this.#at = at + 1
    this.#end = at + 1
    return value
  }

  #block(indent: number): string {
    const text = this.#text
    const header = /([|>])(-?) *\r?\n(?=(?:\r?\n)*( +)[^ \t\r\n])/y
    header.lastIndex = this.#at
    const [, style, strips, margin = ''] = header.exec(text) ?? []
    if (!style || margin.length <= indent) throw UNCOMMON
    const lines: string[] = []
    for (this.#at = header.lastIndex; this.#at < text.length; ) {
      const end = text.indexOf('\n', this.#at) + 1 || text.length
      const line = text.slice(this.#at, end).replace(/\r?\n$/, '')
      if (!line.startsWith(margin) && /[^ ]/.test(line)) break
      lines.push(line.slice(margin.length))
      if (line.length > margin.length) this.#end = end
      this.#at = end
    }
    while (lines.at(-1) === '') lines.pop()
    if (!/[^ \t]/.test(lines.at(-1) ?? '')) throw UNCOMMON
    this.#lineStart = this.#at
    this.#skipGap()
    return (style === '|' ? lines.join('\n') : foldBlock(lines)) + (strips ? '' : '\n')
  }

  /** Skips blanks and comments. Says whether that has left the line. */
  #skipGap(): boolean {
    const text = this.#text
    const lineStart = this.#lineStart
    for (; this.#at < text.length; this.#at++) {
      const char = text[this.#at]
      if (char === '\n') this.#lineStart = this.#at + 1
      else if (char === '\t') throw UNCOMMON
      else if (char === '#' && isBlank(text[this.#at - 1]))
        this.#at = (text.indexOf('\n', this.#at) + 1 || text.length + 1) - 2
      else if (char !== ' ' && char !== '\r') return this.#lineStart > lineStart
    }
    return true
  }
}
