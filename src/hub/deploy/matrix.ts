import { groupBy } from '../../core/collections.ts'
import { oldestFirst } from './consumers.ts'
import type { Knowledge } from './knowledge.ts'
import type { Pairing, Publication } from './records.ts'

const RECENT = 5

const newestFirst = <Each extends { at: string }>(list: readonly Each[]): Each[] => oldestFirst(list).reverse()

/** Pairs each recent or deployed version of a consumer with each such version of its provider. */
export function matrixOf(knowledge: Knowledge): Pairing[] {
  const { consumers } = knowledge
  const publications = consumers.names.flatMap((name) =>
    consumers.versionsOf(name).flatMap((each) => each.publications),
  )
  const groups = groupBy(newestFirst(publications), ({ consumer, provider }) => JSON.stringify([consumer, provider]))
  return [...groups.values()].flatMap((group) => {
    const { consumer, provider } = group[0] as Publication
    const versions = shownVersionsOf(knowledge, provider)
    // Busy branches must not push the main one out.
    const latest = consumers.latestOnMain(consumer, provider)
    return group
      .filter((each, at) => at < RECENT || each === latest || knowledge.isDeployed(consumer, each.version))
      .flatMap((each) =>
        (versions.length > 0 ? versions : [undefined]).map((version) => knowledge.pairingOf(each, version)),
      )
  })
}

function shownVersionsOf(knowledge: Knowledge, provider: string): string[] {
  const { verifications, deployments } = knowledge.history
  const known = newestFirst([
    ...verifications.filter((each) => each.provider === provider),
    ...deployments.filter(({ service }) => service === provider),
  ])
  return [...new Set(known.map(({ version }) => version))].filter(
    (version, at) => at < RECENT || knowledge.isDeployed(provider, version),
  )
}
