import { uniqueBy } from '../../core/collections.ts'
import { either, plural } from '../../core/text/words.ts'
import { adviceFor } from './advice.ts'
import { doubtsAbout } from './doubts.ts'
import type { Knowledge } from './knowledge.ts'
import type { DeployAnswer, Pairing, Question, ServiceVersion } from './records.ts'

/** A version as it would run after the deployment. `at` is absent for those that are about to go out. */
type Running = ServiceVersion & { at?: string }

/** Says yes only if every contract between what goes out and what runs is verified, and nothing is left in doubt. */
export function canIDeploy(knowledge: Knowledge, question: Question): DeployAnswer {
  const { service, version, together = [] } = question
  const going = [{ service, version }, ...together]
  const pairings = pairingsOf(knowledge, question, going)
  const open = pairings.filter(({ status }) => status !== 'passed')
  const doubts = doubtsAbout(knowledge, question, going, pairings)
  const reasons = [
    ...(open.length > 0
      ? [`${open.length} of ${plural(pairings.length, 'pairing')} ${open.length === 1 ? 'is' : 'are'} not verified`]
      : []),
    ...doubts.map(({ reason }) => reason),
  ]
  const advice = [
    ...doubts.flatMap((doubt) => doubt.advice),
    ...open.flatMap((pairing) => adviceFor(knowledge, question, pairing)),
  ]
  return {
    deployable: reasons.length === 0,
    reason: reasons.join('; ') || whyYes(pairings, question),
    pairings,
    notes: [
      ...new Set([
        ...going.flatMap((each) => notesOn(knowledge, question, each)),
        ...pairings.flatMap((each) => notesOnContract(knowledge, each)),
      ]),
    ],
    advice: uniqueBy(advice, ({ command }) => command.join('\n')),
  }
}

const whyYes = (pairings: readonly Pairing[], { service, environment }: Question): string =>
  pairings.length > 0 ? 'every pairing is verified' : `nothing in ${environment} depends on ${service}`

/** Each contract between a version that goes out and one that runs in the environment, on either side. */
function pairingsOf(knowledge: Knowledge, question: Question, going: readonly ServiceVersion[]): Pairing[] {
  const isGoing = (name: string): boolean => going.some(({ service }) => service === name)
  const staying = knowledge.runningIn(question.environment).filter(({ service }) => !isGoing(service))
  const running: Running[] = [...going, ...uniqueBy(staying, ({ service, version }) => `${service}\n${version}`)]
  return running.flatMap((consumer) =>
    knowledge.consumers
      .providersOf(consumer.service, consumer.version)
      .filter((provider) => isGoing(consumer.service) || isGoing(provider))
      .flatMap((provider) => {
        const versions = running.filter(({ service }) => service === provider).map(({ version }) => version)
        return (versions.length > 0 ? versions : [undefined]).map((version) =>
          pairingOf(knowledge, question, consumer, provider, version),
        )
      }),
  )
}

function pairingOf(
  knowledge: Knowledge,
  { needsEvidence }: Question,
  { service: consumer, version, at }: Running,
  provider: string,
  providerVersion: string | undefined,
): Pairing {
  const own = knowledge.consumers.find(consumer, version)
  const unpublished = (summary: string): Pairing => ({
    consumer,
    consumerVersion: version,
    branch: own?.branch,
    provider,
    providerVersion,
    status: 'unpublished',
    summary,
  })
  const publication = own?.publications.find((each) => each.provider === provider)
  if (!publication) return unpublished(whyUnpublished(knowledge, consumer, own && provider))
  // What was deployed before the second build came is the first.
  if (publication.disputedAt !== undefined && (at === undefined || at > publication.disputedAt))
    return unpublished('this version of the consumer was published again with another contract')
  const pairing = knowledge.pairingOf(publication, providerVersion)
  const weakness = needsEvidence && pairing.status === 'passed' ? weaknessOf(pairing) : undefined
  return weakness ? { ...pairing, status: 'unverified', summary: weakness } : pairing
}

function weaknessOf({ evidence }: Pairing): string | undefined {
  if (!evidence) return 'its pass has no evidence'
  return evidence.byMocks ? 'its pass was answered by mocks' : undefined
}

function whyUnpublished({ consumers }: Knowledge, consumer: string, provider: string | undefined): string {
  const cause = 'this version of the consumer has published no contract'
  const namesakes = consumers.namesakesOf(consumer)
  if (namesakes.length > 0) return `${cause}, and may be ${either(namesakes)} by another name`
  return provider === undefined ? cause : `${cause} with ${provider}`
}

function notesOnContract({ consumers }: Knowledge, { consumer, consumerVersion, provider }: Pairing): string[] {
  const publication = consumers.find(consumer, consumerVersion)?.publications.find((each) => each.provider === provider)
  return publication?.replacedAt
    ? [`${consumer} ${consumerVersion} has replaced its first contract with ${provider}`]
    : []
}

/** Why a pairing that one might look for is not there. */
function notesOn(knowledge: Knowledge, question: Question, { service, version }: ServiceVersion): string[] {
  const { environment, together = [] } = question
  const { consumers } = knowledge
  const running = knowledge.runningIn(environment)
  const dropped = (consumer: ServiceVersion): string[] => consumers.droppedBy(consumer.service, consumer.version)
  const absent = consumers.names.filter(
    (name) =>
      consumers.latestOnMain(name, service) &&
      ![question, ...together, ...running].some((each) => each.service === name),
  )
  return [
    ...(running.length === 0 ? [`No deployment to ${environment} is on record`] : []),
    ...dropped({ service, version }).map((provider) => `${service} ${version} was published without ${provider}`),
    ...running
      .filter((each) => dropped(each).includes(service))
      .map((each) => `${each.service} ${each.version} was published without ${service}`),
    ...absent.map((name) =>
      knowledge.wasRemoved(name, environment)
        ? `${name} uses ${service}, and was removed from ${environment}`
        : `${name} uses ${service}, and is not on record in ${environment}`,
    ),
  ]
}
