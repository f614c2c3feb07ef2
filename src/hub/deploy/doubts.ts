import { closest } from '../../core/text/words.ts'
import { deployedCommand, publishAdvice, questionCommand, verifyAdvice } from './advice.ts'
import { oldestFirst } from './consumers.ts'
import type { Knowledge } from './knowledge.ts'
import { mayBeOneEnvironment, mayBeOneService } from './names.ts'
import type { Advice, Pairing, Question, ServiceVersion } from './records.ts'
import { contractsToVerify } from './selection.ts'

/** A reason to think that pairings are missing from an answer. */
export interface Doubt {
  reason: string
  advice: Advice[]
}

/** An answer without a failed pairing may only be one whose names or records lead nowhere. */
export function doubtsAbout(
  knowledge: Knowledge,
  question: Question,
  going: readonly ServiceVersion[],
  pairings: readonly Pairing[],
): Doubt[] {
  const isPaired = ({ service }: ServiceVersion): boolean =>
    pairings.some(({ consumer, provider }) => consumer === service || provider === service)
  const isGoing = (name: string): boolean => going.some(({ service }) => service === name)
  return [
    ...going.flatMap((each) => (isPaired(each) ? [] : unknownVersion(knowledge, each))),
    ...unknownEnvironment(knowledge, question),
    ...going.flatMap((each) => [
      ...brokenOwnContract(knowledge, each),
      ...providerByAnotherName(knowledge, question, each),
      ...knowledge.consumers.names
        .filter((name) => !isGoing(name))
        .flatMap((name) => unrecordedConsumer(knowledge, question, each, name)),
    ]),
  ]
}

const removalOf = (service: string, environment: string): string[] => [
  'deployed',
  service,
  '--remove',
  '--to',
  environment,
]

function unknownVersion(knowledge: Knowledge, subject: ServiceVersion): Doubt[] {
  const { service, version } = subject
  const { consumers, history } = knowledge
  const verifications = history.verifications.filter(({ provider }) => provider === service)
  if (verifications.some((each) => each.version === version) || consumers.find(service, version)) return []
  const hasConsumers = knowledge.hasConsumers(service)
  // Its consumers have all gone, so there is nothing left that could be verified.
  if (hasConsumers && contractsToVerify(knowledge, service).length === 0) return []
  const verify = verifyAdvice(subject)
  const publish = publishAdvice(knowledge, subject)
  const reason = `nothing has been published or verified for ${service} ${version}`
  if (hasConsumers || verifications.length > 0) return [{ reason, advice: [verify] }]
  const known = new Set([...consumers.names, ...history.publications.map(({ provider }) => provider)])
  const meant = known.has(service) ? undefined : closest(service, known)
  const advice = known.has(service) ? [publish] : [publish, verify]
  return [{ reason: meant ? `${reason} (did you mean ${meant}?)` : reason, advice }]
}

function unknownEnvironment(knowledge: Knowledge, question: Question): Doubt[] {
  const { environment, isNewEnvironment } = question
  const known = [...new Set(knowledge.history.deployments.map((each) => each.environment))]
  if (isNewEnvironment || known.includes(environment)) return []
  const meant = known.find((each) => mayBeOneEnvironment(each, environment)) ?? closest(environment, known)
  const advice = [
    ...(meant ? [{ when: `For ${meant}`, command: questionCommand({ ...question, environment: meant }) }] : []),
    {
      when: `If this is the first deployment to ${environment}`,
      command: questionCommand({ ...question, isNewEnvironment: true }),
    },
  ]
  const choices = known.length > 0 ? ` (the hub knows ${known.sort().join(', ')})` : ''
  return [
    { reason: `nothing is known to run in ${environment}${meant ? ` (did you mean ${meant}?)` : choices}`, advice },
  ]
}

/** A provider that has no consumer verifies its own contract. */
function brokenOwnContract(knowledge: Knowledge, subject: ServiceVersion): Doubt[] {
  const { service, version } = subject
  if (knowledge.hasConsumers(service)) return []
  const own = knowledge.history.verifications.filter((each) => each.provider === service && each.version === version)
  const last = oldestFirst(own).at(-1)
  if (!last || last.status === 'passed') return []
  return [{ reason: `${service} ${version} has not passed its own contract`, advice: [verifyAdvice(subject)] }]
}

/** Consumers name a provider by their contract's folder, and it may call itself something else. */
function providerByAnotherName(knowledge: Knowledge, question: Question, { service }: ServiceVersion): Doubt[] {
  const { environment } = question
  if (knowledge.hasConsumers(service)) return []
  const running = knowledge.runningIn(environment)
  const isAccountedFor = (name: string): boolean =>
    running.some((each) => each.service === name) || knowledge.wasRemoved(name, environment)
  const used = running
    .filter((each) => each.service !== service)
    .flatMap((each) => knowledge.consumers.providersOf(each.service, each.version))
  const namesakes = [...new Set(used)].filter((name) => mayBeOneService(name, service) && !isAccountedFor(name))
  return namesakes.map((name) => ({
    reason: `what runs in ${environment} uses ${name}, which may be ${service} by another name`,
    advice: [
      ...(service === question.service
        ? [{ when: 'If it is', command: questionCommand({ ...question, service: name }) }]
        : []),
      { when: `If ${name} is another service, and runs there`, command: deployedCommand(name, environment) },
      { when: `If ${name} does not run there`, isClaim: true, command: removalOf(name, environment) },
    ],
  }))
}

/** A consumer whose deployments are not recorded, or are under other names, may run here all the same. */
function unrecordedConsumer(
  knowledge: Knowledge,
  { environment, isNewEnvironment }: Question,
  { service, version }: ServiceVersion,
  consumer: string,
): Doubt[] {
  const { consumers, history } = knowledge
  const latest = consumers.latestOnMain(consumer, service)
  const running = knowledge.runningIn(environment)
  if (!latest || knowledge.wasRemoved(consumer, environment) || consumers.isRetired(consumer)) return []
  if (isNewEnvironment && running.length === 0) return []
  // One that runs under a name like its own is in the pairings.
  if (running.some((each) => [each.service, ...consumers.namesakesOf(each.service)].includes(consumer))) return []
  const places = history.deployments.filter((each) => each.service === consumer).map((each) => each.environment)
  const twin = places.find((place) => mayBeOneEnvironment(place, environment))
  if (places.length > 0 && twin === undefined) return []
  const { status } = knowledge.pairingOf(latest, version)
  const isStranger = (name: string): boolean =>
    name !== service && !consumers.names.includes(name) && !knowledge.hasConsumers(name)
  const mayRunHere = twin !== undefined || running.some((each) => isStranger(each.service))
  if (status === 'passed' || (status === 'unverified' && !mayRunHere)) return []
  const whereabouts = twin ? `which runs in ${twin}` : 'whose deployments are not on record'
  const verify = verifyAdvice({ service, version }, ['--consumer', consumer, '--consumer-version', latest.version])
  const advice = [
    ...(status === 'failed' ? [] : [verify]),
    { when: `If ${consumer} runs in ${environment}`, command: deployedCommand(consumer, environment) },
    { when: `If ${consumer} does not run there`, isClaim: true, command: removalOf(consumer, environment) },
  ]
  return [{ reason: `${service} ${version} has not passed the contract of ${consumer}, ${whereabouts}`, advice }]
}
