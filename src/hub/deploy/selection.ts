import { groupBy } from '../../core/collections.ts'
import { type ConsumerVersion, isOnMain, oldestFirst } from './consumers.ts'
import type { Knowledge } from './knowledge.ts'
import type { Publication } from './records.ts'

/** A branch that has published nothing for this long is taken to be abandoned. */
const BRANCH_LIFE_MS = 30 * 24 * 60 * 60 * 1000

/** Narrows the contracts to verify to one consumer's, or to that of one of its versions. */
export interface Choice {
  consumer?: string
  consumerVersion?: string
}

/** The contracts that a provider is to verify, newest first. */
export function contractsToVerify(
  knowledge: Knowledge,
  provider: string,
  { consumer, consumerVersion }: Choice = {},
): Publication[] {
  const { consumers } = knowledge
  const names = consumer === undefined ? consumers.names : [consumer]
  const chosen = names.flatMap((name) => {
    const versions = consumers.versionsOf(name)
    const all = contractsOf(versions, provider)
    if (consumerVersion !== undefined) return all.filter(({ version }) => version === consumerVersion)
    const wanted = wantedOf(knowledge, name, provider)
    return wanted.length === 0 && consumer !== undefined ? all.slice(-1) : wanted
  })
  return oldestFirst(chosen).reverse()
}

const contractsOf = (versions: readonly ConsumerVersion[], provider: string): Publication[] =>
  versions.flatMap(({ publications }) => publications).filter((each) => each.provider === provider)

/** The latest on the main branch and on each open one, those that run, and any of the main branch that nobody has tried. */
function wantedOf(knowledge: Knowledge, consumer: string, provider: string): Publication[] {
  const { consumers } = knowledge
  const versions = consumers.versionsOf(consumer)
  const running = contractsOf(versions, provider).filter(({ version }) => knowledge.isDeployed(consumer, version))
  const latest = consumers.latestOnMain(consumer, provider)
  const untried = contractsOf(latest ? versions.filter(isOnMain) : [], provider).filter(
    (each) => knowledge.verificationsOf(each).length === 0,
  )
  const current = [...(latest ? [latest] : []), ...untried, ...ofOpenBranches(knowledge, versions, provider)]
  return [...new Set([...running, ...(consumers.isRetired(consumer) ? [] : current)])]
}

/**
 * The hub is not told of merges. Once the provider has passed a branch's contract, the next version on the main branch
 * takes its place. Otherwise a merged branch would hold the provider to fields that nobody uses any more.
 */
function ofOpenBranches(knowledge: Knowledge, versions: readonly ConsumerVersion[], provider: string): Publication[] {
  const lastOnMain = versions.findLast(isOnMain)?.at ?? ''
  const byBranch = groupBy(
    versions.filter((each) => !isOnMain(each)),
    ({ branch }) => branch,
  )
  const heads = [...byBranch.values()].flatMap((own) => own.slice(-1))
  const recent = heads.filter(({ at }) => Date.now() - Date.parse(at) < BRANCH_LIFE_MS)
  return contractsOf(recent, provider).filter((each) => knowledge.isPending(each) || each.at > lastOnMain)
}
