import { loadWorkspace, WorkspaceLoader } from '../contract/workspace.ts'
import { usageError } from '../core/diagnostic.ts'
import type { Secrets } from '../core/secrets.ts'
import type { Value } from '../expr/value.ts'
import type { HurlFile } from '../hurl/syntax.ts'
import type { Project } from '../project/project.ts'
import type { RunOptions } from '../runner/file.ts'
import { inspector } from './inspect.ts'
import { standInsFor, unsetVariables } from './needs.ts'
import { addressVariables, openTarget } from './target.ts'

type SharedOptions = Omit<RunOptions, 'fileRoot'>

export interface ProjectRun {
  /** The options for one file. Against the mock, each file has a session of its own. */
  optionsFor(options: SharedOptions): SharedOptions
  close(): void
}

/** What a target and a contract add to a plain run of .hurl files. */
export async function openProjectRun(
  project: Project,
  files: HurlFile[],
  secrets: Secrets,
  against: string | undefined,
  chosen: string | undefined,
): Promise<ProjectRun> {
  if (chosen !== undefined) project.chooseContracts([chosen])
  const workspace = await loadWorkspace(new WorkspaceLoader(project.root))
  const contract = workspace.contracts.find(({ name }) => name === chosen)
  if (contract && !contract.openapi && !contract.protos)
    throw usageError(`the contract ${chosen} has no schema to check against`)
  const target = against === undefined ? undefined : await openTarget(workspace, against, secrets, false)
  // Without --contract, base_url is the address of an environment's only service, or the root of the mock.
  const services = [...(project.config.environments.get(against ?? '')?.services.keys() ?? [])]
  const service = chosen ?? (services.length === 1 ? (services[0] as string) : '')
  return {
    optionsFor(options) {
      const variables = new Map<string, Value>([
        ...(target?.variables ?? []),
        ...(target ? addressVariables(target, service) : []),
        ...options.variables,
      ])
      if (target?.responder === 'mock')
        for (const [name, value] of standInsFor(
          files.flatMap((file) => unsetVariables(file, variables)),
          files,
        ))
          variables.set(name, value)
      const { settings, lastServed } = target?.isolate(options.settings) ?? {
        settings: options.settings,
        lastServed: () => undefined,
      }
      const address = variables.get('base_url')
      return {
        ...options,
        settings,
        variables,
        services: { addressOf: target?.addressOf, rpcMethods: async () => workspace.rpcMethods },
        inspect: inspector({
          contract,
          target: target ?? { responder: 'provider' },
          address: typeof address === 'string' ? address : undefined,
          lastServed,
        }),
      }
    },
    close: () => target?.close(),
  }
}
