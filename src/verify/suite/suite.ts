import { resolve } from 'node:path'
import { type Contract, loadWorkspace, type Workspace, WorkspaceLoader } from '../../contract/workspace.ts'
import { groupBy } from '../../core/collections.ts'
import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { isInside, relativePath } from '../../core/fs/files.ts'
import { either } from '../../core/text/words.ts'
import { isWebUrl } from '../../core/url/url.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import { SERVICE_SCHEMES } from '../../project/config/config.ts'
import type { Project } from '../../project/project.ts'
import { withRow } from '../../runner/result.ts'
import { type Case, type Job, planJobs } from '../../runner/suite/plan.ts'
import { type Selection, selectCases } from '../../runner/suite/select.ts'
import { isGrpcUrl } from '../../wire/grpc/address.ts'
import { flowOf } from '../flows/directives.ts'
import { casesOf } from './cases.ts'
import { inSeries } from './series.ts'
import { writes } from './writes.ts'

export interface SuiteChoice extends Selection {
  /** All, if there are none. */
  services: readonly string[]
  against: string
  /** Leave out the cases that write, unless another needs them. */
  onlyReads?: boolean
  /** Resets the service before each flow that writes. It goes before the environment's `resetUrls`. */
  resetUrl?: string
  /** Run in place of the contract's own, which then need not exist. */
  cases?: readonly Case[]
  /** May leave out some of a contract's own cases, and add more. Those run last of their kind, reads or writes. */
  amendCases?(contract: Contract, own: readonly Case[]): { own: readonly Case[]; more: readonly Case[] }
}

/** A contract, loaded by itself. */
export type ContractWorkspace = Workspace & { contract: Contract }

/** What a suite knows of one of its jobs. */
export interface JobDetails {
  /** That of the contract whose service it calls. */
  workspace: ContractWorkspace
  writes: boolean
  /** Names it within the project, the same on every machine. */
  key: string
  /** The flow that its case names with `# @flow`. */
  flow?: string
  /** Where its real service is reset, if it is. */
  resetUrl?: string
  /** Names the jobs that write to a real service together, one by one, with no other job between or beside them. */
  series?: string
}

export interface Suite {
  workspaces: ContractWorkspace[]
  /** The services that were chosen, without those that are only needed. */
  chosen: string[]
  /** In the order to run them. */
  jobs: Map<Job, JobDetails>
}

export function detailsOf({ jobs }: Pick<Suite, 'jobs'>, job: Job): JobDetails {
  const details = jobs.get(job)
  if (!details) throw new Error(`${job.file.source.name} is not in the suite`)
  return details
}

/** The chosen cases of a project's contracts, with those that they need, which may be another contract's. */
export async function loadSuite(project: Project, choice: SuiteChoice): Promise<Suite> {
  const loaded: ContractWorkspace[] = []
  for (const name of choice.cases ? choice.services : project.chooseContracts(choice.services))
    loaded.push(await loadContract(project, name))
  const workspaces = narrowedToUrl(loaded, choice)
  const services = workspaces.map(({ contract }) => contract.name)
  const isWrite = ({ file }: Case, { contract }: ContractWorkspace): boolean =>
    writes(file, contract.protos?.methods, project.config.coverage.reads)
  const all: (Case & { workspace: ContractWorkspace })[] = []
  for (const workspace of workspaces) {
    const { contract } = workspace
    const cases = choice.cases ?? (await casesOf(contract))
    const byKind = (some: readonly Case[]): Map<string, Case[]> =>
      groupBy(some, (each) => (isWrite(each, workspace) ? 'writes' : 'reads'))
    const amended = choice.amendCases?.(contract, cases) ?? { own: cases, more: [] }
    const [own, more] = [byKind(amended.own), byKind(amended.more)]
    // Reads go first, so that they meet the data that they were recorded with.
    const ordered = [
      own.get('reads'),
      more.get('reads'),
      inRecordedOrder(own.get('writes') ?? [], contract),
      more.get('writes'),
    ]
    all.push(...ordered.flatMap((some = []) => some.map(({ file, folder }) => ({ file, folder, workspace }))))
  }
  const chosen = selectCases(all, choice).filter((each) => !choice.onlyReads || !isWrite(each, each.workspace))
  const planned = planJobs(chosen, project.root)
  const owners = new Map(all.map(({ file, workspace }) => [file, workspace]))
  await findOwnersOfNeeds(project, planned, owners, workspaces)
  const jobs = new Map<Job, JobDetails>()
  for (const job of planned) {
    const workspace = owners.get(job.file) as ContractWorkspace
    const flow = flowOf(job.file)
    // Cases that are handed in may be mere probes, and a service is not emptied for those.
    const resetUrl = choice.cases && flow === undefined ? undefined : resetUrlOf(project, workspace.contract, choice)
    jobs.set(job, { workspace, writes: isWrite(job, workspace), key: jobKey(project, job), flow, resetUrl })
  }
  const used = new Set(Array.from(jobs.values(), ({ workspace }) => workspace))
  const isSelective = chosen.length < all.length
  return {
    workspaces: workspaces.filter((workspace) => !isSelective || used.has(workspace)),
    chosen: services,
    jobs: inSeries(jobs),
  }
}

