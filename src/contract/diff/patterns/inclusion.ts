import { Automaton } from './automaton.ts'
import { LAST_CHAR } from './parse.ts'

/** The texts that match all of some patterns, and have a length in a range. */
export interface Texts {
  patterns: string[]
  least: number
  most: number
}

/** A text that shows the answer to be no, or whether it is yes or cannot be told. */
export type Inclusion = { counterexample: string } | 'included' | 'unknown'

const MOST_STEPS = 200_000
/** An example is easier to read with these, where they will do. */
const PLAIN_CHARS = [...'a0A-'].map((char) => char.charCodeAt(0))

/** Whether a pattern matches all of some texts. Tries the shortest first, one for each way that the patterns can go. */
export function inclusionOf({ patterns, least, most }: Texts, pattern: string): Inclusion {
  const judge = Automaton.of(pattern)
  if (!judge) return 'unknown'
  const known = patterns.flatMap((each) => Automaton.of(each) ?? [])
  const found = search(judge, known, least, most)
  return typeof found === 'object' && known.length < patterns.length ? 'unknown' : found
}

function search(judge: Automaton, others: Automaton[], least: number, most: number): Inclusion {
  const automata = [judge, ...others]
  const alphabet = alphabetOf(automata)
  const queue = [{ text: '', length: 0, positions: automata.map(({ start }) => start) }]
  const seen = new Set<string>()
  for (const [tried, { text, length, positions }] of queue.entries()) {
    if (tried * alphabet.length > MOST_STEPS || length > most) return length > most ? 'included' : 'unknown'
    const positionOf = (index: number): number[] => positions[index] as number[]
    const [isJudgedWell, ...fits] = automata.map((each, index) => each.accepts(positionOf(index), length === 0))
    if (length >= least && !isJudgedWell && fits.every(Boolean)) return { counterexample: text }
    const steps = automata.map((each, index) => each.stepFrom(positionOf(index), length === 0))
    for (const char of alphabet) {
      const next = steps.map((step) => step(char))
      const key = `${Math.min(length + 1, least)} ${next.join(' ')}`
      if (seen.has(key)) continue
      seen.add(key)
      queue.push({ text: text + String.fromCodePoint(char), length: length + 1, positions: next })
    }
  }
  return 'included'
}

/** At least one character of each run that all the automata treat alike. */
function alphabetOf(automata: Automaton[]): number[] {
  const edges = automata.flatMap(({ edges }) => edges).filter((char) => char <= LAST_CHAR)
  const visible = edges.filter((char) => char > 0x20 && char < 0x7f)
  return [...new Set([...PLAIN_CHARS, ...visible, ...edges])]
}
