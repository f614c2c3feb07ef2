export const plural = (count: number, noun: string, many: string = `${noun}s`): string =>
  `${count} ${count === 1 ? noun : many}`

export const clip = (text: string, width: number): string =>
  text.length > width ? `${text.slice(0, width - 3)}...` : text

/** "a, b or c" */
export const either = (items: readonly string[]): string =>
  items.length > 1 ? `${items.slice(0, -1).join(', ')} or ${items.at(-1)}` : items.join('')

/** The lower-case words of a name in any style: `X-Api-Key`, `apiKey` and `api_key` all hold "api" and "key". */
export const wordsOf = (name: string): string[] =>
  (name.match(/\p{Lu}+(?!\p{Ll})|\p{Lu}?\p{Ll}+|\d+|\p{Lo}+/gu) ?? []).map((word) => word.toLowerCase())

/** Insertions, deletions, changes and swaps of neighbours needed to turn one text into the other. */
function editDistance(a: string, b: string): number {
  let twoUp: number[] = []
  let above = Array.from({ length: b.length + 1 }, (_, index) => index)
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    for (let j = 1; j <= b.length; j++) {
      const changed = (above[j - 1] as number) + (a[i - 1] === b[j - 1] ? 0 : 1)
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]
      const best = Math.min((above[j] as number) + 1, (row[j - 1] as number) + 1, changed)
      row.push(swapped ? Math.min(best, (twoUp[j - 2] as number) + 1) : best)
    }
    twoUp = above
    above = row
  }
  return above[b.length] as number
}

/** The candidate that `word` is most likely a misspelling of, if any is close. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined
  let limit = Math.min(3, Math.max(1, Math.floor(word.length / 3))) + 1
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) >= limit) continue
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase())
    if (distance < limit) [best, limit] = [candidate, distance]
  }
  return best
}

/** A hint for an unknown word: the near miss, or else the choices when they are few. */
export function suggest(word: string, candidates: Iterable<string>): string | undefined {
  const choices = [...candidates]
  const near = closest(word, choices)
  if (near !== undefined) return `did you mean "${near}"?`
  return choices.length > 0 && choices.length <= 20 ? `use ${either(choices)}` : undefined
}

/** A table's entry for a name that came from a user, who may well write "constructor". */
export const lookUp = <T>(table: Record<string, T>, name: string): T | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined

/** From 0 to 1: how much of two texts their common beginning and end make up. Cheaper than an edit distance. */
export function likeness(a: string, b: string): number {
  const shortest = Math.min(a.length, b.length)
  let start = 0
  while (start < shortest && a[start] === b[start]) start++
  let end = 0
  while (start + end < shortest && a[a.length - 1 - end] === b[b.length - 1 - end]) end++
  return (start + end) / (Math.max(a.length, b.length) || 1)
}
