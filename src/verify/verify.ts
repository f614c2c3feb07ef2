import type { Project } from '../project/project.ts'
import { runSuite } from '../runner/suite/suite.ts'
import { Resets } from './flows/resets.ts'
import { openTarget } from './open-target.ts'
import type { VerifyOptions } from './options.ts'
import { type PreparedContract, prepareContract } from './replay/prepare.ts'
import { Replay } from './replay/replay.ts'
import { overlapRule } from './suite/overlap.ts'
import { loadSuite, type Suite } from './suite/suite.ts'
import type { ContractResult } from './verdict.ts'

const DEFAULT_JOBS = 8

/** Replays contracts' cases, checking both directions. Nothing is sent until every contract is known to be ready. */
export async function verify(project: Project, options: VerifyOptions): Promise<ContractResult[]> {
  return verifySuite(project, await loadSuite(project, options), options)
}

export function verifySuite(project: Project, suite: Suite, options: VerifyOptions): Promise<ContractResult[]> {
  const suiteOptions = { ...options, limit: options.jobs ?? DEFAULT_JOBS, canOverlap: overlapRule(suite, options) }
  return runSuite(project, [...suite.jobs.keys()], suiteOptions, async (facilities) => {
    const contracts: PreparedContract[] = []
    for (const workspace of suite.workspaces) {
      const target = await openTarget(workspace, options, facilities, true)
      contracts.push(prepareContract(workspace, suite, target, facilities, options))
    }
    const replay = new Replay(contracts, new Resets(suite), options)
    await replay.compareLiveSchemas()
    return replay
  })
}
