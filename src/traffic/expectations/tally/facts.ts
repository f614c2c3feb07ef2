import { type Json, JsonNumber } from '../../../core/json/json.ts'
import { digestOf } from '../../../core/text/digest.ts'
import { shortened, Variety } from './variety.ts'

/** How much there is at a place. Blank is an empty text, list or object, false, and a number that is not above zero. */
export const LEVEL = { absent: 0, null: 1, blank: 2, filled: 3 } as const

export function levelOf(value: Json | undefined): number {
  if (value === undefined) return LEVEL.absent
  if (value === null) return LEVEL.null
  return isFilled(value) ? LEVEL.filled : LEVEL.blank
}

function isFilled(value: Exclude<Json, null>): boolean {
  if (typeof value === 'string') return value.trim() !== ''
  if (typeof value === 'boolean') return value
  if (value instanceof JsonNumber) return value.value > 0
  return (value instanceof Map ? value.size : value.length) > 0
}

export const isUnsetText = (text: string): boolean => text === '0' || text.endsWith('UNSPECIFIED')

const MOST_THINGS = 256

/** What all answers have shown at one place. It has no value of theirs but the rough size of numbers. */
export interface Facts {
  /** A short digest of its name, by which the same field is known in other operations. */
  label: number
  /** How many values it has had, repeats included, and how many of them were objects. */
  values: number
  objects: number
  /** The lowest level of those values. */
  least: number
  wasBlank: boolean
  /** It has had the number 0, or a text that is how gRPC spells a 64-bit integer or an enum that is not set. */
  wasUnset?: true
  /** The types of those that were not null, as bits. */
  types: number
  /** How many different things had at least each level here: null, blank and filled. */
  reached: [there: number, set: number, filled: number]
  /** How many different objects it has held. */
  holders: number
  /** Of its positive numbers or its lists' lengths: the range to one digit, and how many different things had exactly the lowest. */
  sizes?: { low: number; high: number; lowest: number }
  /** Its numbers are secrets, so it has no `sizes`. */
  isHidden?: true
  /** For a time: by the id of each time beside it, how many different things had that one no later, or -1 after an exception. */
  after?: Record<number, number>
  /** The things that have stood here, if they are things of their own: whole answers, items, and objects with an id. */
  things?: Variety
}

export const labelOf = (name: string): number => shortened(digestOf(name))

export const newFacts = (label: number): Facts => ({
  label,
  values: 0,
  objects: 0,
  least: LEVEL.filled,
  wasBlank: false,
  types: 0,
  reached: [0, 0, 0],
  holders: 0,
})

export const thingsAt = (facts: Facts): Variety => (facts.things ??= new Variety(MOST_THINGS))

/** `isNew` says that the thing which has the value was not counted before. An exception counts either way. */
export function noteValue(facts: Facts, value: Json, level: number, isNew: boolean): void {
  facts.values++
  facts.types |= typeBitOf(value)
  if (level === LEVEL.blank) facts.wasBlank = true
  if (typeof value === 'string' ? isUnsetText(value) : value instanceof JsonNumber && value.value === 0)
    facts.wasUnset = true
  if (level < facts.least) facts.least = level
  if (isNew) for (let index = 0; index < level; index++) facts.reached[index] = (facts.reached[index] as number) + 1
}

function typeBitOf(value: Json): number {
  if (typeof value === 'string') return 1
  if (value instanceof JsonNumber) return 2
  return value === null ? 0 : 4
}

export const hasOneType = ({ types }: Facts): boolean => types === 1 || types === 2 || types === 4

export const isText = ({ types }: Facts): boolean => types === 1

const roughly = (size: number): number => Number(size.toPrecision(1))

export function noteSize(facts: Facts, size: number, isNew: boolean): void {
  if (facts.isHidden || !(size > 0 && size < 1e300)) return
  facts.sizes ??= { low: roughly(size), high: roughly(size), lowest: 0 }
  const { sizes } = facts
  // Rounding is slow, so it waits for a size that is well out of the range.
  if (size < sizes.low * 0.9 && roughly(size) < sizes.low) Object.assign(sizes, { low: roughly(size), lowest: 0 })
  if (size > sizes.high * 1.5) sizes.high = roughly(size)
  if (size === sizes.low && isNew) sizes.lowest++
}

/** Both may have seen the same things, so the greater count stands for the two. */
export function absorbFacts(facts: Facts, other: Facts): void {
  facts.values += other.values
  facts.objects += other.objects
  facts.least = Math.min(facts.least, other.least)
  facts.wasBlank ||= other.wasBlank
  facts.wasUnset ||= other.wasUnset
  facts.types |= other.types
  facts.holders = Math.max(facts.holders, other.holders)
  facts.reached = facts.reached.map((count, index) => Math.max(count, other.reached[index] ?? 0)) as Facts['reached']
  for (const size of other.sizes ? [other.sizes.low, other.sizes.high] : []) noteSize(facts, size, false)
  if (other.isHidden) Object.assign(facts, { sizes: undefined, isHidden: true })
  if (other.things) thingsAt(facts).absorb(other.things)
  for (const [key, count] of Object.entries(other.after ?? {})) {
    const own = facts.after?.[Number(key)] ?? 0
    facts.after = { ...facts.after, [key]: own < 0 || count < 0 ? -1 : Math.max(own, count) }
  }
}

export type StoredFacts = Omit<Facts, 'things'> & { things?: string }

export const restoreFacts = ({ things, ...rest }: StoredFacts): Facts => ({
  ...rest,
  things: things === undefined ? undefined : new Variety(MOST_THINGS, things),
})
