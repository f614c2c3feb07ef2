import { entryOf } from '../collections.ts'

const pairAt = (text: string, at: number): number => text.charCodeAt(at) * 65_536 + text.charCodeAt(at + 1)

/** Finds any of a great many texts, or of very long ones, for which a regular expression would be too large. */
export class TextSet {
  readonly #texts = new Set<string>()
  /** The lengths of the texts, longest first, keyed by their first two characters. */
  readonly #lengths = new Map<number, number[]>()

  get size(): number {
    return this.#texts.size
  }

  add(text: string): void {
    const lengths = entryOf(this.#lengths, pairAt(text, 0), () => [])
    this.#texts.add(text)
    if (lengths.includes(text.length)) return
    lengths.push(text.length)
    lengths.sort((a, b) => b - a)
  }

  /** Where several texts begin at the same place, the longest is replaced. */
  replaceIn(text: string, replacement: string): string {
    let result = ''
    let copied = 0
    for (let at = 0; at < text.length && this.size > 0; at++) {
      const fits = (length: number): boolean =>
        at + length <= text.length && this.#texts.has(text.slice(at, at + length))
      const length = this.#lengths.get(pairAt(text, at))?.find(fits)
      if (!length) continue
      result += text.slice(copied, at) + replacement
      copied = at + length
      at = copied - 1
    }
    return result + text.slice(copied)
  }
}
