import type { Exchange } from '../core/message/message.ts'
import type { Value } from '../expr/value.ts'
import type { Project } from '../project/project.ts'
import { takeTurn } from '../project/state/turns.ts'
import type { TestCase } from '../report/junit.ts'
import { type FacilityOptions, openFacilities } from '../runner/facilities.ts'
import { type FileResult, notRun } from '../runner/result.ts'
import type { Settings } from '../runner/settings.ts'
import type { Job } from '../runner/suite/plan.ts'
import { runSuite, type SuiteOptions } from '../runner/suite/suite.ts'
import { isGrpcUrl } from '../wire/grpc/address.ts'
import { statesOf } from './provider-states.ts'
import { exchangesOf, runCase, testsOf } from './run-case.ts'
import { type Setup, setUp } from './setup.ts'
import { type Home, loadSuite, type Placed, type Suite, type SuiteChoice } from './suite.ts'
import { openTarget, type Target, type TargetOptions } from './target.ts'

export interface VerifyOptions
  extends SuiteChoice,
    Omit<TargetOptions, 'services'>,
    Pick<FacilityOptions, 'inbox' | 'ledger' | 'deliveries'> {
  variables: ReadonlyMap<string, Value>
  settings: Settings
  strict?: boolean
  allowWrites?: boolean
  stateUrl?: string
  /** How many cases run at a time. Given, it holds for those that write too. */
  jobs?: number
  deal?: SuiteOptions['deal']
  /** Asked just before a case would send anything. It gives the reason, if the case is to be skipped. */
  beforeCase?(job: Job): Promise<string | undefined>
  /** Another part of the same run compares the schemas of gRPC services. */
  skipsLiveSchema?: boolean
  /** `onCase` is told of each case as it ends, and not in the suite's order. */
  inAnyOrder?: boolean
  onContract?(name: string, address: string): void
  /** `exchanges` are those with the contract's service, as it sees them. */
  onCase?(tests: TestCase[], run?: { job: Job; result: FileResult; exchanges: Exchange[] }): void
  onWaiting?(text: string, job: Job): void
}

export interface ContractResult {
  name: string
  tests: TestCase[]
}

/** A service that hangs must not hold a pipeline up for long. */
export const REPLAY_SETTINGS: Settings = { 'connect-timeout': 10_000, 'max-time': 60_000 }

const DEFAULT_JOBS = 8
const UNREACHABLE = 'the service cannot be reached'

/** Replays contracts' cases, checking both directions. Nothing is sent until every contract is known to be ready. */
export async function verify(project: Project, options: VerifyOptions): Promise<ContractResult[]> {
  return verifySuite(project, await loadSuite(project, options), options)
}

export async function verifySuite(project: Project, suite: Suite, options: VerifyOptions): Promise<ContractResult[]> {
  const files = Array.from(suite.jobs.keys(), ({ file }) => file)
  const facilities = await openFacilities(project, files, options)
  const targets: Target[] = []
  try {
    const setups = new Map<Home, Setup>()
    for (const home of suite.homes) {
      const target = await openTarget(home, options, facilities, true)
      targets.push(target)
      setups.set(home, setUp(home, suite, target, facilities, options))
    }
    return await runAll(project, suite, setups, options)
  } finally {
    facilities.close()
    for (const target of targets) target.close()
  }
}

async function runAll(
  project: Project,
  suite: Suite,
  setups: Map<Home, Setup>,
  options: VerifyOptions,
): Promise<ContractResult[]> {
  const setupOf = (job: Job): Setup => setups.get((suite.jobs.get(job) as Placed).home) as Setup
  const results = new Map(Array.from(setups.values(), (setup) => [setup, [] as TestCase[]]))
  const unreachable = new Set<Setup>()
  let announced: Setup | undefined
  const report = (setup: Setup, tests: TestCase[], run?: Parameters<NonNullable<VerifyOptions['onCase']>>[1]): void => {
    const { contract, target, address } = setup
    if (announced !== setup)
      options.onContract?.(contract.name, target.responder === 'mock' ? 'the mock' : (address ?? target.name))
    announced = setup
    results.get(setup)?.push(...tests)
    if (tests.some(({ errors }) => errors.some(({ code }) => code === 'unreachable'))) unreachable.add(setup)
    options.onCase?.(tests, run)
  }
  for (const setup of setups.values()) {
    const test = await liveSchemaTest(setup, options)
    if (test) report(setup, [test])
  }
  await runSuite(suite.jobs.keys(), {
    limit: options.jobs ?? DEFAULT_JOBS,
    secrets: options.secrets,
    canOverlap: overlapRule(suite, options),
    deal: options.deal ?? (({ path, rows }) => takeTurn(project, path, rows.length)),
    whySkipped: (job) =>
      (options.settings.signal?.aborted ? 'the run was stopped' : undefined) ??
      setupOf(job).skipped.get(job) ??
      (unreachable.has(setupOf(job)) ? UNREACHABLE : undefined),
    inAnyOrder: options.inAnyOrder,
    async run(job, start) {
      const reason = await options.beforeCase?.(job)
      return reason ? notRun(job.file, job.row?.label, reason) : runCase(job, start, setupOf(job), options)
    },
    finish(job, given) {
      const setup = setupOf(job)
      // Cases that ran side by side have each found out the same, which is told once.
      const result =
        unreachable.has(setup) && neverConnected(given) ? notRun(given.file, given.row, UNREACHABLE) : given
      report(setup, testsOf(result, setup, options), { job, result, exchanges: exchangesOf(result, setup) })
    },
  })
  return Array.from(results, ([{ contract }, tests]) => ({ name: contract.name, tests }))
}

const neverConnected = ({ entries }: FileResult): boolean =>
  entries.length > 0 && entries.every(({ errors }) => errors.some(({ code }) => code === 'unreachable'))

/**
 * At the mock each case has a session, and reads cannot disturb each other. Cases that write to a real service run
 * one by one, unless the user has said otherwise: with --jobs, or by giving their order with `# @needs`.
 */
export function overlapRule(
  { jobs }: Suite,
  options: Pick<VerifyOptions, 'against' | 'jobs'>,
): (earlier: Job, later: Job) => boolean {
  const ordered = new Set([...jobs].filter(([{ needs }]) => needs.length > 0).map(([, { home }]) => home))
  const hasStates = ({ file }: Job): boolean => file.entries.some((entry) => statesOf(entry).length > 0)
  return (earlier, later) => {
    const [a, b] = [jobs.get(earlier), jobs.get(later)] as [Placed, Placed]
    if (options.against === 'mock' || (!a.writes && !b.writes)) return true
    if (hasStates(earlier) || hasStates(later)) return false
    return (options.jobs !== undefined || ordered.has(b.home)) && (a.writes || earlier.group !== undefined)
  }
}

async function liveSchemaTest(
  { contract, target, address }: Setup,
  options: VerifyOptions,
): Promise<TestCase | undefined> {
  if (
    options.cases ||
    options.skipsLiveSchema ||
    !contract.protos ||
    !address ||
    !isGrpcUrl(address) ||
    target.responder === 'mock'
  )
    return undefined
  const { compareLiveSchema } = await import('./live-schema.ts')
  return compareLiveSchema(contract.name, contract.protos, address, target.isolate(options.settings).settings)
}
