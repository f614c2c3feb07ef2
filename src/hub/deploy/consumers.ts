import { entryOf, groupBy } from '../../core/collections.ts'
import { mayBeOneService } from './names.ts'
import type { Declaration, History, Origin, Publication } from './records.ts'

/** All that one version of a consumer has published. */
export interface ConsumerVersion extends Origin {
  consumer: string
  version: string
  at: string
  /** Those that it has not withdrawn. */
  publications: Publication[]
  declaration?: Declaration
}

export const isOnMain = ({ branch, mainBranch }: Origin): boolean =>
  branch === undefined || (mainBranch === undefined ? /^(main|master)$/.test(branch) : branch === mainBranch)

export const oldestFirst = <Each extends { at: string }>(list: readonly Each[]): Each[] =>
  list.toSorted((a, b) => a.at.localeCompare(b.at))

/** Knows the versions of each consumer, and which providers each of them uses. */
export class Consumers {
  readonly #history: History
  /** Each consumer's, oldest first. */
  readonly #versions = new Map<string, ConsumerVersion[]>()

  constructor(history: History) {
    this.#history = history
    const records = oldestFirst([...history.publications, ...history.declarations])
    const byVersion = groupBy(records, ({ consumer, version }) => JSON.stringify([consumer, version]))
    for (const version of oldestFirst(Array.from(byVersion.values(), consumerVersionOf)))
      entryOf(this.#versions, version.consumer, () => []).push(version)
  }

  get names(): string[] {
    return [...this.#versions.keys()]
  }

  versionsOf(consumer: string): ConsumerVersion[] {
    return this.#versions.get(consumer) ?? []
  }

  find(consumer: string, version: string): ConsumerVersion | undefined {
    return this.versionsOf(consumer).find((each) => each.version === version)
  }

  /** For a name that has published nothing, the consumers that it may be another name of. */
  namesakesOf(name: string): string[] {
    if (this.#versions.has(name)) return []
    const usesIt = (consumer: string): boolean =>
      this.#history.publications.some((each) => each.consumer === consumer && each.provider === name)
    return this.names.filter((consumer) => mayBeOneService(consumer, name) && !usesIt(consumer))
  }

  /** The providers that a version has a contract with, and those that it must be taken to use until it says otherwise. */
  providersOf(consumer: string, version: string): string[] {
    const own = this.find(consumer, version)
    if (!own)
      return [...new Set([consumer, ...this.namesakesOf(consumer)].flatMap((name) => this.#mayUse(name, version)))]
    const { others = [], without = [] } = own.declaration ?? {}
    // A contract with a third party is left out by not naming it, and that party never comes to the hub.
    const unnamed = others.filter((name) => this.takesPart(name) && !without.includes(name))
    return [...new Set([...providersAfter(this.#lineOf(own)), ...unnamed])]
  }

  /** The providers that a version or the one before it had a contract with, and that it is not held to. */
  droppedBy(consumer: string, version: string): string[] {
    const own = this.find(consumer, version)
    if (!own) return []
    const { without = [], others = [] } = own.declaration ?? {}
    const before = [...providersAfter(this.#lineOf(own).slice(0, -1)), ...without, ...others]
    const now = this.providersOf(consumer, version)
    return [...new Set(before)].filter((provider) => !now.includes(provider))
  }

  /** The newest contract with a provider on the main branch, unless a later version has dropped that provider. */
  latestOnMain(consumer: string, provider: string): Publication | undefined {
    const line = this.versionsOf(consumer).filter(isOnMain)
    if (!providersAfter(line).has(provider)) return undefined
    return line.flatMap(({ publications }) => publications).findLast((each) => each.provider === provider)
  }

  /** Whether a consumer runs nowhere, and was removed after it last published. */
  isRetired(consumer: string): boolean {
    const last = this.versionsOf(consumer).at(-1)?.at ?? ''
    return (
      !this.#isDeployedAnywhere(consumer) &&
      this.#history.removals.some(({ service, at }) => service === consumer && at >= last)
    )
  }

  /** Whether a provider has ever told the hub anything. */
  takesPart(provider: string): boolean {
    return this.#isDeployedAnywhere(provider) || this.#history.verifications.some((each) => each.provider === provider)
  }

  /** A version with those that it follows from. */
  #lineOf(own: ConsumerVersion): ConsumerVersion[] {
    const versions = this.versionsOf(own.consumer)
    return versions.slice(0, versions.indexOf(own) + 1).filter((each) => isOnMain(each) || each.branch === own.branch)
  }

  /**
   * A version that has published nothing may be a rollback, and so may use any provider that the consumer ever had.
   * Only a service that has dropped them all, before this version ran, is no consumer any more.
   */
  #mayUse(consumer: string, version: string): string[] {
    const versions = this.versionsOf(consumer)
    const line = versions.filter(isOnMain)
    const ranBefore = this.#history.deployments.some(
      (each) => each.service === consumer && each.version === version && each.at < (line.at(-1)?.at ?? ''),
    )
    if (line.length > 0 && providersAfter(line).size === 0 && !ranBefore) return []
    return versions.flatMap(({ publications }) => publications.map(({ provider }) => provider))
  }

  #isDeployedAnywhere(name: string): boolean {
    return this.#history.deployments.some(({ service }) => service === name)
  }
}

/** `records` are those of one version, oldest first. One that was merged as it is counts as the main branch's. */
function consumerVersionOf(records: (Publication | Declaration)[]): ConsumerVersion {
  const { consumer, version, branch, mainBranch, at } = records.find(isOnMain) ?? (records[0] as Publication)
  const declaration = records.find((each) => 'without' in each)
  const publications = records
    .filter((each) => 'provider' in each)
    .filter(({ provider }) => !declaration?.without.includes(provider))
  return { consumer, version, branch, mainBranch, at, publications, declaration }
}

/** A provider stays in use from version to version, until one says that it is not. */
function providersAfter(line: readonly ConsumerVersion[]): Set<string> {
  const providers = new Set<string>()
  for (const { publications, declaration } of line) {
    if (declaration?.complete) providers.clear()
    for (const { provider } of publications) providers.add(provider)
    for (const provider of declaration?.providers ?? []) providers.add(provider)
    for (const provider of declaration?.without ?? []) providers.delete(provider)
  }
  return providers
}
