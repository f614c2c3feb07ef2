// Tells variety that a schema or an expectation has missed from a change in the service.
import { resolve } from 'node:path'
import { type Json, type JsonPath, stringifyJson } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { isLearntFailure } from '../../runner/checks/learnt.ts'
import { bodyOf } from '../../traffic/expectations/answer/body.ts'
import { nodesOf } from '../../traffic/expectations/answer/values.ts'
import type { TraitHistory } from '../../traffic/history/history.ts'
import { type Onset, onsetsOf } from '../../traffic/history/timeline.ts'
import type { Trait } from '../../traffic/history/traits.ts'
import { joined } from '../../traffic/profile/items.ts'
import type { Sample } from '../../traffic/profile/samples.ts'
import { decodeRecorded } from '../../traffic/recorded.ts'
import { isIdName } from '../../traffic/values.ts'
import { replayCases } from '../replay.ts'
import type { Survey } from '../survey.ts'
import { ADVICE, regression, type Verdict } from './decision.ts'
import { type Departure, learntDepartures, schemaDepartures } from './departures.ts'
import { type Failing, historyKeyOf, type Inquiry } from './failing.ts'

/** How often a read is sent again, to see whether its answer varies. */
const REPEATS = 8
/** Many operations may have a field of one name, so it takes more to hold one of them against another. */
const CHANCE_ELSEWHERE = 0.01

export const describeOnset = ({ before, since }: Onset): string =>
  `in ${before.seen} of the first ${before.of}, and in ${since.seen} of the ${since.of} since`

/** For a case whose answer has the status that it expects. */
export async function judgeAnswer(inquiry: Inquiry, failing: Failing): Promise<Verdict> {
  const api = inquiry.survey.contract.openapi
  const ofSchema = schemaDepartures(api, failing)
  const breaks = failing.problems.filter((problem) => !isLearntFailure(problem))
  const isOfDocument = breaks.every(
    ({ code, blame, span }) =>
      code === 'contract-violation' &&
      blame !== 'consumer' &&
      api?.document.files.includes(resolve(span?.source.name ?? '')),
  )
  if (ofSchema.length > 0 && !api?.isInferred)
    return regression("it breaks the provider's own document, which is never edited", ADVICE.document)
  if (!isOfDocument || (breaks.length > 0 && ofSchema.length === 0))
    return regression('no change in traffic can explain this answer')
  const fatal = ofSchema.find(({ trait }) => !trait)
  if (fatal) return regression(`that ${fatal.told} is more than a schema can have missed`)
  const inTraffic = ofSchema.map((each) => doubtFromTraffic(inquiry.survey, failing, each)).find(Boolean)
  if (inTraffic) return inTraffic
  const isNew = ({ trait }: Departure): boolean => !ofSchema.some((each) => each.trait?.id === trait?.id)
  const learnt = learntDepartures(failing).filter(isNew)
  const departures = [...ofSchema, ...learnt]
  const doubt =
    learnt.map((each) => doubtFromTraffic(inquiry.survey, failing, each)).find(Boolean) ??
    (await doubtFromRequest(inquiry, failing, departures))
  if (doubt) return doubt
  const { answers } = failing.subject.traffic?.history ?? {}
  const told = departures.map((each) => `${each.told} in ${historyOf(failing, each)?.count} of ${answers} answers`)
  return {
    outcome: 'widen',
    evidence: `traffic has had both shapes side by side all along: ${told.join('; ')}`,
    carryOut: (plan) => plan.allow(failing),
  }
}

const historyOf = ({ subject }: Failing, { trait }: Departure): TraitHistory | undefined =>
  trait && subject.traffic?.history.traits.get(trait.id)

