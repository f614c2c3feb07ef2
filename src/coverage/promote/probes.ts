// Requests of traffic, sent in the place of a case whose own is refused.
import { uniqueBy } from '../../core/collections.ts'
import { Source } from '../../core/source/source.ts'
import { parseHurl } from '../../hurl/parse.ts'
import { hasErrors } from '../../protocols/table.ts'
import { requestKeyOf } from '../../traffic/files/mock-request.ts'
import { caseTextOf } from '../../traffic/generated/suite.ts'
import { isNotThere } from '../../traffic/history/history.ts'
import { statusOf } from '../../traffic/profile/profile.ts'
import type { Sample } from '../../traffic/profile/samples.ts'
import { chooseCover, OPERATION } from '../../traffic/profile/targets.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import { exchangeOf } from '../generate/traffic-cases.ts'
import { type CaseOutcome, redacted, redactedAnswer, replayCases, withoutAnswer } from '../replay.ts'
import { carriedAsserts, lineAt } from './case-text.ts'
import { argumentsIn, type Failing, historyKeyOf, type Inquiry } from './failing.ts'
import type { Replacement } from './plan.ts'

/** How many requests of traffic are tried: of those since the case was written, with older ones, and if they write. */
const PROBES = { newer: 40, all: 20, writes: 3 }

export interface Candidate {
  sample: Sample
  recorded: Recorded
  key: string
}

/** A request that succeeded in traffic, and how it does now in the place of the failing one. */
export interface Probe extends Replacement, Candidate {
  isGone: boolean
  isRefused: boolean
  passes: boolean
}

/** The requests that have succeeded in traffic and not been missed there since, the newest first. */
export function candidatesFor({ survey }: Inquiry, { subject }: Failing): Candidate[] {
  const samples = (subject.traffic?.samples ?? []).filter(({ status, isWhole }) => status < 400 && isWhole !== false)
  const candidates = samples.reverse().map((sample) => {
    const recorded = exchangeOf(survey, subject, sample)
    return { sample, recorded, key: requestKeyOf(recorded) }
  })
  return uniqueBy(candidates, ({ key }) => key).filter(
    ({ recorded }) => !subject.traffic?.history.isGone(historyKeyOf(survey, subject, recorded.request)),
  )
}

/** Few of them that send all the targets which the case does. */
export function coverOf<Each extends Candidate>(
  { subject, items }: Failing,
  candidates: readonly Each[],
): Each[] | undefined {
  const targetsOf = ({ sample }: Each): string[] => [OPERATION, ...subject.targets.of(sample.items)]
  const wanted = [OPERATION, ...subject.targets.of(items)]
  const chosen = chooseCover(wanted, candidates, (each) => targetsOf(each).slice(1))
  const covered = new Set(chosen.flatMap(targetsOf))
  return wanted.every((target) => covered.has(target)) ? chosen : undefined
}

export function replacementsAmong({ taken }: Inquiry, failing: Failing, probes: readonly Probe[]): Probe[] | undefined {
  const passing = probes.filter(({ passes }) => passes)
  return (
    coverOf(
      failing,
      passing.filter(({ key }) => !taken.has(key)),
    ) ?? coverOf(failing, passing)
  )
}

/** The latest requests of the operation, and the latest with the case's own values. */
function chooseProbes(inquiry: Inquiry, failing: Failing, candidates: readonly Candidate[]): Candidate[] {
  const { project, survey } = inquiry
  const { subject, items, since } = failing
  const siblings = inquiry.failing.filter((each) => each.subject === subject)
  const failingKeys = siblings.map(({ exchange }) => requestKeyOf(redacted(project, survey.contract, exchange)))
  const others = candidates.filter(({ key }) => !failingKeys.includes(key))
  const newer = others.filter(({ sample }) => sample.time > (since?.time ?? 0)).length
  const latest = others.slice(0, subject.reads ? Math.min(PROBES.newer, Math.max(PROBES.all, newer)) : 0)
  const isAlike = ({ sample }: Candidate): boolean =>
    subject.targets.of(items).every((target) => subject.targets.of(sample.items).includes(target))
  const alike = others.filter(isAlike).slice(0, subject.reads ? PROBES.all : PROBES.writes)
  const wanted = new Set([...latest, ...alike, ...(coverOf(failing, others) ?? [])])
  return others.filter((each) => wanted.has(each))
}

/** Sends requests of traffic with all that the case expects, so that one which takes its place expects no less. */
export async function probe(inquiry: Inquiry, failing: Failing, candidates: readonly Candidate[]): Promise<Probe[]> {
  const { project, survey, options } = inquiry
  const { subject, source, exchange } = failing
  const { contract } = survey
  const own = argumentsIn(survey, subject, exchange.request)
  const tried = chooseProbes(inquiry, failing, candidates).map(({ sample, key, recorded }) => ({
    sample,
    key,
    items: sample.items,
    recorded: withoutAnswer(recorded),
    expectations: carriedAsserts(source.file, own, argumentsIn(survey, subject, recorded.request)),
  }))
  const statusLine = lineAt(source.file.entries[0]?.response?.status ?? {})
  const cases = tried.map(({ recorded, expectations }) => {
    const request = caseTextOf(recorded, contract.name, subject.traffic?.history.clocks).trimEnd()
    const text = [request, statusLine, '[Asserts]', ...expectations.map(({ assert }) => assert), ''].join('\n')
    return { file: parseHurl(new Source(`a sample of ${contract.name}`, text)), folder: '.' }
  })
  const outcomes = await replayCases(project, contract.name, cases, options)
  return tried.map((each, index) => {
    const { passed, exchanges } = outcomes[index] as CaseOutcome
    const [answer] = exchanges
    const response = answer && passed ? redactedAnswer(project, contract, answer, options) : undefined
    return {
      ...each,
      recorded: { ...each.recorded, response },
      isGone: !answer || isNotThere(statusOf(answer)),
      isRefused: !answer || hasErrors(answer.request, answer.response),
      passes: response !== undefined,
    }
  })
}
