// That something has not happened yet is not enough: other data will have more of everything.
import type { JsonNumber } from '../../../../core/json/json.ts'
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

/** With so many steps in its range, one number hardly falls on zero by chance, though one in a long list may. */
const MANY_STEPS = 1000
const LEAST_SAMPLES = 30

/** A small count has started at one if each of its values has come so often on average, and the lowest nearly so. */
const OF_EACH_COUNT = { average: 5, lowest: 4 }

/** Whether one number will hardly be zero. That takes less evidence than for all the numbers of a list. */
export function isHardlyEverZero({ sizes, reached }: Facts, example: JsonNumber): boolean {
  if (!sizes || reached[2] < LEAST_SAMPLES) return false
  if (sizes.low < 3) return reached[2] >= OF_EACH_COUNT.average * sizes.high && sizes.lowest >= OF_EACH_COUNT.lowest
  const decimals = /\.(\d+)$/.exec(example.text)?.[1]?.length ?? 0
  return sizes.high * 10 ** decimals >= MANY_STEPS
}

/** The chance that a long list of healthy data has no item with a trait. */
const NO_ITEM_BY_LUCK = 1e-4

/** The length from which a list has some item with a trait, where `having` of `all` things have it. */
export function lengthWithSome(having: number, all: number, shareHere: number): number {
  const lengthAt = (share: number): number => Math.ceil(Math.log(NO_ITEM_BY_LUCK) / Math.log(1 - share))
  const share = Math.min(shareHere, having / all)
  if (share <= 0.5) return lengthAt(share)
  // A share above a half is trusted only as far as its samples go: each item that lacks the trait makes the next likelier to.
  let length = 0
  for (let chance = 1; chance > NO_ITEM_BY_LUCK && length < lengthAt(0.5); length++)
    chance *= (all - having + 1 + length) / (all + 2 + length)
  return Math.max(length, lengthAt(Math.min(share, 0.75)))
}

/** The chance that `drawn` things all have a trait by luck, where `having` of `all` things do. */
export function chanceThatAllHave(drawn: number, having: number, all: number): number {
  let chance = 1
  for (let index = 0; index < Math.min(drawn, having); index++) chance *= Math.min(1, (having - index) / (all - index))
  return chance
}
