import { type Stack, type StackOptions, startStack } from '../app/stack.ts'
import type { Workspace } from '../contract/workspace.ts'
import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { addressEnvironment } from './child.ts'
import { Tally } from './output/tally.ts'

/** Mocks that are served for as long as one command runs. */
export interface MockRun extends Stack {
  tally: Tally
  /** What the command needs to find them. */
  environment: Record<string, string | undefined>
  /** What fails the run, whatever the command's own exit code. */
  problems(failsOnUnused: boolean): Diagnostic[]
}

export async function startMockRun(workspace: Workspace, options: StackOptions): Promise<MockRun> {
  const stack = await startStack(workspace, { ...options, portPerHost: true })
  const { engine, server } = stack
  const tally = new Tally(engine)
  const environment = {
    ...addressEnvironment(
      server,
      engine.site.services.map(({ name }) => name),
    ),
    ...(options.token && { BOTHWAYS_TOKEN: options.token }),
    ...(server.authorityFile && { NODE_EXTRA_CA_CERTS: server.authorityFile, BOTHWAYS_CA: server.authorityFile }),
  }
  const problems = (failsOnUnused: boolean): Diagnostic[] => [
    ...tally.problems,
    ...(failsOnUnused && tally.has('unused') ? [tally.unusedProblem()] : []),
  ]
  return { ...stack, tally, environment, problems }
}
