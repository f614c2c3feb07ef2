/** When something was seen in a numbered series, in room that grows with the logarithm of its count. */
export interface Timeline {
  count: number
  last: number
  /** Some of the sightings that began a run: the count with each, and its position. The first is always there. */
  marks: [count: number, position: number][]
}

/** A moment from which on something was seen more often than chance explains. */
export interface Onset {
  /** The sightings, and all of the series, before that moment and from it on. */
  before: Rate
  since: Rate
  /** Of so great a rise, had nothing changed. */
  chance: number
}

export interface Rate {
  seen: number
  of: number
}

export const newTimeline = (): Timeline => ({ count: 0, last: 0, marks: [] })

const THIN_ABOVE = 24
/** Every later mark is another try, so each must be far less likely than the first. */
const CHANCE = { ofFirst: 0.1, ofLater: 0.002 }

export function note(timeline: Timeline, position: number): void {
  const { marks } = timeline
  timeline.count++
  if (marks.length === 0 || position > timeline.last + 1) marks.push([timeline.count, position])
  timeline.last = position
  if (marks.length > THIN_ABOVE) dropOneMark(timeline)
}

/** A mark can go if its neighbours are close, for their age. */
function dropOneMark({ marks, count }: Timeline): void {
  const ageOf = (index: number): number => count + 1 - (marks[index]?.[0] ?? 0)
  const needless = marks.findIndex(
    (_, index) => index > 0 && index < marks.length - 1 && ageOf(index - 1) <= 2 * ageOf(index + 1),
  )
  if (needless > 0) marks.splice(needless, 1)
}

/** How many sightings came after a position. Between two marks they are taken to be evenly spread. */
export function countSince({ count, last, marks }: Timeline, position: number): number {
  const index = marks.findLastIndex(([, at]) => at <= position)
  if (index < 0 || position >= last) return index < 0 ? count : 0
  const [ordinal, at] = marks[index] as [number, number]
  const [nextOrdinal, nextAt] = marks[index + 1] ?? [count, last]
  return count - ordinal - Math.floor(((nextOrdinal - ordinal) * (position - at)) / (nextAt - at))
}

/** The moments at which the rate rose, the surest first. `lead` more came before the series, without a sighting. */
export function onsetsOf({ count, marks }: Timeline, length: number, lead = 0): Onset[] {
  const candidates = marks.map(([ordinal, position]): Onset => {
    const before = { seen: ordinal - 1, of: lead + position - 1 }
    const since = { seen: count - before.seen, of: length - position + 1 }
    return { before, since, chance: chanceOfRise(before, since) }
  })
  return candidates
    .filter(({ chance }, index) => chance < (index === 0 ? CHANCE.ofFirst : CHANCE.ofLater))
    .sort((a, b) => a.chance - b.chance)
}

/** Fisher's exact test: the chance that so many of the sightings, or more, come late if their rate never changed. */
export function chanceOfRise(before: Rate, since: Rate): number {
  const seen = before.seen + since.seen
  const all = before.of + since.of
  if (since.seen * all <= seen * since.of) return 1
  let chance = 0
  for (let late = since.seen; late <= Math.min(seen, since.of); late++) {
    const term = Math.exp(logChoose(since.of, late) + logChoose(before.of, seen - late) - logChoose(all, seen))
    chance += term
    if (term <= chance * 1e-6) break
  }
  return chance
}

const logChoose = (from: number, chosen: number): number =>
  logFactorial(from) - logFactorial(chosen) - logFactorial(from - chosen)

/** Stirling's series, which is right to three digits from 2 on. */
const logFactorial = (n: number): number =>
  n < 2 ? 0 : n * Math.log(n) - n + Math.log(2 * Math.PI * n) / 2 + 1 / (12 * n)