/** A regression that has reached production is in traffic too. But there it began at some moment, and variety did not. */
function doubtFromTraffic(survey: Survey, failing: Failing, departure: Departure): Verdict | undefined {
  const { told, trait } = departure
  const { subject, since } = failing
  if (!trait) return regression(`${told}, which is more than traffic can have missed`)
  const seen = historyOf(failing, departure)
  if (!subject.traffic || !seen || seen.count < 2)
    return regression(`${seen ? 'only one' : 'no'} answer in traffic has that ${told}`)
  const { history, exchanges } = subject.traffic
  // What the history has not seen, as in a profile that was begun anew, is taken to have been as the case expects.
  const before = since && seen.firstTime > since.time ? since.ofOperation - ((seen.marks[0]?.[1] ?? 1) - 1) : 0
  const [onset] = onsetsOf(seen, history.answers, Math.max(before, exchanges - history.exchanges))
  const stop = onset && hasTakenOver(survey, failing, departure) ? '; the old shape has stopped for such requests' : ''
  if (onset) return regression(`that ${told} began at one moment: it is ${describeOnset(onset)}${stop}`)
  const elsewhere = [...survey.profile.operations.values()].find(
    (other) =>
      other !== subject.traffic &&
      [...other.history.traits.values()].some(
        (each) =>
          each.field === trait.field &&
          onsetsOf(each, other.history.answers).some(({ chance }) => chance < CHANCE_ELSEWHERE),
      ),
  )
  return elsewhere && regression(`${told}, and the same field began to be so at one moment in ${elsewhere.name}`)
}

/** Whether requests with the case's values have all had a departure in the later half of its time. */
function hasTakenOver({ profile }: Survey, failing: Failing, departure: Departure): boolean {
  const { traffic, targets } = failing.subject
  const midway = ((historyOf(failing, departure)?.firstTime ?? 0) + profile.newest) / 2
  const own = joined(targets.among(failing.items))
  const late = (traffic?.samples ?? []).filter(
    ({ time, status, hasResponse, items }) =>
      time > midway && status < 300 && hasResponse && joined(targets.among(items)) === own,
  )
  const departs = ({ text }: Sample): boolean => {
    const root = bodyOf(decodeRecorded(text).response as Message)?.root ?? null
    return traffic?.history.shows(root, (departure.trait as Trait).id) ?? false
  }
  return late.length > 0 && late.every(departs)
}

/** That other requests vary says nothing of this one, which used to pass. */
async function doubtFromRequest(
  inquiry: Inquiry,
  failing: Failing,
  departures: readonly Departure[],
): Promise<Verdict | undefined> {
  const root = bodyOf(failing.exchange.response)?.root
  const key = historyKeyOf(inquiry.survey, failing.subject, failing.exchange.request)
  const comesAndGoes = (departure: Departure): boolean => {
    const { marks, last } = historyOf(failing, departure) as TraitHistory
    const lastReturn = failing.subject.traffic?.history.lastReturnOf(key, (departure.trait as Trait).id) ?? 0
    // Both shapes are seen for a while during a roll-out, so the old one must have lasted.
    return lastReturn > ((marks[0]?.[1] ?? 0) + last) / 2
  }
  const former = failing.former()
  const knownIds = new Set(former === undefined ? [] : [...nodesOf(former)].flatMap(([value]) => idOf(value) ?? []))
  const isOfNewItems = ({ paths, isLearnt }: Departure): boolean =>
    !isLearnt && knownIds.size > 0 && paths.every((path) => isInNewItem(root, path, knownIds))
  const steady = departures.find((each) => !comesAndGoes(each) && !isOfNewItems(each))
  if (!steady || (await passesOnRepeat(inquiry, failing))) return undefined
  return regression(
    `${steady.told}, which other answers have too, but this very request used to pass and the old shape has stopped for it`,
  )
}

function idOf(item: Json | undefined): string | undefined {
  const id = item instanceof Map ? [...item].find(([name]) => isIdName(name)) : undefined
  return id && `${id[0]} ${stringifyJson(id[1])}`
}

/** Whether a place lies in an item of a list that the request's former answer did not have. */
function isInNewItem(root: Json | undefined, path: JsonPath, knownIds: ReadonlySet<string>): boolean {
  const depth = path.findIndex((step) => typeof step === 'number')
  const id = depth < 0 ? undefined : idOf(valueAt(root, path.slice(0, depth + 1)))
  return id !== undefined && !knownIds.has(id)
}

async function passesOnRepeat({ project, survey, options }: Inquiry, { source, subject }: Failing): Promise<boolean> {
  const repeats = Array.from({ length: subject.reads ? REPEATS : 0 }, () => ({ ...source, file: { ...source.file } }))
  const outcomes = await replayCases(project, survey.contract.name, repeats, options)
  return outcomes.some(({ passed }) => passed)
}
