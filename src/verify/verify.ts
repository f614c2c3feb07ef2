import { isNegative } from '../contract/check-case.ts'
import { type Contract, loadWorkspace, type Workspace, WorkspaceLoader } from '../contract/workspace.ts'
import { uniqueBy } from '../core/collections.ts'
import { isSecretName } from '../core/credentials.ts'
import { EXIT, Failure, usageError } from '../core/diagnostic.ts'
import { displayPath } from '../core/files.ts'
import type { Exchange } from '../core/message.ts'
import type { Secrets } from '../core/secrets.ts'
import { isLoopback } from '../core/url.ts'
import { either } from '../core/words.ts'
import type { Value } from '../expr/value.ts'
import type { HurlFile } from '../hurl/syntax.ts'
import { SERVICE_SCHEMES } from '../project/config.ts'
import type { Project } from '../project/project.ts'
import { entriesAsTests, type TestCase } from '../report/junit.ts'
import { runFile } from '../runner/file.ts'
import { type EntryResult, failuresOf, finalTries } from '../runner/result.ts'
import type { Settings } from '../runner/settings.ts'
import { STATE_HEADER } from '../traffic/recorded.ts'
import { isGrpcUrl } from '../wire/grpc/address.ts'
import { type Case, casesOf } from './cases.ts'
import { asServiceSees, inspector, NO_ANSWER } from './inspect.ts'
import { standInsFor, unsetVariableProblem, unsetVariables, writes } from './needs.ts'
import { changeStates, statesOf } from './provider-states.ts'
import { addressVariables, openTarget, type Target } from './target.ts'

export interface VerifyOptions {
  /** All, if there are none. */
  services: readonly string[]
  against: string
  variables: ReadonlyMap<string, Value>
  secrets: Secrets
  settings: Settings
  strict?: boolean
  allowWrites?: boolean
  stateUrl?: string
  /** Run in place of the contract's own, which then need not exist. */
  cases?: readonly Case[]
  onContract?(name: string, address: string): void
  /** `exchanges` are those with the contract's service, as it sees them. */
  onCase?(tests: TestCase[], run?: { file: HurlFile; exchanges: Exchange[] }): void
}

export interface ContractResult {
  name: string
  tests: TestCase[]
}

/** A contract with all that it takes to run its cases. */
interface Plan {
  contract: Contract
  target: Target
  address: string | undefined
  variables: Map<string, Value>
  cases: (Case & { skipped?: string; writes: boolean })[]
}

/** Replays contracts' cases, checking both directions. Nothing is sent until every contract is known to be ready. */
export async function verify(project: Project, options: VerifyOptions): Promise<ContractResult[]> {
  const workspaces: Workspace[] = []
  for (const name of options.cases ? options.services : project.chooseContracts(options.services))
    workspaces.push(await loadWorkspace(new WorkspaceLoader(project.root, [name])))
  const plans: Plan[] = []
  const targets: Target[] = []
  try {
    for (const workspace of narrowedToUrl(workspaces, options)) {
      const target = await openTarget(workspace, options.against, options.secrets, true)
      targets.push(target)
      plans.push(await planFor(workspace, target, options))
    }
    const results: ContractResult[] = []
    for (const plan of plans) results.push({ name: plan.contract.name, tests: await runPlan(plan, options) })
    return results
  } finally {
    for (const target of targets) target.close()
  }
}

/** One URL is one service: the other contracts' requests must not be sent there by accident. */
function narrowedToUrl(workspaces: Workspace[], { against, services }: VerifyOptions): Workspace[] {
  if (services.length > 0 || workspaces.length < 2 || !SERVICE_SCHEMES.test(against)) return workspaces
  const fitting = workspaces.filter(({ contracts: [contract] }) =>
    isGrpcUrl(against) ? contract?.protos : contract?.openapi || !contract?.protos,
  )
  if (fitting.length === 1) return fitting
  throw usageError(
    'name the service that is at this URL',
    `as in: bothways verify <service> --against <url>, with ${either(workspaces.map(({ contracts }) => contracts[0]?.name ?? ''))}`,
  )
}

