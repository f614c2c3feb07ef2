// The schema is shared, so what is allowed for one case is allowed for others.
import { entryOf } from '../../core/collections.ts'
import { fieldNameOf } from '../../core/json/pointer.ts'
import { regression, type Verdict } from './decision.ts'
import { findingsOf, learntDepartures, schemaDepartures } from './departures.ts'
import { type Failing, type Inquiry, isRefused } from './failing.ts'
import { widenedApi } from './plan.ts'

export type Verdicts = Map<Failing, Verdict>

const withOutcome = (verdicts: Verdicts, wanted: Verdict['outcome']): Failing[] =>
  [...verdicts].filter(([, { outcome }]) => outcome === wanted).map(([failing]) => failing)

/** The regressions that are no more than a change which has been accepted for another case, and so will pass with it. */
export function coveredByAccepted(inquiry: Inquiry, verdicts: Verdicts): Failing[] {
  const adopted = withOutcome(verdicts, 'accepted').filter((failing) => !isRefused(failing))
  if (adopted.length === 0) return []
  const [before, after] = [inquiry.survey.contract.openapi, widenedApi(inquiry, adopted)]
  return withOutcome(verdicts, 'regression').filter(
    ({ subject, exchange, problems }) =>
      problems.every(({ code }) => code === 'contract-violation') &&
      findingsOf(before, subject, exchange).length > 0 &&
      findingsOf(after, subject, exchange).length === 0,
  )
}

/** Turns into a regression each widening that has to do with one. That may in turn hold back others. */
export function holdBackWidenings(inquiry: Inquiry, verdicts: Verdicts): void {
  for (const failing of withOutcome(verdicts, 'widen')) {
    const doubt = doubtFromOthers(inquiry, failing, withOutcome(verdicts, 'regression'))
    if (!doubt) continue
    verdicts.set(failing, regression(doubt))
    holdBackWidenings(inquiry, verdicts)
    return
  }
}

function doubtFromOthers(inquiry: Inquiry, failing: Failing, regressions: readonly Failing[]): string | undefined {
  const api = inquiry.survey.contract.openapi
  const breaking = regressions.filter(({ subject, exchange }) => findingsOf(api, subject, exchange).length > 0)
  const widened = breaking.length > 0 ? widenedApi(inquiry, [failing]) : api
  const hidden = breaking.find(
    ({ subject, exchange }) =>
      findingsOf(widened, subject, exchange).length < findingsOf(api, subject, exchange).length,
  )
  if (hidden) return `a wider schema would hide the regression in ${hidden.file}`
  const alike = withSameField(inquiry, failing, regressions)
  return alike && `the same field fails in ${alike.file}, which is a regression`
}

const failingFields = new WeakMap<Failing, string[]>()

function fieldsOf({ survey }: Inquiry, failing: Failing): string[] {
  return entryOf(failingFields, failing, () => {
    const departures = [...schemaDepartures(survey.contract.openapi, failing), ...learntDepartures(failing)]
    return departures.flatMap(({ paths: [path = []] }) => fieldNameOf(path) || [])
  })
}

function withSameField(inquiry: Inquiry, failing: Failing, others: readonly Failing[]): Failing | undefined {
  const names = fieldsOf(inquiry, failing)
  const shares = (other: Failing): boolean => fieldsOf(inquiry, other).some((name) => names.includes(name))
  return others.find((other) => other.file !== failing.file && shares(other))
}

/** Tells of each regression where else its field fails, since one cause is then likely. */
export function linkRegressions(inquiry: Inquiry, verdicts: Verdicts): void {
  const regressions = withOutcome(verdicts, 'regression')
  for (const failing of regressions) {
    const verdict = verdicts.get(failing) as Verdict
    const alike = withSameField(inquiry, failing, regressions)
    if (alike && !verdict.evidence.includes(alike.file)) verdict.evidence += `; the same field fails in ${alike.file}`
  }
}
