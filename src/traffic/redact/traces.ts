import { entryOf } from '../../core/collections.ts'
import { TRACEABLE_LENGTH } from '../../secrets/strength.ts'

interface Trace {
  standIn: string
  /** The characters that would make it a part of a longer word. A generated secret has none, and is found anywhere. */
  wordCharacter: RegExp | undefined
}

/** A number for the first characters of every text that is looked for. */
export function hashAt(text: string, at: number): number {
  let hash = 0
  for (let index = at; index < at + TRACEABLE_LENGTH; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x9e3779b1)
  return hash >>> 2
}

/** Finds known secrets in any text, in a time that does not grow with their number. */
export class Traces {
  readonly #traces = new Map<string, Trace>()
  /** The lengths of the spellings, longest first, by the hash of their beginning. */
  readonly #lengths = new Map<number, number[]>()

  has(spelling: string): boolean {
    return this.#traces.has(spelling)
  }

  add(spelling: string, trace: Trace): void {
    if (spelling.length < TRACEABLE_LENGTH || this.has(spelling)) return
    this.#traces.set(spelling, trace)
    const lengths = entryOf(this.#lengths, hashAt(spelling, 0), () => [])
    if (lengths.includes(spelling.length)) return
    lengths.push(spelling.length)
    lengths.sort((a, b) => b - a)
  }

  replaceIn(text: string): string {
    if (this.#traces.size === 0) return text
    let result = ''
    let copied = 0
    for (let at = 0; at + TRACEABLE_LENGTH <= text.length; at++) {
      const found = this.#foundAt(text, at)
      if (!found) continue
      result += text.slice(copied, at) + found.standIn
      copied = found.end
      at = copied - 1
    }
    return result + text.slice(copied)
  }

  #foundAt(text: string, start: number): { standIn: string; end: number } | undefined {
    const lengths = this.#lengths.get(hashAt(text, start))
    if (!lengths) return undefined
    for (const length of lengths) {
      const end = start + length
      const trace = end <= text.length ? this.#traces.get(text.slice(start, end)) : undefined
      if (trace && standsAlone(text, start, end, trace)) return { standIn: trace.standIn, end }
    }
    return undefined
  }
}

function standsAlone(text: string, start: number, end: number, { wordCharacter }: Trace): boolean {
  if (!wordCharacter) return true
  const before = text.slice(Math.max(0, start - 'redacted-'.length), start)
  if (before === 'redacted-' || wordCharacter.test(text.charAt(end))) return false
  // An escape ends in a letter or a digit, and may yet stand for a blank or a sign.
  return !wordCharacter.test(before.slice(-1)) || /(%[\dA-Fa-f]{2}|\\[nrt]|\\u[\dA-Fa-f]{4})$/.test(before)
}
