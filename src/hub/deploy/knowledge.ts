import { groupBy } from '../../core/collections.ts'
import { Consumers, isOnMain } from './consumers.ts'
import type { Deployment, History, Pairing, Publication, Verification } from './records.ts'

/** The hub's records, ready to be asked. */
export class Knowledge {
  readonly history: History
  readonly consumers: Consumers
  readonly #byHash: Map<string, Verification[]>

  constructor(history: History) {
    this.history = history
    this.consumers = new Consumers(history)
    this.#byHash = groupBy(history.verifications, ({ hash }) => hash)
  }

  runningIn(environment: string): Deployment[] {
    return this.history.deployments.filter((each) => each.environment === environment)
  }

  isDeployed(service: string, version: string): boolean {
    return this.history.deployments.some((each) => each.service === service && each.version === version)
  }

  wasRemoved(service: string, environment: string): boolean {
    return this.history.removals.some((each) => each.service === service && each.environment === environment)
  }

  hasConsumers(provider: string): boolean {
    return this.history.publications.some((each) => each.provider === provider)
  }

  /** By any version of the provider. */
  verificationsOf({ provider, hash }: Publication): Verification[] {
    return (this.#byHash.get(hash) ?? []).filter((each) => each.provider === provider)
  }

  /** A contract that is only on a branch, and that its provider has never passed. */
  isPending(publication: Publication): boolean {
    const { consumer, version } = publication
    if (isOnMain(this.consumers.find(consumer, version) ?? publication) || this.isDeployed(consumer, version))
      return false
    return !this.verificationsOf(publication).some(({ status, passedAt }) => status === 'passed' || passedAt)
  }

  pairingOf(publication: Publication, providerVersion: string | undefined): Pairing {
    const { consumer, version, provider } = publication
    const found = this.verificationsOf(publication).find((each) => each.version === providerVersion)
    // What one version of a provider needed, the next will need too.
    const needs = (found ?? this.verificationsOf(publication).at(-1))?.needs
    return {
      consumer,
      consumerVersion: version,
      branch: this.consumers.find(consumer, version)?.branch,
      provider,
      providerVersion,
      status: providerVersion === undefined ? 'undeployed' : (found?.status ?? 'unverified'),
      pending: this.isPending(publication) || undefined,
      summary: found?.summary,
      evidence: found?.evidence,
      problems: found?.problems,
      needs,
      verifiedAt: found?.at,
      failedAt: found?.failedAt,
    }
  }
}