async function planFor({ project, contracts }: Workspace, target: Target, options: VerifyOptions): Promise<Plan> {
  const contract = contracts[0] as Contract
  const address = target.addressOf(contract.name)
  const noAddress = `the environment ${target.name} has no address for ${contract.name}`
  if (!address && options.services.length > 0)
    throw usageError(noAddress, `add it under environments.${target.name}.services in bothways.yaml`)
  const variables = new Map<string, Value>([
    ...target.variables,
    ...addressVariables(target, contract.name),
    ...options.variables,
  ])
  for (const [name, value] of variables) if (isSecretName(name) && typeof value === 'string') options.secrets.add(value)
  const destination = String(variables.get('base_url') ?? address)
  const mayWrite =
    options.allowWrites ||
    target.writes ||
    [address, destination].every((url) => url && URL.canParse(url) && isLoopback(new URL(url).hostname))
  const whySkipped = ({ file }: Case, isWrite: boolean): string | undefined => {
    if (!address) return noAddress
    if (target.responder === 'mock' && file.entries.some(isNegative)) return 'only the real service can refuse it'
    return isWrite && !mayWrite ? 'the case writes, and the host is not loopback: --allow-writes lets it' : undefined
  }
  const cases = (options.cases ?? (await casesOf(contract))).map((each) => {
    const isWrite = writes(each.file, contract.protos?.methods, project.config.coverage.reads)
    return { ...each, writes: isWrite, skipped: whySkipped(each, isWrite) }
  })
  const unset = cases.flatMap(({ file, skipped }) => (skipped ? [] : unsetVariables(file, variables)))
  if (target.responder === 'mock')
    for (const [name, value] of standInsFor(
      unset,
      cases.map(({ file }) => file),
    ))
      variables.set(name, value)
  const missing = uniqueBy(unset, ({ head }) => head.name).filter(({ head }) => !variables.has(head.name))
  if (missing.length > 0)
    throw new Failure(
      missing.map((placeholder) => unsetVariableProblem(placeholder, target)),
      EXIT.usage,
    )
  return { contract, target, address: address && destination, variables, cases }
}

async function runPlan(plan: Plan, options: VerifyOptions): Promise<TestCase[]> {
  const { contract, target, address } = plan
  const tests: TestCase[] = []
  let isUnreachable = false
  const finish: NonNullable<VerifyOptions['onCase']> = (some, run) => {
    tests.push(...some)
    isUnreachable ||= some.some(({ errors }) => errors.some(({ code }) => code === 'unreachable'))
    options.onCase?.(some, run)
  }
  options.onContract?.(contract.name, target.responder === 'mock' ? 'the mock' : (address ?? target.name))
  if (!options.cases && contract.protos && address && isGrpcUrl(address) && target.responder === 'provider') {
    finish([
      await (await import('./live-schema.ts')).compareLiveSchema(
        contract.name,
        contract.protos,
        address,
        options.settings,
      ),
    ])
  }
  // Reads go first, so that they meet the data that they were recorded with.
  for (const each of plan.cases.toSorted((a, b) => Number(a.writes) - Number(b.writes))) {
    const { file } = each
    const skipped = each.skipped ?? (isUnreachable ? 'the service cannot be reached' : undefined)
    const exchanges: Exchange[] = []
    finish(skipped ? entriesAsTests(file, [], skipped) : await runCase(each, plan, options, exchanges), {
      file,
      exchanges,
    })
  }
  return tests
}

