import { resolve } from 'node:path'
import { type Contract, loadWorkspace, type Workspace, WorkspaceLoader } from '../contract/workspace.ts'
import { usageError } from '../core/diagnostics/diagnostic.ts'
import { isInside, relativePath } from '../core/fs/files.ts'
import { either } from '../core/text/words.ts'
import { SERVICE_SCHEMES } from '../project/config/config.ts'
import type { Project } from '../project/project.ts'
import { type Case, type Job, planJobs } from '../runner/suite/plan.ts'
import { type Selection, selectCases } from '../runner/suite/select.ts'
import { isGrpcUrl } from '../wire/grpc/address.ts'
import { casesOf } from './cases.ts'
import { writes } from './writes.ts'

export interface SuiteChoice extends Selection {
  /** All, if there are none. */
  services: readonly string[]
  against: string
  /** Leave out the cases that write, unless another needs them. */
  onlyReads?: boolean
  /** Run in place of the contract's own, which then need not exist. */
  cases?: readonly Case[]
}

/** A contract, loaded by itself. */
export type Home = Workspace & { contract: Contract }

/** A job with the contract whose service it calls. */
export interface Placed {
  home: Home
  writes: boolean
  /** Names it within the project, the same on every machine. */
  key: string
}

export interface Suite {
  homes: Home[]
  /** The services that were chosen, without those that are only needed. */
  chosen: string[]
  /** In the order to run them. */
  jobs: Map<Job, Placed>
}

/** The chosen cases of a project's contracts, with those that they need, which may be another contract's. */
export async function loadSuite(project: Project, choice: SuiteChoice): Promise<Suite> {
  const load = async (name: string): Promise<Home> => {
    const workspace = await loadWorkspace(new WorkspaceLoader(project.root, [name]))
    return { ...workspace, contract: workspace.contracts[0] as Contract }
  }
  const loaded: Home[] = []
  for (const name of choice.cases ? choice.services : project.chooseContracts(choice.services))
    loaded.push(await load(name))
  const isWrite = ({ file }: Case, { contract }: Home): boolean =>
    writes(file, contract.protos?.methods, project.config.coverage.reads)
  const all: (Case & { home: Home })[] = []
  const homes = narrowedToUrl(loaded, choice)
  for (const home of homes) {
    const cases = (choice.cases ?? (await casesOf(home.contract))).map((each) => ({ ...each, home }))
    // Reads go first, so that they meet the data that they were recorded with.
    all.push(...cases.filter((each) => !isWrite(each, home)), ...cases.filter((each) => isWrite(each, home)))
  }
  const chosen = selectCases(all, choice).filter((each) => !choice.onlyReads || !isWrite(each, each.home))
  const names = homes.map(({ contract }) => contract.name)
  const homeOf = new Map(all.map(({ file, home }) => [file, home]))
  const jobs = planJobs(chosen, project.root)
  // From the last, so that a case outside every contract can take that of the one which needs it.
  for (const { file, needs } of jobs.toReversed()) {
    for (const need of needs.filter((each) => !homeOf.has(each.file))) {
      const name = project.contractNames().find((each) => isInside(project.contractFolder(each), resolve(need.folder)))
      if (name && !homes.some(({ contract }) => contract.name === name)) homes.push(await load(name))
      homeOf.set(need.file, homes.find(({ contract }) => contract.name === name) ?? (homeOf.get(file) as Home))
    }
  }
  const placed = jobs.map((job): [Job, Placed] => {
    const [home, { name }] = [homeOf.get(job.file) as Home, job.file.source]
    const path = name.endsWith('.hurl') ? relativePath(project.root, resolve(name)) : name
    return [
      job,
      { home, writes: isWrite(job, home), key: job.row ? `${path} [${job.row.label.replace(/:.*/s, '')}]` : path },
    ]
  })
  const isSelective = chosen.length < all.length
  return {
    homes: homes.filter((home) => !isSelective || placed.some(([, each]) => each.home === home)),
    chosen: names,
    jobs: new Map(placed),
  }
}

/** One URL is one service: the other contracts' requests must not be sent there by accident. */
function narrowedToUrl(homes: Home[], { against, services }: SuiteChoice): Home[] {
  if (services.length > 0 || homes.length < 2 || !SERVICE_SCHEMES.test(against)) return homes
  const fitting = homes.filter(({ contract }) =>
    isGrpcUrl(against) ? contract.protos : contract.openapi || !contract.protos,
  )
  if (fitting.length === 1) return fitting
  throw usageError(
    'name the service that is at this URL',
    `as in: bothways verify <service> --against <url>, with ${either(homes.map(({ contract }) => contract.name))}`,
  )
}
