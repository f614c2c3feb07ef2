// Tells a time that moves with the clock from a fixed one, by how far those in its place have been from their requests.
import { DAY } from '../../expr/date/specifiers.ts'
import { isVolatileName } from '../values.ts'
import type { SentTime } from './places.ts'
import { HOUR, MINUTE, SECOND, type SpeltTime } from './spelling.ts'

type Range = [low: number, high: number]

/** Times that all lay at one distance from their requests. */
interface Distance {
  /** What the distance can be, going by all of them. */
  offsets: Range
  count: number
  /** How often the time was later than any before. */
  advances: number
  grain: number
  /** When the first and the last were sent. */
  sent: Range
  /** How far the times moved meanwhile. The times themselves are not kept, since one may be a secret. */
  moved: number
  /** From the last request to the latest of the times. */
  ahead: number
}

/** All that has been seen of the times in one place of an operation's requests. */
export interface Distances {
  count: number
  seen: Distance[]
}

/** How a time follows the clock. */
export interface Movement {
  offsetMs: number
  grain: number
}

const MOST_DISTANCES = 12
/** A request is noted a little after its client has read the clock: as a rule, and at the most. */
const DELAY = { usual: 3 * SECOND, most: 30 * SECOND }
const SHARE = { most: 0.8, some: 0.2 }

/** A time on the full hour may stand for any moment of that hour. */
const apparentGrain = ({ ms, zoneMs = 0, grain }: SpeltTime): number =>
  [DAY, HOUR, MINUTE, SECOND].find((unit) => unit > grain && (ms + zoneMs) % unit === 0) ?? grain

const offsetsOf = (ms: number, grain: number, now: number, delay: number): Range => [
  ms - now - delay,
  ms + grain - now + delay,
]

function overlap(a: Range, b: Range): Range | undefined {
  const [low, high] = [Math.max(a[0], b[0]), Math.min(a[1], b[1])]
  return low <= high ? [low, high] : undefined
}

/** The commonest that a time fits. */
function distanceOf({ seen }: Distances, time: SpeltTime, now: number): Distance | undefined {
  const own = offsetsOf(time.ms, apparentGrain(time), now, DELAY.most)
  return seen.filter(({ offsets }) => overlap(offsets, own)).sort((a, b) => b.count - a.count)[0]
}

export function noteDistance(distances: Distances, time: SpeltTime, now: number): void {
  const grain = apparentGrain(time)
  const offsets = offsetsOf(time.ms, grain, now, DELAY.most)
  const known = distanceOf(distances, time, now)
  distances.count++
  if (!known) {
    const rarest = distances.seen.toSorted((a, b) => a.count - b.count)[0]
    if (distances.seen.length >= MOST_DISTANCES) distances.seen = distances.seen.filter((each) => each !== rarest)
    distances.seen.push({ offsets, count: 1, advances: 0, grain, sent: [now, now], moved: 0, ahead: time.ms - now })
    return
  }
  const latest = known.sent[1] + known.ahead
  const advance = Math.max(0, Math.round(time.ms - latest))
  known.offsets = overlap(known.offsets, offsets) as Range
  known.count++
  known.advances += Math.sign(advance)
  known.grain = Math.min(known.grain, grain)
  known.sent = [Math.min(known.sent[0], now), Math.max(known.sent[1], now)]
  known.moved += advance
  known.ahead = latest + advance - known.sent[1]
}

/** The number in a range that a person would most likely have chosen. */
function roundestIn([low, high]: Range): number {
  if (low <= 0 && high >= 0) return 0
  const nearest = (unit: number): number => (low > 0 ? Math.ceil(low / unit) : Math.floor(high / unit)) * unit
  const units = [DAY, HOUR, 15 * MINUTE, MINUTE, 10 * SECOND, SECOND]
  return units.map(nearest).find((offset) => offset >= low && offset <= high) ?? low
}

/** Whether a distance is so round that a fixed time would hardly lie at it by chance. */
function isChosen(offsetMs: number, grain: number): boolean {
  const size = Math.abs(offsetMs)
  if (size === 0 || grain > MINUTE) return size === 0
  if (size <= 10 * MINUTE) return grain <= SECOND && size % MINUTE === 0
  return size <= 400 * DAY && size % (size < DAY ? 15 * MINUTE : HOUR) === 0
}

/** How a time that was sent at `now` follows the clock. Undefined for one that is fixed, or not shown to be otherwise. */
export function movementOf(time: SentTime, now: number, distances: Distances | undefined): Movement | undefined {
  const grain = Math.max(time.grain, time.ms % SECOND === 0 ? SECOND : 1)
  const plain = { offsetMs: roundestIn(offsetsOf(time.ms, grain, now, DELAY.usual)), grain: time.grain }
  // A signed request's own time is refused once it is old.
  const isStamp = isVolatileName(time.name) && grain <= SECOND && Math.abs(time.ms - now) < MINUTE
  if (!distances || distances.count <= 1) return isStamp || isPresent(time, plain.offsetMs) ? plain : undefined
  const distance = distanceOf(distances, time, now)
  if (!distance) return undefined
  const share = distance.count / distances.count
  const isRound = isChosen(plain.offsetMs, grain)
  if (hasKeptPace(distance, share, isRound)) {
    const own = offsetsOf(time.ms, distance.grain, now, DELAY.usual)
    return { offsetMs: roundestIn(overlap(own, distance.offsets) ?? own), grain: distance.grain }
  }
  return share >= SHARE.most && (isStamp || (isRound && couldNotMove(distance, grain))) ? plain : undefined
}

/** With no other to go by, a time must be that of its request to the second, in its own zone. */
function isPresent({ grain, zoneMs }: SpeltTime, offsetMs: number): boolean {
  const mayBeZone = zoneMs === undefined && Math.abs(offsetMs) <= 14 * HOUR && offsetMs % (15 * MINUTE) === 0
  return grain <= SECOND && (offsetMs === 0 || mayBeZone)
}

/** Whether the times have moved as far as the clock has, and too many of them for chance. */
function hasKeptPace({ advances, moved, sent, grain }: Distance, share: number, isRound: boolean): boolean {
  const elapsed = sent[1] - sent[0]
  const isCommon = share >= SHARE.some || (isRound && grain <= SECOND)
  const isEnough = share >= SHARE.most ? advances >= 1 : advances >= 2 && isCommon
  return isEnough && elapsed >= moved / 2 && moved >= elapsed / 2 - grain
}

/** Whether traffic was too short for a clock of this grain to show more than it did. Then nothing speaks against one. */
function couldNotMove({ advances, moved, sent, count }: Distance, grain: number): boolean {
  const elapsed = sent[1] - sent[0]
  if (grain > SECOND) return advances === 0 ? elapsed <= grain : moved <= grain && grain < HOUR
  const isQuick = elapsed <= DELAY.usual && moved <= DELAY.usual
  return isQuick && (advances > 0 || count <= 2 || elapsed <= 1.5 * grain)
}
