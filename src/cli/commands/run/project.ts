import { WorkspaceLoader } from '../../../contract/workspace.ts'
import type { Facilities } from '../../../runner/facilities.ts'
import { type OptionsForJob, openProjectRun } from '../../../verify/project-run.ts'
import type { RpcMethod } from '../../../wire/protobuf/schema.ts'
import { openProject } from '../../flags/project.ts'
import { secrets } from '../../output/output.ts'
import type { RunArguments } from './flags.ts'

// Kept apart from the command, so that a plain run does not load what only projects need.

export async function projectMethods(args: RunArguments): Promise<ReadonlyMap<string, RpcMethod>> {
  return (await new WorkspaceLoader(args.text('dir') ?? '.').load()).workspace.rpcMethods
}

export async function projectRun(args: RunArguments, facilities: Facilities): Promise<OptionsForJob> {
  const against = args.text('against')
  const contract = args.text('contract')
  const options = { against, contract, ip: args.text('ip'), services: contract ? [contract] : [], secrets }
  return openProjectRun(await openProject(args), facilities, options)
}
