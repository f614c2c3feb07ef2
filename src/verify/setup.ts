import { isNegative } from '../contract/checks/case.ts'
import type { Contract } from '../contract/workspace.ts'
import { uniqueBy } from '../core/collections.ts'
import { EXIT, Failure, usageError } from '../core/diagnostics/diagnostic.ts'
import { isLoopback } from '../core/url/url.ts'
import { literalText } from '../expr/syntax.ts'
import type { Value } from '../expr/value.ts'
import { kindOf } from '../hurl/entry-kind.ts'
import { SERVICE_SCHEMES } from '../project/config/config.ts'
import { splitMachine } from '../project/config/machine.ts'
import type { Facilities } from '../runner/facilities.ts'
import type { Job } from '../runner/suite/plan.ts'
import { isSecretName } from '../secrets/credentials.ts'
import type { Home, Suite } from './suite.ts'
import { addressVariables, type Target } from './target.ts'
import { standInsFor, unsetVariableProblem, unsetVariables } from './variables.ts'
import type { VerifyOptions } from './verify.ts'

/** A contract with all that it takes to run its cases. */
export interface Setup {
  contract: Contract
  target: Target
  facilities: Facilities
  address: string | undefined
  variables: Map<string, Value>
  /** The jobs that are not to run, with the reason. */
  skipped: Map<Job, string>
}

/** Throws if a case lacks a variable, so that nothing is sent. */
export function setUp(home: Home, suite: Suite, target: Target, facilities: Facilities, options: VerifyOptions): Setup {
  const { contract } = home
  const jobs = [...suite.jobs].filter(([, placed]) => placed.home === home)
  const isElsewhere = SERVICE_SCHEMES.test(options.against) && !suite.chosen.includes(contract.name)
  const address = isElsewhere ? undefined : target.addressOf(contract.name)
  const noAddress = isElsewhere
    ? `the URL is not that of ${contract.name}: an environment can name both`
    : `the environment ${target.name} has no address for ${contract.name}`
  if (!address && options.services.includes(contract.name) && !isElsewhere)
    throw usageError(noAddress, `add it under environments.${target.name}.services in bothways.yaml`)
  const variables = new Map<string, Value>([
    ...target.variables,
    ...addressVariables(target, contract.name),
    ...options.variables,
  ])
  for (const [name, value] of variables) if (isSecretName(name) && typeof value === 'string') options.secrets.add(value)
  const destination = String(variables.get('base_url') ?? address)
  const machine = target.machineOf(contract.name)
  const isLocal = (url: string | undefined): boolean =>
    machine && url === address
      ? isLoopback(splitMachine(machine)[0])
      : URL.canParse(url ?? '') && isLoopback(new URL(url ?? '').hostname)
  const mayWrite = options.allowWrites || target.writes || [address, destination].every(isLocal)
  const whySkipped = (job: Job, isWrite: boolean): string | undefined => {
    if (!address) return noAddress
    if (target.responder === 'mock') return whyNotAgainstMock(job, facilities)
    return isWrite && !mayWrite ? 'the case writes, and the host is not loopback: --allow-writes lets it' : undefined
  }
  const skipped = new Map<Job, string>()
  for (const [job, { writes }] of jobs) {
    const reason = whySkipped(job, writes)
    if (reason) skipped.set(job, reason)
  }
  const running = jobs.map(([job]) => job).filter((job) => !skipped.has(job))
  const unset = running.flatMap((job) => unsetVariables(job, variables).map((placeholder) => ({ job, placeholder })))
  if (target.responder === 'mock') {
    const standIns = standInsFor(
      unset.map(({ placeholder }) => placeholder),
      [...new Set(jobs.map(([{ file }]) => file))],
    )
    for (const pair of standIns) variables.set(...pair)
  }
  const missing = uniqueBy(unset, ({ placeholder }) => placeholder.head.name).filter(
    ({ placeholder }) => !variables.has(placeholder.head.name),
  )
  if (missing.length > 0)
    throw new Failure(
      missing.map(({ job, placeholder }) => unsetVariableProblem(placeholder, job, target)),
      EXIT.usage,
    )
  return { contract, target, facilities, address: address && destination, variables, skipped }
}

function whyNotAgainstMock({ file: { entries } }: Job, { databases }: Facilities): string | undefined {
  if (entries.some(isNegative)) return 'only the real service can refuse it'
  const asked = entries.flatMap(({ request }) => (kindOf(request) === 'sql' && literalText(request.url)) || [])
  const absent = asked.find((name) => !databases.has(name))
  return absent && `the mock has no database "${absent}"`
}
