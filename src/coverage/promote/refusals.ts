// What traffic says of a request that is now refused.
import type { TrafficMark } from '../../traffic/generated/suite.ts'
import { isNotThere } from '../../traffic/history/history.ts'
import { countSince, type Onset, onsetsOf, type Timeline } from '../../traffic/history/timeline.ts'
import { describeItems, type Item, pairOf } from '../../traffic/profile/items.ts'
import type { OperationProfile } from '../../traffic/profile/operation.ts'
import type { Sighting } from '../../traffic/profile/parameter.ts'
import type { Profile } from '../../traffic/profile/profile.ts'
import { regression, type Verdict } from './decision.ts'
import type { Failing } from './failing.ts'
import { describeOnset } from './variety.ts'

/** A silence of five usual gaps comes by chance less than once in a hundred times. */
const SILENCE = { usualGaps: 5, least: 20 }
/** A rise must be less likely than this: after the case was written and in its own operation, and otherwise. */
const CHANCE = { near: 0.05, far: 0.002 }
/** So many may come for a thing long after all others have left. */
const STRAGGLERS = 2
/** One thing that is asked for again and again after it has gone is no surge, unless it is this much of the traffic. */
const SURGE = { requests: 2, share: 0.1, answers: 3 }

/** Only silence since the case was written counts: traffic comes in bursts. A profile that was begun anew has no earlier count. */
function silenceOf({ count, last }: Sighting, written: number, now: number, noun: string): string | undefined {
  const until = Math.max(last, written <= now ? written : 0)
  const hasGone = now - until >= Math.max(SILENCE.least, (SILENCE.usualGaps * until) / count)
  return hasGone ? `was in ${count} of ${until} ${noun}, and in none of the ${now - until} since` : undefined
}

/** What a request asks for that traffic has stopped asking for: the whole operation, or some of its values. */
function vanished({ exchanges }: Profile, failing: Failing): { items: Item[]; evidence: string } | undefined {
  const { subject, items, since } = failing
  const { traffic, targets, name } = subject
  if (!traffic || !since) return undefined
  const ofWhole = silenceOf({ count: traffic.exchanges, last: traffic.last }, since.ofService, exchanges, 'exchanges')
  if (ofWhole) return { items: [], evidence: `${name} ${ofWhole}` }
  const gone = targets.among(items).flatMap((item) => {
    const [parameter, value] = pairOf(item)
    const sighting = traffic.parameters.get(parameter)?.values.get(value)
    const silence = sighting && silenceOf(sighting, since.ofOperation, traffic.exchanges, 'requests')
    return silence ? { item, told: `${describeItems([item])} ${silence}` } : []
  })
  return gone.length > 0
    ? { items: gone.map(({ item }) => item), evidence: gone.map(({ told }) => told).join('; ') }
    : undefined
}

/** Undefined if traffic still asks for all that the request does. */
export function judgeSilence(profile: Profile, failing: Failing): Verdict | undefined {
  const { traffic } = failing.subject
  const gone = vanished(profile, failing)
  if (!gone || !traffic) return undefined
  if (endedInRefusal(traffic, gone.items))
    return regression('traffic has stopped sending such requests, but only after the service began to refuse them')
  return { outcome: 'obsolete', evidence: gone.evidence, carryOut: (plan) => plan.retire(failing, gone.items) }
}

/** Clients that give up on what has broken fall silent too. One that comes long after the others have left is no such sign. */
function endedInRefusal({ samples, history }: OperationProfile, gone: readonly Item[]): boolean {
  const own = samples.filter(({ items }) => gone.length === 0 || gone.some((item) => items.includes(item)))
  const lastWhere = (isRefused: boolean): number =>
    Math.max(0, ...own.filter(({ status }) => status >= 400 === isRefused).map(({ position }) => position))
  const [success, refusal] = [lastWhere(false), lastWhere(true)]
  const { all } = history.refusals
  const wasRefusedAtOnce = countSince(all, success) > countSince(all, success + SILENCE.least)
  return refusal > success && (wasRefusedAtOnce || refusal > all.last || countSince(all, success) > STRAGGLERS)
}

/** Tells of a rise in answers that there is no such thing, in any operation, that still held when the case was written. */
export function surgeIn({ operations }: Profile, own: OperationProfile, since: TrafficMark): string | undefined {
  const isUnseen = own.samples.some(
    ({ status, time, position }) =>
      isNotThere(status) && time > since.time && position > own.history.refusals.notFound.last,
  )
  if (isUnseen) return 'traffic gets 404 too, and the profile has no history to tell whether it always did'
  for (const operation of new Set([own, ...operations.values()])) {
    const onset = surgeOf(operation, since, operation === own)
    if (onset) return `a surge of 404s began at one moment in ${operation.name}: they are ${describeOnset(onset)}`
  }
  return undefined
}

function surgeOf(
  { history, exchanges, samples }: OperationProfile,
  since: TrafficMark,
  isOwn: boolean,
): Onset | undefined {
  const { notFound, lost } = history.refusals
  const hasEnded = samples.every(({ status, time }) => !isNotThere(status) || time <= since.time)
  const sure = (timeline: Timeline): Onset[] =>
    onsetsOf(timeline, exchanges).filter(
      ({ chance, before }) => chance < (isOwn && before.of >= since.ofOperation ? CHANCE.near : CHANCE.far),
    )
  const isLarge = ({ since: { seen, of } }: Onset): boolean => seen >= SURGE.answers && seen / of >= SURGE.share
  const isWide = ({ since: { of } }: Onset): boolean => countSince(lost, exchanges - of) >= SURGE.requests
  return hasEnded ? undefined : [...sure(notFound), ...sure(lost)].find((onset) => isLarge(onset) || isWide(onset))
}
