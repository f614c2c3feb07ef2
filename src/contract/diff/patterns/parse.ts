/** Code points, both ends included. */
export type Ranges = [first: number, last: number][]

export type Pattern =
  | { is: 'chars'; ranges: Ranges }
  | { is: 'start' | 'end' }
  | { is: 'sequence' | 'choice'; parts: Pattern[] }
  | { is: 'repeat'; part: Pattern; least: number; most: number }

export const LAST_CHAR = 0x10ffff
const MOST_LENGTH = 2000

const codeOf = (char: string): number => char.codePointAt(0) as number
/** Each two characters are the ends of a range. */
const rangesOf = (ends: string): Ranges => (ends.match(/../gs) ?? []).map((two) => [codeOf(two), codeOf(two.slice(1))])

const CLASSES: Record<string, Ranges> = {
  d: rangesOf('09'),
  w: rangesOf('09AZ__az'),
  s: rangesOf('\t\r  \xa0\xa0\u1680\u1680\u2000\u200a\u2028\u2029\u202f\u202f\u205f\u205f\u3000\u3000\ufeff\ufeff'),
}
const CONTROLS: Record<string, string> = { t: '\t', n: '\n', v: '\v', f: '\f', r: '\r' }
const LINE_ENDS = rangesOf('\n\n\r\r\u2028\u2029')

function outside(ranges: Ranges): Ranges {
  const gaps: Ranges = []
  let next = 0
  for (const [first, last] of ranges.toSorted(([a], [b]) => a - b)) {
    if (first > next) gaps.push([next, first - 1])
    next = Math.max(next, last + 1)
  }
  return next > LAST_CHAR ? gaps : [...gaps, [next, LAST_CHAR]]
}

class Unsupported extends Error {}

/**
 * A JavaScript pattern as a tree. Undefined if it is wrong, or uses what an automaton cannot do or we do not know:
 * look-arounds, back references, word boundaries and Unicode properties.
 */
export function parsePattern(text: string): Pattern | undefined {
  if (text.length > MOST_LENGTH) return undefined
  try {
    return new Parser(text).whole()
  } catch (error) {
    if (error instanceof Unsupported) return undefined
    throw error
  }
}

class Parser {
  #rest: string

  constructor(text: string) {
    this.#rest = text
  }

  whole(): Pattern {
    const pattern = this.#choice()
    if (this.#rest) throw new Unsupported()
    return pattern
  }

  #take(token: RegExp): RegExpExecArray | null {
    const match = token.exec(this.#rest)
    if (match) this.#rest = this.#rest.slice(match[0].length)
    return match
  }

  #expect(token: RegExp): string {
    const match = this.#take(token)
    if (!match) throw new Unsupported()
    return match[0]
  }

  #choice(): Pattern {
    const parts = [this.#sequence()]
    while (this.#take(/^\|/)) parts.push(this.#sequence())
    return { is: 'choice', parts }
  }

  #sequence(): Pattern {
    const parts: Pattern[] = []
    while (/^[^|)]/.test(this.#rest)) parts.push(this.#repeated(this.#atom()))
    return { is: 'sequence', parts }
  }

  #repeated(part: Pattern): Pattern {
    const match = this.#take(/^(?:([*+?])|\{(\d+)(,?)(\d*)\})\??/)
    if (!match) return part
    const [, sign, least, comma, most] = match
    if (sign) return { is: 'repeat', part, least: sign === '+' ? 1 : 0, most: sign === '?' ? 1 : Infinity }
    return { is: 'repeat', part, least: Number(least), most: Number(comma ? most || Infinity : least) }
  }

  #atom(): Pattern {
    if (this.#take(/^\^/)) return { is: 'start' }
    if (this.#take(/^\$/)) return { is: 'end' }
    if (this.#take(/^\./)) return { is: 'chars', ranges: outside(LINE_ENDS) }
    if (this.#take(/^\[/)) return { is: 'chars', ranges: this.#class() }
    if (this.#take(/^[*+?]/)) throw new Unsupported()
    if (!this.#take(/^\((\?:|\?<\w+>)?/)) return { is: 'chars', ranges: this.#char() }
    const group = this.#choice()
    this.#expect(/^\)/)
    return group
  }

  #class(): Ranges {
    const isNegated = this.#take(/^\^/)
    const ranges: Ranges = []
    while (!this.#take(/^\]/)) {
      const from = this.#char()
      if (!this.#take(/^-(?!\])/)) {
        ranges.push(...from)
        continue
      }
      const to = this.#char()
      const [first, last] = [onlyCharIn(from), onlyCharIn(to)]
      // Beside a class such as \w, a hyphen stands for itself.
      if (first === undefined || last === undefined) ranges.push(...from, ...rangesOf('--'), ...to)
      else ranges.push([first, last])
    }
    return isNegated ? outside(ranges) : ranges
  }

  #char(): Ranges {
    const letter = this.#take(/^\\([dws])/i)?.[1]
    if (letter) return CLASSES[letter] ?? outside(CLASSES[letter.toLowerCase()] as Ranges)
    const hex = this.#take(/^\\(?:x([\da-fA-F]{2})|u((?![dD][89a-fA-F])[\da-fA-F]{4}))/)
    const code = hex ? Number.parseInt(hex[1] ?? hex[2] ?? '', 16) : codeOf(this.#literal())
    return [[code, code]]
  }

  #literal(): string {
    if (!this.#take(/^\\/)) return this.#expect(/^./su)
    const escaped = this.#expect(/^([tnvfr]|[^a-zA-Z\d])/u)
    return CONTROLS[escaped] ?? escaped
  }
}

const onlyCharIn = ([only, ...others]: Ranges): number | undefined =>
  only && others.length === 0 && only[0] === only[1] ? only[0] : undefined
