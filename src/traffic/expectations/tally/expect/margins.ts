// That something has not happened yet is not enough: other data will have more of everything.
import type { Facts } from '../facts.ts'

/** Where so many things had the very lowest value, it is a floor: a zero would have shown up too if there could be one. */
const AT_FLOOR = { nextToZero: 8, further: 5 }

/** Whether the numbers or lengths at a place have kept clear of zero by more than luck. */
export function isClearOfZero({ sizes, reached, wasBlank }: Facts): boolean {
  if (!sizes || wasBlank) return false
  const { low, high, lowest } = sizes
  if (lowest >= (low < 3 ? AT_FLOOR.nextToZero : AT_FLOOR.further)) return true
  // Spread evenly from zero, this many values would leave such a gap once in three thousand times.
  return low >= 3 && (low / high) * reached[2] >= 8
}

/** The chance that `drawn` things all have a trait by luck, where `having` of `all` things do. */
export function chanceThatAllHave(drawn: number, having: number, all: number): number {
  let chance = 1
  for (let index = 0; index < Math.min(drawn, having); index++) chance *= Math.min(1, (having - index) / (all - index))
  return chance
}
