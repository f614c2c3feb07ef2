import type { NeededFlag } from '../../verify/gate/evidence.ts'
import type { Knowledge } from './knowledge.ts'
import type { Advice, KeptProblem, Pairing, Question, ServiceVersion } from './records.ts'

const FLAG_WORDS: Record<NeededFlag, string[]> = {
  'state-url': ['--state-url', '<state-url>'],
  'allow-writes': ['--allow-writes'],
}

export const verifyAdvice = ({ service, version }: ServiceVersion, more: readonly string[] = []): Advice => ({
  when: `With ${service} ${version} running at <url>`,
  command: ['verify', service, '--publish', '--app-version', version, ...more, '--against', '<url>'],
})

export function publishAdvice({ consumers }: Knowledge, { service, version }: ServiceVersion): Advice {
  // Without its branch, the version would become the main branch's latest.
  const { branch, mainBranch } = consumers.find(service, version) ?? {}
  const origin = [...(branch ? ['--branch', branch] : []), ...(mainBranch ? ['--main-branch', mainBranch] : [])]
  return {
    when: `In the checkout of ${service} ${version}`,
    command: ['publish', '--consumer', service, '--app-version', version, ...origin],
  }
}

export const deployedCommand = (service: string, environment: string): string[] => [
  'deployed',
  service,
  '--app-version',
  '<version>',
  '--to',
  environment,
]

export function questionCommand(question: Question): string[] {
  const { service, version, environment, together = [] } = question
  return [
    ...['can-i-deploy', service, '--app-version', version, '--to', environment],
    ...together.flatMap((each) => ['--with', `${each.service}=${each.version}`]),
    ...(question.isNewEnvironment ? ['--new-environment'] : []),
    ...(question.needsEvidence ? ['--require-evidence'] : []),
  ]
}

/** The ways to settle a pairing that has not passed, the likeliest first. */
export function adviceFor(knowledge: Knowledge, question: Question, pairing: Pairing): Advice[] {
  const { consumer, consumerVersion, provider, providerVersion, status, needs = [] } = pairing
  if (status === 'unpublished') return adviceToPublish(knowledge, pairing)
  if (providerVersion === undefined) return adviceToDeploy(knowledge, question, pairing)
  const choice = ['--consumer', consumer, '--consumer-version', consumerVersion]
  const flags = needs.flatMap((flag) => FLAG_WORDS[flag])
  const { when, command } = verifyAdvice({ service: provider, version: providerVersion }, [...choice, ...flags])
  const { problems = [] } = pairing
  if (status === 'unverified' || (status === 'incomplete' && problems.every(isAboutTheRun))) return [{ when, command }]
  const publish = publishAdvice(knowledge, { service: consumer, version: consumerVersion })
  const cure = status === 'failed' ? `A fix needs a new version of ${provider} or ${consumer}. ` : ''
  return [
    { when: `${cure}If the cause lay in the data or the setup, then ${when.replace('With', 'with')}`, command },
    {
      when: `If only the contract needs mending, then after that, in the checkout of ${consumer} ${consumerVersion}`,
      command: [...publish.command, provider, '--replace'],
    },
  ]
}

/** Another run, with the right flags, mends these. */
const isAboutTheRun = ({ code, message }: KeptProblem): boolean =>
  code === 'provider-state' || code === 'answered-by-mock' || message.includes('--allow-writes')

function adviceToPublish(knowledge: Knowledge, { consumer, consumerVersion, provider }: Pairing): Advice[] {
  const publish = publishAdvice(knowledge, { service: consumer, version: consumerVersion })
  const publications = knowledge.consumers.find(consumer, consumerVersion)?.publications ?? []
  if (publications.some((each) => each.provider === provider)) {
    const when = `Give the second build a version of its own. In the checkout of the first ${consumer} ${consumerVersion}`
    return [{ ...publish, when }]
  }
  const when = `If ${consumer} ${consumerVersion} does not use ${provider}, then in its checkout`
  return [publish, { when, isClaim: true, command: [...publish.command, '--without', provider] }]
}

function adviceToDeploy(knowledge: Knowledge, question: Question, pairing: Pairing): Advice[] {
  const { consumer, consumerVersion, provider } = pairing
  const { environment, together = [] } = question
  const advice: Advice[] = [
    { when: `Once ${provider} runs in ${environment}`, command: deployedCommand(provider, environment) },
  ]
  const { consumers } = knowledge
  // Of services that use each other, none can be the first.
  if (consumers.versionsOf(provider).length > 0 && knowledge.hasConsumers(consumer)) {
    const joint = { ...question, together: [...together, { service: provider, version: '<version>' }] }
    advice.push({ when: 'If both go out together', command: questionCommand(joint) })
  }
  if (!consumers.takesPart(provider)) {
    const { command } = publishAdvice(knowledge, { service: consumer, version: consumerVersion })
    const when = `If ${provider} is a third party's, then in the checkout of ${consumer} ${consumerVersion}`
    advice.push({ when, isClaim: true, command: [...command, '--without', provider] })
  }
  return advice
}
