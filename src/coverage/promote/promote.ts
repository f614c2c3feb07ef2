import { resolve } from 'node:path'
import type { FileEdit } from '../../core/fs/change.ts'
import { isInside } from '../../core/fs/files.ts'
import type { Project } from '../../project/project.ts'
import type { Case } from '../../runner/suite/plan.ts'
import { requestKeyOf } from '../../traffic/files/mock-request.ts'
import { generatedAt } from '../../traffic/generated/suite.ts'
import { isNotThere } from '../../traffic/history/history.ts'
import { statusOf } from '../../traffic/profile/profile.ts'
import { refuseWhileRecording } from '../../traffic/record/spool.ts'
import { writtenCases } from '../../verify/suite/cases.ts'
import { writes } from '../../verify/suite/writes.ts'
import { type CaseOutcome, type ReplayOptions, redacted, replayCases } from '../replay.ts'
import { type Survey, surveyServices } from '../survey.ts'
import { accept } from './accept.ts'
import { ADVICE, type Decision, isAcceptable, regression, type Verdict } from './decision.ts'
import { expectsRefusal, type Failing, failuresOf, type Inquiry, isRefused, problemsOf } from './failing.ts'
import { Plan } from './plan.ts'
import { judgeSilence } from './refusals.ts'
import { judgeAbsence } from './stale.ts'
import { coveredByAccepted, holdBackWidenings, linkRegressions, type Verdicts } from './together.ts'
import { judgeAnswer } from './variety.ts'

export interface PromoteOptions extends ReplayOptions {
  /** Cases, or folders of them, whose failures are changes that were meant. */
  accepted?: readonly string[]
}

export interface Promotion {
  service: string
  /** The generated cases that were run. */
  cases: string[]
  decisions: Decision[]
  /** What it takes to carry the decisions out. */
  edits(): FileEdit[]
}

/** What a service answers to something that it no longer has or takes. */
const WITHDRAWN = [400, 404, 405, 410, 422, 501]
const NOT_LET_IN = [401, 403, 407, 429]

const fileOf = ({ file }: Case): string => file.source.name
const isOurs = ({ file }: Case): boolean => generatedAt(file.source.text) !== undefined

/** Runs a service's generated cases, and decides what is to become of each that fails. Nothing is written yet. */
export async function promote(project: Project, survey: Survey, options: PromoteOptions): Promise<Promotion> {
  const { contract } = survey
  // The other cases that read are run too, so that no widening lets one of their failures pass.
  const cases = writtenCases(contract).filter(
    (each) => isOurs(each) || !writes(each.file, contract.protos?.methods, project.config.coverage.reads),
  )
  const outcomes = await replayCases(project, contract.name, cases, options)
  const runs = cases.map((source, index) => ({ source, outcome: outcomes[index] as CaseOutcome }))
  const failing = runs.flatMap(({ source, outcome }) => failuresOf(survey, source, outcome))
  const sent = outcomes.flatMap(({ exchanges }) => exchanges.slice(0, 1))
  const taken = new Set(sent.map((exchange) => requestKeyOf(redacted(project, contract, exchange))))
  const inquiry = { project, survey, options, failing, taken }
  const plan = new Plan(inquiry)
  const isAllRefused = outcomes.length > 1 && sent.every((exchange) => statusOf(exchange) >= 400)
  const verdicts = await judgeAll(inquiry, isAllRefused, options.accepted ?? [])
  const decided = runs
    .filter(({ source, outcome }) => isOurs(source) && problemsOf(outcome).length > 0)
    .map(({ source, outcome }) => {
      const own = failing.find((each) => each.source === source)
      const verdict = (own && verdicts.get(own)) ?? regression('there is no answer to judge', ADVICE.reach)
      return { file: fileOf(source), problems: problemsOf(outcome), ...verdict }
    })
  return {
    service: contract.name,
    cases: cases.filter(isOurs).map(fileOf),
    decisions: decided.map(({ carryOut: _, ...decision }) => decision),
    edits() {
      refuseWhileRecording(project, contract.name)
      for (const { carryOut } of decided) carryOut?.(plan)
      return plan.edits()
    },
  }
}

async function judgeAll(inquiry: Inquiry, isAllRefused: boolean, accepted: readonly string[]): Promise<Verdicts> {
  const verdicts: Verdicts = new Map()
  for (const failing of inquiry.failing) verdicts.set(failing, await judge(inquiry, failing))
  // A fresh sample that passes shows that the address is right after all.
  if (isAllRefused && ![...verdicts.values()].some(({ outcome }) => outcome === 'stale'))
    for (const failing of inquiry.failing)
      verdicts.set(failing, regression('no request at all succeeds: is this the right address?', ADVICE.address))
  for (const [failing, verdict] of verdicts) {
    const isMeant = failing.since && accepted.some((path) => isInside(resolve(path), resolve(failing.file)))
    if (isMeant && (isAcceptable(verdict) || verdict.outcome === 'widen'))
      verdicts.set(failing, await accept(inquiry, failing))
  }
  for (const failing of coveredByAccepted(inquiry, verdicts)) verdicts.set(failing, await accept(inquiry, failing))
  holdBackWidenings(inquiry, verdicts)
  linkRegressions(inquiry, verdicts)
  return verdicts
}

async function judge(inquiry: Inquiry, failing: Failing): Promise<Verdict> {
  if (!isRefused(failing)) return judgeAnswer(inquiry, failing)
  const status = statusOf(failing.exchange)
  if (NOT_LET_IN.includes(status)) return regression('no change in traffic can explain this status', ADVICE.reach)
  if (status < 400) return regression('no change in traffic can explain this error')
  if (!WITHDRAWN.includes(status))
    return regression('no change in traffic can explain this status', status >= 500 ? ADVICE.fix : ADVICE.accept)
  if (expectsRefusal(failing)) return regression('it is refused in another way than it was')
  const silence = judgeSilence(inquiry.survey.profile, failing)
  if (silence) return silence
  return isNotThere(status) && failing.since
    ? judgeAbsence(inquiry, failing)
    : regression('traffic has not stopped sending such requests')
}

/** Once a plan is carried out: the accepted cases that fail all the same, for a rule that is not ours to loosen. */
export async function failingDespite(
  project: Project,
  { service, decisions }: Promotion,
  options: ReplayOptions,
): Promise<Decision[]> {
  const accepted = decisions.filter(({ outcome }) => outcome === 'accepted').map(({ file }) => file)
  const [survey] = accepted.length > 0 ? await surveyServices(project, [service]) : []
  const cases = survey ? writtenCases(survey.contract).filter((each) => accepted.includes(fileOf(each))) : []
  const outcomes = await replayCases(project, service, cases, options)
  return cases.flatMap((each, index) => {
    const problems = problemsOf(outcomes[index] as CaseOutcome)
    const verdict = regression('the change was accepted, and the case still fails', ADVICE.byHand)
    return problems.length > 0 ? { file: fileOf(each), problems, ...verdict } : []
  })
}