/**
 * Flows run in the order of recording, because a flow's answers may depend on data that an earlier flow left in the
 * service. Their mocks stand in that order. Cases that belong to no recorded flow run first.
 */
function inRecordedOrder<Each extends Case>(cases: readonly Each[], { mocks }: Contract): Each[] {
  const flows = [...new Set(mocks.flatMap(({ flow }) => flow?.name ?? []))]
  const rankOf = ({ file }: Case): number => flows.indexOf(flowOf(file) ?? '')
  return cases.toSorted((a, b) => rankOf(a) - rankOf(b))
}

function resetUrlOf({ config }: Project, { name }: Contract, { against, resetUrl }: SuiteChoice): string | undefined {
  if (resetUrl !== undefined && !isWebUrl(resetUrl))
    throw usageError('the address for resets must be a URL that begins with http:// or https://')
  return against === 'mock' ? undefined : (resetUrl ?? config.environments.get(against)?.resetUrls.get(name))
}

async function loadContract(project: Project, name: string): Promise<ContractWorkspace> {
  const workspace = await loadWorkspace(new WorkspaceLoader(project.root, [name]))
  return { ...workspace, contract: workspace.contracts[0] as Contract }
}

/**
 * Adds to `owners` the cases that run only because they are needed. Each belongs to the contract whose folder it is in,
 * which is added to `loaded` if it is not there. A case outside every contract belongs with the case that needs it.
 */
async function findOwnersOfNeeds(
  project: Project,
  jobs: readonly Job[],
  owners: Map<HurlFile, ContractWorkspace>,
  loaded: ContractWorkspace[],
): Promise<void> {
  // A job comes after its needs, so going backwards meets its owner first.
  for (const { file, needs } of jobs.toReversed()) {
    for (const need of needs.filter((each) => !owners.has(each.file))) {
      const name = project.contractNames().find((each) => isInside(project.contractFolder(each), resolve(need.folder)))
      if (name && !loaded.some(({ contract }) => contract.name === name)) loaded.push(await loadContract(project, name))
      const owner = loaded.find(({ contract }) => contract.name === name) ?? owners.get(file)
      if (owner) owners.set(need.file, owner)
    }
  }
}

function jobKey(project: Project, { file, row }: Job): string {
  const { name } = file.source
  const path = name.endsWith('.hurl') ? relativePath(project.root, resolve(name)) : name
  return withRow(path, row?.label.replace(/:.*/s, ''))
}

/** One URL is one service: the other contracts' requests must not be sent there by accident. */
function narrowedToUrl(workspaces: ContractWorkspace[], { against, services }: SuiteChoice): ContractWorkspace[] {
  if (services.length > 0 || workspaces.length < 2 || !SERVICE_SCHEMES.test(against)) return workspaces
  const fitting = workspaces.filter(({ contract }) =>
    isGrpcUrl(against) ? contract.protos : contract.openapi || !contract.protos,
  )
  if (fitting.length === 1) return fitting
  throw usageError(
    'name the service that is at this URL',
    `as in: bothways verify <service> --against <url>, with ${either(workspaces.map(({ contract }) => contract.name))}`,
  )
}
