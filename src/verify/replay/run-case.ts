import type { Contract } from '../../contract/workspace.ts'
import type { Exchange } from '../../core/message/message.ts'
import { isBelow } from '../../core/url/url.ts'
import type { Value } from '../../expr/value.ts'
import { callsService } from '../../hurl/entry-kind.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import { type RunOptions, runFile } from '../../runner/file.ts'
import { type EntryResult, type FileResult, failuresOf, finalTries } from '../../runner/result.ts'
import type { Job, JobStart } from '../../runner/suite/plan.ts'
import { entriesAsTests, type TestResult } from '../../runner/test-result.ts'
import { STATE_HEADER } from '../../traffic/recorded.ts'
import { NO_ANSWER } from '../answers/judge.ts'
import { recordingsOf } from '../answers/recordings.ts'
import { ExpectedCookies } from '../flows/cookies.ts'
import { FlowDependencies } from '../flows/dependencies.ts'
import { flowOf } from '../flows/directives.ts'
import { flowHeaders } from '../flows/header.ts'
import type { VerifyOptions } from '../options.ts'
import { asServiceSees, inspector } from './inspect.ts'
import type { PreparedContract } from './prepare.ts'
import { changeStates, statesOf } from './provider-states.ts'

/** Runs one case of a contract, with its provider states set up. */
export async function runCase(
  job: Job,
  start: JobStart,
  prepared: PreparedContract,
  options: VerifyOptions,
): Promise<FileResult> {
  const { file, folder, group } = job
  const { contract, target, address, stateUrl, variables, facilities } = prepared
  const states = file.entries.flatMap(statesOf)
  const stateHeader = target.responder === 'mock' ? states.map(({ state }) => `${STATE_HEADER}: ${state}`) : []
  const header = [...(prepared.settings.header ?? []), ...stateHeader]
  const { settings, session, lastServed } = target.isolate({ ...prepared.settings, header }, group)
  const change = async (some: typeof states, action: 'setup' | 'teardown'): Promise<void> => {
    if (stateUrl && some.length > 0) await changeStates(stateUrl, some, action, settings, facilities.guards)
  }
  const inspect = inspector({ contract, file, target, address, strict: options.strict, lastServed })
  const { amendFindings } = options
  const result = await runFile(file, {
    settings,
    session,
    start,
    facilities,
    variables: withoutDoubledBase(variables, file, contract),
    secrets: options.secrets,
    fileRoot: folder,
    services: {
      addressOf: target.addressOf,
      serviceAt: (url) => (isBelow(url, address) ? contract.name : undefined),
      rpcMethods: async () => contract.protos?.methods ?? new Map(),
    },
    inspect: amendFindings ? (call, entry) => amendFindings(job, prepared, entry, call, inspect(call, entry)) : inspect,
    onStart: (entry) => change(statesOf(entry), 'setup'),
    onWaiting: (text) => options.onWaiting?.(text, job),
    witness: options.witnessFor?.(job, prepared),
    headersFor: flowHeaders(file, target),
    ...afterFailures(file, contract),
  })
  // A provider need not know how to tear down.
  await change(states, 'teardown').catch(() => undefined)
  return result
}

/** The exchanges with the contract's service, as it sees them. */
export function exchangesOf(result: FileResult, { address, contract }: PreparedContract): Exchange[] {
  return finalTries(result).flatMap(({ entry, opened, calls: [first] }) => {
    const exchange = callsService(entry.request) ? (opened ?? first) : undefined
    const request = exchange && asServiceSees(exchange.request, address, contract.openapi)
    return request ? { request, response: exchange.response } : []
  })
}

export function testsOf(result: FileResult, prepared: PreparedContract): TestResult[] {
  const [state] = result.file.entries.flatMap(statesOf)
  const isUnprepared = state && prepared.target.responder === 'provider' && !prepared.stateUrl
  return entriesAsTests(result).map((test) => {
    const unanswered = test.notices.find(({ code }) => code === NO_ANSWER)
    if (unanswered) return { ...test, notices: [], skipped: unanswered.message }
    if (!isUnprepared || test.failures.length === 0) return test
    const message = `the state "${state.state}" was not set up`
    const hint = 'say where with --state-url'
    return { ...test, notices: [...test.notices, { code: 'provider-state', severity: 'notice', message, hint }] }
  })
}

/** A case that has the server's base path works whether or not the address has it too. */
function withoutDoubledBase(
  variables: Map<string, Value>,
  { entries }: HurlFile,
  { openapi }: Contract,
): Map<string, Value> {
  const address = String(variables.get('base_url'))
  const path = String(entries[0]?.request.url.parts[1])
  const doubled = openapi?.operations
    .flatMap(({ basePaths }) => basePaths)
    .find((base) => address.endsWith(base) && path.startsWith(`${base}/`))
  return doubled ? new Map(variables).set('base_url', address.slice(0, -doubled.length)) : variables
}

/** A flow goes on with the entries that do not need the failed one, as long as the service is there. */
function afterFailures(file: HurlFile, contract: Contract): Pick<RunOptions, 'continuesAfter' | 'dependencies'> {
  const flow = flowOf(file)
  if (flow === undefined) return { continuesAfter: onlyBrokeTheContract }
  const mocksOfFlow = contract.mocks.filter((mock) => mock.flow?.name === flow)
  const expectedCookies = new ExpectedCookies(mocksOfFlow, (entry) => recordingsOf(contract).mocksOf(file, entry))
  return {
    continuesAfter: ({ errors }) => !errors.some(({ code }) => code === 'unreachable'),
    dependencies: new FlowDependencies(file, expectedCookies),
  }
}

/** A wrong shape does not stop a case, so one run shows every operation that has drifted. */
const onlyBrokeTheContract = (result: EntryResult): boolean =>
  result.errors.length === 0 &&
  failuresOf(result).every(({ code }) => code === 'contract-violation' || code === 'added-field')
