import { isNegative } from '../../contract/checks/case.ts'
import type { Contract } from '../../contract/workspace.ts'
import { uniqueBy } from '../../core/collections.ts'
import { EXIT, Failure, usageError } from '../../core/diagnostics/diagnostic.ts'
import { isLoopback } from '../../core/url/url.ts'
import { literalText } from '../../expr/syntax.ts'
import type { Value } from '../../expr/value.ts'
import { kindOf } from '../../hurl/entry-kind.ts'
import { SERVICE_SCHEMES } from '../../project/config/config.ts'
import { splitMachine } from '../../project/config/machine.ts'
import type { Facilities } from '../../runner/facilities.ts'
import type { Settings } from '../../runner/settings.ts'
import type { Job } from '../../runner/suite/plan.ts'
import { isSecretName } from '../../secrets/credentials.ts'
import type { VerifyOptions } from '../options.ts'
import { REPLAY_SETTINGS } from '../options.ts'
import { type ContractWorkspace, detailsOf, type Suite } from '../suite/suite.ts'
import { addressVariables, type Target } from '../target.ts'
import { standInsFor, unsetVariableProblem, unsetVariables } from './variables.ts'

/** A contract with all that it takes to run its cases. */
export interface PreparedContract {
  contract: Contract
  target: Target
  facilities: Facilities
  address: string | undefined
  /** Where its provider states are set up. The mock needs no such address. */
  stateUrl: string | undefined
  /** Whether its service may be sent writes. */
  mayWrite: boolean
  settings: Settings
  variables: Map<string, Value>
  jobs: Job[]
  /** The jobs that are not to run, with the reason. */
  skipped: Map<Job, string>
}

export const WRITES_FLAG = '--allow-writes'
const WRITES_NOT_ALLOWED = `the case writes, and the host is not loopback: ${WRITES_FLAG} lets it`
const RESET_NOT_ALLOWED = `the case needs a reset, whose host is not loopback: ${WRITES_FLAG} lets it`

/** Throws if a case lacks a variable, so that nothing is sent. */
export function prepareContract(
  workspace: ContractWorkspace,
  suite: Suite,
  target: Target,
  facilities: Facilities,
  options: VerifyOptions,
): PreparedContract {
  const { contract } = workspace
  const jobs = [...suite.jobs.keys()].filter((job) => detailsOf(suite, job).workspace === workspace)
  const { address, whyNone } = findService(contract.name, suite, target, options)
  const variables = variablesFor(contract.name, target, options)
  const destination = String(variables.get('base_url') ?? address)
  const machine = target.machineOf(contract.name)
  const isLocal = (url: string): boolean =>
    machine && hasSameHost(url, address) ? isLoopback(splitMachine(machine)[0]) : isLoopbackUrl(url)
  const mayWriteTo = (url: string): boolean => options.allowWrites || target.writes || isLocal(url)
  const mayWrite = [address ?? '', destination].every(mayWriteTo)
  const whySkipped = (job: Job): string | undefined => {
    if (!address) return whyNone
    if (target.responder === 'mock') return whyNotAgainstMock(job, facilities)
    const { writes, series, resetUrl } = detailsOf(suite, job)
    if (writes && !mayWrite) return WRITES_NOT_ALLOWED
    return series !== undefined && resetUrl !== undefined && !mayWriteTo(resetUrl) ? RESET_NOT_ALLOWED : undefined
  }
  const skipped = new Map<Job, string>()
  for (const job of jobs) {
    const reason = whySkipped(job)
    if (reason) skipped.set(job, reason)
  }
  const prepared = {
    contract,
    target,
    facilities,
    address: address && destination,
    stateUrl: target.responder === 'provider' ? (options.stateUrl ?? target.stateUrls?.get(contract.name)) : undefined,
    mayWrite,
    settings: { ...REPLAY_SETTINGS, ...options.settings },
    variables,
    jobs,
    skipped,
  }
  completeVariables(prepared)
  return prepared
}

/** Throws if the user has named a service for which the environment has no address. */
function findService(
  name: string,
  suite: Suite,
  target: Target,
  options: VerifyOptions,
): { address?: string; whyNone?: string } {
  if (SERVICE_SCHEMES.test(options.against) && !suite.chosen.includes(name))
    return { whyNone: `the URL is not that of ${name}: an environment can name both` }
  const address = target.addressOf(name)
  if (address) return { address }
  const whyNone = `the environment ${target.name} has no address for ${name}`
  if (options.services.includes(name))
    throw usageError(whyNone, `add it under environments.${target.name}.services in bothways.yaml`)
  return { whyNone }
}

/** Those that are named like secrets are hidden from here on. */
function variablesFor(service: string, target: Target, options: VerifyOptions): Map<string, Value> {
  const variables = new Map<string, Value>([
    ...target.variables,
    ...addressVariables(target, service),
    ...options.variables,
  ])
  for (const [name, value] of variables) if (isSecretName(name) && typeof value === 'string') options.secrets.add(value)
  return variables
}

const hostOf = (url = ''): string => (URL.canParse(url) ? new URL(url).host : url)

const hasSameHost = (url: string, other: string | undefined): boolean => hostOf(url) === hostOf(other)

const isLoopbackUrl = (url: string): boolean => URL.canParse(url) && isLoopback(new URL(url).hostname)

/** Against the mock, adds stand-ins for unset variables that can have one. Throws for any that is still unset. */
function completeVariables({ jobs, skipped, variables, target }: PreparedContract): void {
  const running = jobs.filter((job) => !skipped.has(job))
  const unset = running.flatMap((job) => unsetVariables(job, variables).map((placeholder) => ({ job, placeholder })))
  if (target.responder === 'mock') {
    const placeholders = unset.map(({ placeholder }) => placeholder)
    const files = [...new Set(jobs.map(({ file }) => file))]
    for (const [name, standIn] of standInsFor(placeholders, files)) variables.set(name, standIn)
  }
  const problems = uniqueBy(unset, ({ placeholder }) => placeholder.head.name)
    .filter(({ placeholder }) => !variables.has(placeholder.head.name))
    .map(({ job, placeholder }) => unsetVariableProblem(placeholder, job, target))
  if (problems.length > 0) throw new Failure(problems, EXIT.usage)
}

function whyNotAgainstMock({ file: { entries } }: Job, { databases }: Facilities): string | undefined {
  if (entries.some(isNegative)) return 'only the real service can refuse it'
  const asked = entries.flatMap(({ request }) => (kindOf(request) === 'sql' && literalText(request.url)) || [])
  const absent = asked.find((name) => !databases.has(name))
  return absent && `the mock has no database "${absent}"`
}
