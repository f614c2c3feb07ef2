import type { Contract } from '../../contract/workspace.ts'
import { entryOf } from '../../core/collections.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { isProblem } from '../../core/message/problem.ts'
import { type FileResult, finalTries, problemsOf } from '../../runner/result.ts'
import { NO_ANSWER } from '../../verify/answers/judge.ts'
import type { CaseRun } from '../../verify/options.ts'
import { faultsIn } from './faults/faults.ts'
import { KnownValues } from './faults/other-item.ts'
import { judge } from './judge.ts'
import type { TriedCase, TriedEntry } from './tried-case.ts'
import { LEFT_THE_MOCK, type Watch, type Watched } from './watch.ts'

/** The values that each service's answers have had. */
export type ValuesByService = Map<Contract, KnownValues>

export function triedCases(runs: readonly CaseRun[], watch: Watch, values: ValuesByService): TriedCase[] {
  const watched = runs.map((run) => ({ ...run, tries: watch.triesOf(run.job, finalTries(run.result)) }))
  const valuesOf = (contract: Contract): KnownValues => entryOf(values, contract, () => new KnownValues())
  for (const { contract, exchange } of watched.flatMap(({ tries }) => tries))
    if (exchange) valuesOf(contract).add(exchange.response)
  return watched.map(({ job, result, tries }) => {
    const steps = tries.map((tried) => withFaults(tried, valuesOf(tried.contract)))
    return { job, steps, durationMs: result.durationMs, obstacle: obstacleTo(result, steps) }
  })
}

function withFaults(tried: Watched, known: KnownValues): TriedEntry {
  const { contract, exchange, ownRequest: request, hops } = tried
  const isAnswered = request && exchange && !isMiss(tried, exchange.response)
  const faults = isAnswered ? faultsIn({ request, response: exchange.response }, contract, known) : new Map()
  const heads = hops.map((hop) => ({ request: hop.request, response: hop.response.with({ body: undefined }) }))
  return { ...tried, faults, hopFaults: new Map(heads.flatMap((head) => [...faultsIn(head, contract, known)])) }
}

/** Our own refusal is no answer of the service's. */
function isMiss({ result }: Watched, response: Message): boolean {
  const isOurs = isProblem(response) && String(valueAt(response.jsonIfAny(), ['type'])).startsWith('urn:bothways:')
  return (
    isOurs || [...result.notices, ...problemsOf(result)].some(({ code }) => code === NO_ANSWER || code === 'no-mock')
  )
}

function obstacleTo(result: FileResult, steps: readonly TriedEntry[]): string | undefined {
  if (result.skipped) return `it was skipped: ${result.skipped}`
  const [problem] = [...finalTries(result).flatMap(problemsOf), ...steps.flatMap(problemsAsProvider)]
  if (!problem) return undefined
  return problem.code === LEFT_THE_MOCK ? problem.message : `it fails without a fault: ${problem.message}`
}

/** Were the unchanged answer to fail when it is judged again, every fault in it would seem to be noticed. */
const problemsAsProvider = (step: TriedEntry): ReturnType<typeof problemsOf> =>
  step.exchange && step.faults.size > 0 ? problemsOf(judge(step, step.exchange.response)) : []
