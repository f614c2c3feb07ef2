import { loadWorkspace, WorkspaceLoader } from '../contract/workspace.ts'
import { usageError } from '../core/diagnostics/diagnostic.ts'
import { isBelow } from '../core/url/url.ts'
import type { Value } from '../expr/value.ts'
import type { Project } from '../project/project.ts'
import type { Facilities } from '../runner/facilities.ts'
import type { SharedOptions } from '../runner/file.ts'
import type { Job } from '../runner/suite/plan.ts'
import { describeAddress } from '../server/site.ts'
import { inspector } from './inspect.ts'
import { addressVariables, checkAim, openTarget, type TargetOptions } from './target.ts'
import { standInsFor, unsetVariables } from './variables.ts'

export interface ProjectRun {
  /** The options for one job. Against the mock it has a session of its own, with those that it needs. */
  optionsFor(job: Job, options: SharedOptions): SharedOptions
  close(): void
}

/** What a target and a contract add to a plain run of .hurl files. */
export async function openProjectRun(
  project: Project,
  facilities: Facilities,
  { contract: chosen, against, ...aim }: Omit<TargetOptions, 'against'> & { against?: string; contract?: string },
): Promise<ProjectRun> {
  if (chosen !== undefined) project.chooseContracts([chosen])
  checkAim(against, aim.ip)
  const workspace = await loadWorkspace(new WorkspaceLoader(project.root))
  const contract = workspace.contracts.find(({ name }) => name === chosen)
  if (contract && !contract.openapi && !contract.protos)
    throw usageError(`the contract ${chosen} has no schema to check against`)
  const target = against === undefined ? undefined : await openTarget(workspace, { ...aim, against }, facilities, false)
  // Without --contract, base_url is the address of an environment's only service, or the root of the mock.
  const named = [...(project.config.environments.get(against ?? '')?.services.keys() ?? [])]
  const service = chosen ?? (named.length === 1 ? (named[0] as string) : '')
  // The root of the mock is no one service's.
  const placed =
    against === 'mock'
      ? [...project.config.services].filter(([, each]) => describeAddress(each)).map(([name]) => name)
      : named
  return {
    optionsFor(job, options) {
      const variables = new Map<string, Value>([
        ...(target?.variables ?? []),
        ...(target ? addressVariables(target, service) : []),
        ...options.variables,
      ])
      if (against === 'mock')
        for (const pair of standInsFor(unsetVariables(job, variables), [job.file])) variables.set(...pair)
      const { lastServed = () => undefined, ...isolation } = target?.isolate(options.settings, job.group) ?? {}
      const base = variables.get('base_url')
      const address = typeof base === 'string' ? base : undefined
      const addresses = [
        ...placed.map((name) => [name, target?.addressOf(name)]),
        ...(chosen ? [[chosen, address]] : []),
      ]
      const serviceAt = (url: string): string | undefined =>
        addresses
          .filter(([, start]) => isBelow(url, start))
          .sort(([, a = ''], [, b = '']) => b.length - a.length)[0]?.[0]
      return {
        ...options,
        ...isolation,
        variables,
        services: { addressOf: target?.addressOf, serviceAt, rpcMethods: async () => workspace.rpcMethods },
        inspect: inspector({ contract, target: target ?? { responder: 'provider' }, address, lastServed }),
      }
    },
    close: () => target?.close(),
  }
}
