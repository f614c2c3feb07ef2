import { uniqueBy } from '../../core/collections.ts'
import { usageError } from '../../core/diagnostics/diagnostic.ts'
import type { Project } from '../../project/project.ts'
import { type IdleCase, type Strength, summedStrength, type Trial } from '../../report/strength.ts'
import { withRow } from '../../runner/result.ts'
import type { CaseRun, VerifyOptions } from '../../verify/options.ts'
import { loadSuite } from '../../verify/suite/suite.ts'
import { verifySuite } from '../../verify/verify.ts'
import { type CaseOutcome, type ReplayOptions, withRun } from '../replay.ts'
import type { Survey } from '../survey.ts'
import { Adviser, adviceOrder } from './advice.ts'
import { triedCases, type ValuesByService } from './cases.ts'
import { type Exposure, exposuresIn } from './exposures.ts'
import { outcomeIn } from './judge.ts'
import { SeenAnswers } from './ordinary.ts'
import { Reruns } from './rerun.ts'
import type { TriedCase } from './tried-case.ts'
import { unaskedFaults } from './unasked.ts'
import { Watch } from './watch.ts'

/** Runs the cases against the mock, and then tries each fault on them. The outcomes are those without a fault. */
export async function measureStrength(
  project: Project,
  surveys: readonly Survey[],
  given: ReplayOptions,
): Promise<{ strength: Strength; outcomes: Map<string, CaseOutcome> }> {
  // The first row of a dealt table serves every run, so that they can be compared and no turn is used up.
  const options: VerifyOptions = { ...given, against: 'mock', deal: () => 0 }
  const suite = await loadSuite(project, options)
  if (suite.chosen.length === 0)
    throw usageError(
      'there are no contracts to measure',
      'record one with "bothways record", or start from "bothways init"',
    )
  const watch = new Watch()
  const runs: CaseRun[] = []
  const outcomes = new Map<string, CaseOutcome>()
  const onCase: VerifyOptions['onCase'] = (tests, run) => {
    if (!run) return
    const { name } = run.job.file.source
    runs.push(run)
    outcomes.set(name, withRun(outcomes.get(name), tests, run))
    given.onProgress?.(`${runs.length} of ${suite.jobs.size} cases`)
  }
  await verifySuite(project, suite, { ...options, witnessFor: watch.witnessFor, alter: watch.noteMock, onCase })

  const values: ValuesByService = new Map()
  const cases = triedCases(runs, watch, values)
  const exposures = [...exposuresIn(cases, suite, new SeenAnswers(surveys))].filter(([, { name }]) =>
    suite.chosen.includes(name.service),
  )
  const reruns = new Reruns({ project, suite, options, cases, values })
  const adviser = new Adviser(cases)
  const tried = new Map<string, Trial>()
  for (const [key, exposure] of exposures.toSorted(([, a], [, b]) => adviceOrder(a.name, b.name))) {
    given.onProgress?.(`${tried.size} of ${exposures.length} faults`)
    tried.set(key, await tryFault(key, exposure, reruns, adviser))
  }
  const trials = exposures.flatMap(([key]) => tried.get(key) ?? [])
  const contracts = suite.workspaces.map(({ contract }) => contract).filter(({ name }) => suite.chosen.includes(name))
  const unasked = contracts.flatMap((contract) => unaskedFaults(contract, watch.usedMocks, trials))
  return { strength: summedStrength([...trials, ...unasked], idleCases(cases)), outcomes }
}

async function tryFault(key: string, { name, cases }: Exposure, reruns: Reruns, adviser: Adviser): Promise<Trial> {
  if (cases.size === 0) return { ...name, outcome: 'ordinary' }
  const able = [...cases].filter(({ obstacle }) => !obstacle)
  if (able.length === 0) return { ...name, outcome: 'untried', reason: 'no case that passes gets this answer' }
  const reached: TriedCase[] = []
  for (const each of able) {
    const outcome = outcomeIn(each, key)
    if (outcome === 'noticed') return { ...name, outcome }
    if (outcome === 'spreads') reached.push(each)
  }
  const again = reached.length > 0 ? await reruns.withFault(key, reached) : { isNoticed: false }
  if ('isNoticed' in again && again.isNoticed) return { ...name, outcome: 'noticed' }
  const advice = await adviser.adviceOn(key, able)
  return { ...name, ...advice, ...('reason' in again ? { outcome: 'untried', ...again } : { outcome: 'unnoticed' }) }
}

function idleCases(cases: readonly TriedCase[]): IdleCase[] {
  const idle = cases.flatMap(({ job, obstacle }) =>
    obstacle ? { file: withRow(job.file.source.name, job.row?.label), reason: obstacle } : [],
  )
  return uniqueBy(idle, ({ file }) => file)
}
