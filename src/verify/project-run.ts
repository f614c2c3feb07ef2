import { loadWorkspace, WorkspaceLoader } from '../contract/workspace.ts'
import { usageError } from '../core/diagnostics/diagnostic.ts'
import { isBelow } from '../core/url/url.ts'
import type { Value } from '../expr/value.ts'
import type { Project } from '../project/project.ts'
import type { Facilities } from '../runner/facilities.ts'
import type { SharedOptions } from '../runner/file.ts'
import type { Job } from '../runner/suite/plan.ts'
import { describeAddress } from '../server/site.ts'
import { flowHeaders } from './flows/header.ts'
import { checkAim, openTarget } from './open-target.ts'
import { inspector } from './replay/inspect.ts'
import { standInsFor, unsetVariables } from './replay/variables.ts'
import { addressVariables, type TargetOptions } from './target.ts'

/** Gives the options for one job. Against the mock it has a session of its own, with the jobs that it needs. */
export type OptionsForJob = (job: Job, options: SharedOptions) => SharedOptions

/** What a target and a contract add to a plain run of .hurl files. */
export async function openProjectRun(
  project: Project,
  facilities: Facilities,
  { contract: chosen, against, ...aim }: Omit<TargetOptions, 'against'> & { against?: string; contract?: string },
): Promise<OptionsForJob> {
  if (chosen !== undefined) project.chooseContracts([chosen])
  checkAim(against, aim.ip)
  const workspace = await loadWorkspace(new WorkspaceLoader(project.root))
  const contract = workspace.contracts.find(({ name }) => name === chosen)
  if (contract && !contract.openapi && !contract.protos)
    throw usageError(`the contract ${chosen} has no schema to check against`)
  const target = against === undefined ? undefined : await openTarget(workspace, { ...aim, against }, facilities, false)
  // Without --contract, base_url is the address of an environment's only service, or the root of the mock.
  const named = [...(project.config.environments.get(against ?? '')?.services.keys() ?? [])]
  const service = chosen ?? (named.length === 1 ? (named[0] ?? '') : '')
  // The root of the mock is no one service's, so there only services with an address of their own can be told apart.
  const addressable =
    against === 'mock'
      ? [...project.config.services].filter(([, each]) => describeAddress(each)).map(([name]) => name)
      : named
  return (job, options) => {
    const variables = new Map<string, Value>([
      ...(target?.variables ?? []),
      ...(target ? addressVariables(target, service) : []),
      ...options.variables,
    ])
    const standIns = against === 'mock' ? standInsFor(unsetVariables(job, variables), [job.file]) : []
    for (const [name, standIn] of standIns) variables.set(name, standIn)
    const { lastServed = () => undefined, ...isolation } = target?.isolate(options.settings, job.group) ?? {}
    const base = variables.get('base_url')
    const address = typeof base === 'string' ? base : undefined
    const addresses = addressable.map((name) => ({ name, address: target?.addressOf(name) }))
    if (chosen) addresses.push({ name: chosen, address })
    return {
      ...options,
      ...isolation,
      variables,
      headersFor: flowHeaders(job.file, target),
      services: {
        addressOf: target?.addressOf,
        serviceAt: (url) => serviceAt(url, addresses),
        rpcMethods: async () => workspace.rpcMethods,
      },
      inspect: inspector({
        contract,
        file: job.file,
        target: target ?? { responder: 'provider' },
        address,
        lastServed,
      }),
    }
  }
}

/** Of the services whose address a URL is below, the one with the longest address. */
function serviceAt(url: string, services: readonly { name: string; address?: string }[]): string | undefined {
  const above = services.filter(({ address }) => isBelow(url, address))
  return above.sort((a, b) => (b.address?.length ?? 0) - (a.address?.length ?? 0))[0]?.name
}
