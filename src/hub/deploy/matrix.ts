import { groupBy, uniqueBy } from '../../core/collections.ts'
import { closest, plural } from '../../core/text/words.ts'
import type { DeployAnswer, History, Pairing, Publication } from './records.ts'

function pairingOf(
  { verifications }: History,
  { consumer, version, provider, hash }: Publication,
  providerVersion: string | undefined,
): Pairing {
  const found = verifications.find(
    (each) => each.provider === provider && each.version === providerVersion && each.hash === hash,
  )
  const status = providerVersion === undefined ? 'undeployed' : (found?.status ?? 'unverified')
  return {
    consumer,
    consumerVersion: version,
    provider,
    providerVersion,
    status,
    summary: found?.summary,
    verifiedAt: found?.at,
  }
}

/** Each contract between a version of a service and what runs in an environment, on either side. */
export function canIDeploy(history: History, service: string, version: string, environment: string): DeployAnswer {
  const { publications, deployments } = history
  const versionOf = (name: string): string | undefined =>
    name === service
      ? version
      : deployments.find((each) => each.service === name && each.environment === environment)?.version
  const pairings = publications
    .filter((each) => [each.consumer, each.provider].includes(service) && each.version === versionOf(each.consumer))
    .map((each) => pairingOf(history, each, versionOf(each.provider)))
    .concat(unpublished(publications, service, versionOf))
  return { ...verdictOn(pairings, history, service, version, environment), pairings }
}

function verdictOn(
  pairings: Pairing[],
  { verifications, deployments }: History,
  service: string,
  version: string,
  environment: string,
): Omit<DeployAnswer, 'pairings'> {
  const open = pairings.filter(({ status }) => status !== 'passed').length
  if (open > 0)
    return {
      deployable: false,
      reason: `${open} of ${plural(pairings.length, 'pairing')} ${open === 1 ? 'is' : 'are'} not verified`,
    }
  // A misspelt service or environment must not look like one that nothing depends on.
  const verified = verifications.filter((each) => each.provider === service && each.version === version)
  const isKnown = verified.length > 0 || pairings.some(({ consumer }) => consumer === service)
  if (!isKnown) return { deployable: false, reason: `nothing has been published or verified for ${service} ${version}` }
  if (pairings.length > 0) return { deployable: true, reason: 'every pairing is verified' }
  const environments = new Set(deployments.map((each) => each.environment))
  if (environments.has(environment))
    return { deployable: true, reason: `nothing in ${environment} depends on ${service}` }
  const nothingRuns = `nothing is known to run in ${environment}`
  const meant = closest(environment, environments)
  if (meant) return { deployable: false, reason: `${nothingRuns}: did you mean ${meant}?` }
  const deployable = verified.every(({ status }) => status === 'passed')
  const keeps = deployable ? 'keeps' : 'does not keep'
  return {
    deployable,
    reason: `${nothingRuns}, and ${service} ${version} ${keeps} the contracts that it was verified with`,
  }
}
/** Pairings for known consumers whose version has published no contract, so that its needs are unknown. */
function unpublished(
  publications: Publication[],
  service: string,
  versionOf: (name: string) => string | undefined,
): Pairing[] {
  const known = publications.filter(({ consumer, provider }) => consumer === service || provider === service)
  return uniqueBy(known, ({ consumer, provider }) => `${consumer} ${provider}`).flatMap(({ consumer, provider }) => {
    const consumerVersion = versionOf(consumer)
    return consumerVersion === undefined ||
      publications.some((each) => each.consumer === consumer && each.version === consumerVersion)
      ? []
      : { consumer, consumerVersion, provider, providerVersion: versionOf(provider), status: 'unpublished' as const }
  })
}

/**
 * The contracts that a provider must keep: each consumer's latest, those that are deployed, and any that none has
 * tried.
 */
export function contractsToVerify(
  { publications, verifications, deployments }: History,
  provider: string,
): Publication[] {
  const own = publications.filter((each) => each.provider === provider).sort((a, b) => b.at.localeCompare(a.at))
  const latest = uniqueBy(own, ({ consumer }) => consumer)
  const isWanted = (each: Publication): boolean =>
    latest.includes(each) ||
    deployments.some(({ service, version }) => service === each.consumer && version === each.version) ||
    !verifications.some(({ hash }) => hash === each.hash)
  return own.filter(isWanted)
}

const RECENT = 5

/** Pairs each recent or deployed version of a consumer with each such version of its provider. */
export function matrixOf(history: History): Pairing[] {
  const { publications, verifications, deployments } = history
  const isDeployed = (service: string, version: string): boolean =>
    deployments.some((each) => each.service === service && each.version === version)
  const newestFirst = <Each extends { at: string }>(list: Each[]): Each[] =>
    list.toSorted((a, b) => b.at.localeCompare(a.at))
  return [
    ...groupBy(newestFirst(publications), ({ consumer, provider }) => `${consumer} ${provider}`).values(),
  ].flatMap((group) => {
    const { provider } = group[0] as Publication
    const known = newestFirst([
      ...verifications.filter((each) => each.provider === provider),
      ...deployments.filter(({ service }) => service === provider),
    ])
    const versions = [...new Set(known.map(({ version }) => version))].filter(
      (version, at) => at < RECENT || isDeployed(provider, version),
    )
    return group
      .filter(({ consumer, version }, at) => at < RECENT || isDeployed(consumer, version))
      .flatMap((each) =>
        (versions.length > 0 ? versions : [undefined]).map((version) => pairingOf(history, each, version)),
      )
  })
}