async function runCase(
  { file, folder }: Case,
  { contract, target, address, variables }: Plan,
  options: VerifyOptions,
  exchanges: Exchange[],
): Promise<TestCase[]> {
  const states = file.entries.flatMap(statesOf)
  const stateUrl =
    target.responder === 'provider' ? (options.stateUrl ?? target.stateUrls?.get(contract.name)) : undefined
  const stateHeader = target.responder === 'mock' ? states.map(({ state }) => `${STATE_HEADER}: ${state}`) : []
  const { settings, lastServed } = target.isolate({
    ...options.settings,
    header: [...(options.settings.header ?? []), ...stateHeader],
  })
  const result = await runFile(file, {
    settings,
    variables: withoutDoubledBase(variables, file, contract),
    secrets: options.secrets,
    fileRoot: folder,
    services: { addressOf: target.addressOf, rpcMethods: async () => contract.protos?.methods ?? new Map() },
    inspect: inspector({ contract, target, address, strict: options.strict, lastServed }),
    onStart: (entry) => (stateUrl ? changeStates(stateUrl, statesOf(entry), 'setup', options.settings) : undefined),
    continuesAfter: onlyBrokeTheContract,
  })
  for (const { request, response } of finalTries(result).flatMap(({ calls }) => calls.slice(0, 1))) {
    const own = asServiceSees(request, address, contract.openapi)
    if (own) exchanges.push({ request: own, response })
  }
  // A provider need not know how to tear down.
  if (stateUrl) await changeStates(stateUrl, states, 'teardown', options.settings).catch(() => undefined)
  return entriesAsTests(file, finalTries(result)).map((test) => {
    const unanswered = test.notices.find(({ code }) => code === NO_ANSWER)
    if (unanswered) return { ...test, notices: [], skipped: unanswered.message }
    if (states.length === 0 || stateUrl || target.responder === 'mock' || test.failures.length === 0) return test
    return {
      ...test,
      notices: [
        ...test.notices,
        {
          code: 'provider-state',
          severity: 'notice',
          message: `the state "${states[0]?.state}" was not set up`,
          hint: 'say where with --state-url',
        },
      ],
    }
  })
}

/** A case that has the server's base path works whether or not the address has it too. */
function withoutDoubledBase(
  variables: Map<string, Value>,
  { entries }: HurlFile,
  { openapi }: Contract,
): Map<string, Value> {
  const [address, path] = [String(variables.get('base_url')), String(entries[0]?.request.url.parts[1])]
  const doubled = openapi?.operations
    .flatMap(({ basePaths }) => basePaths)
    .find((base) => address.endsWith(base) && path.startsWith(`${base}/`))
  return doubled ? new Map(variables).set('base_url', address.slice(0, -doubled.length)) : variables
}

/** A wrong shape does not stop the flow, so one run shows every operation that has drifted. */
const onlyBrokeTheContract = (result: EntryResult): boolean =>
  result.errors.length === 0 &&
  failuresOf(result).every(({ code }) => code === 'contract-violation' || code === 'added-field')

export const statusOf = ({ failures, errors, skipped }: TestCase): 'passed' | 'failed' | 'skipped' =>
  failures.length + errors.length > 0 ? 'failed' : skipped ? 'skipped' : 'passed'

/** A run-time error that only follows from a broken contract, such as a capture of a field that is gone or a message of another type, counts as that. */
export function exitCodeOf(tests: readonly TestCase[]): number {
  if (
    tests.some(
      ({ errors, failures }) =>
        errors.length > 0 &&
        failures.length === 0 &&
        errors.some(({ code }) => code !== 'no-value' && code !== 'undecodable'),
    )
  )
    return EXIT.runtime
  if (tests.some((test) => statusOf(test) === 'failed')) return EXIT.failed
  return tests.some((test) => statusOf(test) === 'passed') ? EXIT.passed : EXIT.usage
}

export function nothingVerified(project: Project, results: readonly ContractResult[]): Failure {
  const [cause, hint] =
    results.length === 0
      ? [
          `there are no contracts in ${displayPath(project.contractsFolder)}`,
          'record one with "bothways record", or start from "bothways init"',
        ]
      : [
          results.some(({ tests }) => tests.length > 0) ? 'every case was skipped' : 'there are no cases and no schema',
          undefined,
        ]
  return new Failure(
    {
      code: 'nothing-verified',
      message: `nothing was verified: ${cause}`,
      hint: hint ?? '--allow-empty makes this a success',
    },
    EXIT.usage,
  )
}
