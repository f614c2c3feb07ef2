// That something has not happened yet is not enough: other data will have more of everything.
import type { Facts } from '../facts.ts'

/** Where so many things had exactly 1, a zero would have shown up too if there could be one. */
const MANY_ONES = 8

/** Whether the numbers or lengths at a place have kept clear of zero by more than luck. */
export function isClearOfZero({ sizes, reached, wasBlank }: Facts): boolean {
  if (!sizes || wasBlank) return false
  const { low, high, ones } = sizes
  if (ones >= MANY_ONES) return true
  // Spread evenly from zero, this many values would leave such a gap once in three thousand times.
  return low >= 3 && (low / high) * reached[2] >= 8
}

/** The chance that `drawn` things all have a trait by luck, where `having` of `all` things do. */
export function chanceThatAllHave(drawn: number, having: number, all: number): number {
  let chance = 1
  for (let index = 0; index < Math.min(drawn, having); index++) chance *= Math.min(1, (having - index) / (all - index))
  return chance
}
