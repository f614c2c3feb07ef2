import { createHash } from 'node:crypto'

const WORDS = ['amber', 'Birch', 'cedar', 'delta', 'ember', 'fjord', 'grove', '2048', 'ivory', 'zephyr']

/** Makes up data. The same seed gives the same. */
export function otherData(seed) {
  let draws = 0
  const below = (limit) => createHash('sha256').update(`${seed} ${draws++}`).digest().readUInt32BE() % limit
  const word = () => WORDS[below(WORDS.length)]
  /** From one to `most` names, no two alike. */
  const names = (most) => Array.from({ length: 1 + below(most) }, (_, index) => `${word()}-${index}`)
  return { below, word, names }
}
