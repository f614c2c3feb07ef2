import { describeRequest } from '../../mock/matching/miss.ts'
import { requestKeyOf } from '../../traffic/files/mock-request.ts'
import { chanceOfRise } from '../../traffic/history/timeline.ts'
import type { OperationProfile } from '../../traffic/profile/operation.ts'
import { redacted } from '../replay.ts'
import { ADVICE, regression, type Verdict } from './decision.ts'
import type { Failing, Inquiry } from './failing.ts'
import type { Succession } from './plan.ts'
import { type Candidate, candidatesFor, coverOf, type Probe, probe, replacementsAmong } from './probes.ts'
import { surgeIn } from './refusals.ts'

/** How many requests must be found, and how many of the latest, for the rest to be taken as things that go with age. */
const FOUND = { least: 5, latest: 12 }
/** Losses at the rate that traffic has always had are usual, if it had this many and they are this likely. */
const USUAL_LOSS = { least: 3, chance: 0.2 }
const STILL_FOUND = 'the same request has succeeded in traffic since the case was written'

/** For a case whose answer is that there is no such thing. */
export async function judgeAbsence(inquiry: Inquiry, failing: Failing): Promise<Verdict> {
  const { project, survey } = inquiry
  const { subject, since, exchange } = failing
  if (!subject.traffic || !since) return regression('traffic has no such request', ADVICE.moreTraffic)
  const isNewer = ({ sample }: Candidate): boolean => sample.time > since.time
  const candidates = candidatesFor(inquiry, failing)
  const newer = candidates.filter(isNewer)
  const own = requestKeyOf(redacted(project, survey.contract, exchange))
  const ownAge = newer.findIndex(({ key }) => key === own)
  if (ownAge >= 0 && ownAge < FOUND.latest) return regression(STILL_FOUND)
  const surge = surgeIn(survey.profile, subject.traffic, since)
  if (!coverOf(failing, newer)) {
    const evidence = 'no such request has succeeded in traffic since the case was written'
    return surge ? regression(`${surge}; ${evidence}`) : regression(evidence, ADVICE.moreTraffic)
  }
  if (surge) return regression(surge)
  const probes = await probe(inquiry, failing, candidates)
  const replacements = replacementsAmong(inquiry, failing, probes.filter(isNewer))
  if (!replacements) return regression('a fresh sample with the same values fails too')
  const doubt = subject.reads ? doubtFrom(probes, subject.traffic) : undefined
  if (doubt) return doubt
  // What was there a while ago has gone with age only if others have.
  if (ownAge >= 0 && !probes.some(({ isGone }) => isGone)) return regression(STILL_FOUND)
  for (const { key } of replacements) inquiry.taken.add(key)
  return {
    outcome: 'stale',
    evidence: `a fresh sample with the same values passes: ${describeRequest((replacements[0] as Probe).recorded.request)}`,
    carryOut: (plan) => plan.replace(failing, { replacements, gone: outdated(failing, candidates, probes) }),
  }
}

/** What can take the place of a case, whatever speaks against that. Undefined if no request with its values is answered. */
export async function successionOf(inquiry: Inquiry, failing: Failing): Promise<Succession | undefined> {
  const candidates = candidatesFor(inquiry, failing)
  const probes = await probe(inquiry, failing, candidates)
  const replacements = replacementsAmong(inquiry, failing, probes) ?? []
  for (const { key } of replacements) inquiry.taken.add(key)
  const answered = probes.filter(({ isRefused }) => !isRefused)
  return coverOf(failing, answered) && { replacements, gone: outdated(failing, candidates, probes) }
}

/** Where things go, a request that was not just answered makes a poor case, unless no other has its values. */
function outdated({ subject }: Failing, candidates: readonly Candidate[], probes: readonly Probe[]): string[] {
  const answered = probes.filter(({ isRefused }) => !isRefused)
  const covered = new Set(answered.flatMap(({ sample }) => subject.targets.of(sample.items)))
  return candidates
    .filter(({ sample }) => subject.targets.of(sample.items).every((target) => covered.has(target)))
    .map(({ key }) => key)
    .filter((key) => !answered.some((each) => each.key === key))
}

/** Things go one by one, or the oldest first. `probes` come newest first. */
function doubtFrom(probes: readonly Probe[], traffic: OperationProfile): Verdict | undefined {
  const found = probes.filter(({ isGone }) => !isGone).length
  const sinceOldestFound = probes.slice(0, probes.findLastIndex(({ isGone }) => !isGone) + 1)
  // Losses here and there are not excused by traffic's own 404s, which may be for what never was.
  const isUsual =
    sinceOldestFound.length === found ||
    (haveLowestIdsGone(probes) && isUsualLoss(probes.slice(0, FOUND.latest), traffic))
  if (isUsual && found >= FOUND.least) return undefined
  return found === probes.length
    ? regression(`traffic has only ${found} other such requests, too few to tell a loss from churn`, ADVICE.moreTraffic)
    : regression(`${probes.length - found} of ${probes.length} other requests that succeeded in traffic get 404 too`)
}

function isUsualLoss(probes: readonly Probe[], { history, exchanges }: OperationProfile): boolean {
  const gone = probes.filter(({ isGone }) => isGone).length
  const { count } = history.refusals.lost
  const chance = chanceOfRise({ seen: count, of: exchanges }, { seen: gone, of: probes.length })
  return gone === 0 || (count >= USUAL_LOSS.least && chance >= USUAL_LOSS.chance)
}

/** Ids that are counted up, or begin with a time, tell the age of things better than when they were last asked for. */
function haveLowestIdsGone(probes: readonly Probe[]): boolean {
  const { compare } = new Intl.Collator('en', { numeric: true })
  const byId = probes.toSorted((a, b) => compare(a.recorded.request.target, b.recorded.request.target))
  return byId.findLastIndex(({ isGone }) => isGone) < byId.findIndex(({ isGone }) => !isGone)
}
