import { basename } from 'node:path'
import { groupBy } from '../../core/collections.ts'
import { diagnosticsOf, type Failure, failedWith, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { readBytes } from '../../core/fs/files.ts'
import { closest, suggest } from '../../core/text/words.ts'
import { type Bundle, hashOf, pack, unpack } from '../../hub/bundle.ts'
import { mayBeOneService } from '../../hub/deploy/names.ts'
import type { Publication } from '../../hub/deploy/records.ts'
import { type Report, reportOf, reportOfSetback } from '../../hub/deploy/report.ts'
import { CONFIG_NAMES, configFilesIn, type Project } from '../../project/project.ts'
import { verifyForGate } from '../../verify/gate/verify.ts'
import type { VerifyOptions } from '../../verify/options.ts'
import { loadSuite } from '../../verify/suite/suite.ts'
import type { ContractResult } from '../../verify/verdict.ts'
import type { Arguments } from '../command.ts'
import { gateClient, type HubClient, type HubClientFlag, optionalFlag, requiredFlag, withQuery } from '../hub-client.ts'
import { logProblems, palettes, print, secrets } from '../output/output.ts'

type PublishArguments = Arguments<
  HubClientFlag | 'app-version' | 'tag' | 'case' | 'consumer' | 'consumer-version' | 'json'
>

type Wanted = Publication & { pending?: boolean }

/** One version of a provider, on its way through its consumers' contracts. */
interface Round {
  hub: HubClient
  provider: string
  version: string
  options: VerifyOptions
  isQuiet: boolean
}

/**
 * `verify --publish`: runs the contracts that a provider's consumers have published, with the provider's own
 * bothways.yaml, and stores how its version fared. If none has published, the project's own contract is verified.
 * There are no results if its consumers have all gone.
 */
export async function verifyPublished(
  args: PublishArguments,
  project: Project,
  options: VerifyOptions,
): Promise<ContractResult[]> {
  const version = requiredFlag(args, 'app-version', '2.0.1')
  const provider = providerOf(args, project, options)
  const hub = gateClient(args)
  const round = { hub, provider, version, options, isQuiet: args.has('json') }
  const choice = { consumer: optionalFlag(args, 'consumer'), consumerVersion: optionalFlag(args, 'consumer-version') }
  const query = { toVerifyBy: provider, includePending: 'true', ...choice }
  const { publications } = await hub<{ publications: Wanted[] }>('GET', withQuery('/publications', query))
  if (publications.length === 0) return verifyWithoutConsumers(round, project, choice)
  const config = configFilesIn(project.root).map((file) => [basename(file), readBytes(file).toString('base64')])
  const results: ContractResult[] = []
  const setbacks: Failure[] = []
  for (const [hash, group] of groupBy(publications, (each) => each.hash)) {
    const { files } = await hub<{ files: Bundle }>('GET', `/publications/${hash}`)
    const theirs = Object.entries(files).filter(([name]) => !CONFIG_NAMES.includes(name.toLowerCase()))
    const checkout = unpack(Object.fromEntries([...theirs, ...config]), project.root)
    const name = `${provider} (for ${group.map((each) => `${each.consumer} ${each.version}`).join(', ')})`
    const pending = group.every((each) => each.pending)
    try {
      results.push(await verifyContract(round, checkout.project, { hash, name, pending }))
    } catch (error) {
      // One consumer's broken contract must not keep the others' from being verified.
      const problems = diagnosticsOf(error)
      if (failedWith(error, 'usage') && !pending) throw error
      await store(round, { hash, name, pending }, reportOfSetback(problems, checkout.project.root, secrets.redact))
      if (pending) logProblems(problems.map((problem) => ({ ...problem, severity: 'warning' })))
      else setbacks.push(error as Failure)
      results.push({ name, tests: [], pending })
    } finally {
      checkout.remove()
    }
  }
  const [first, ...others] = setbacks
  logProblems(others.flatMap(({ diagnostics }) => diagnostics))
  if (first) throw first
  return results
}

function providerOf(args: PublishArguments, project: Project, options: VerifyOptions): string {
  const [provider, other] = options.services.length > 0 ? options.services : project.contractNames()
  if (!provider || other)
    throw usageError('name the one service that this version is of', 'as in: bothways verify payments --publish')
  if (options.against === 'mock')
    throw usageError('the mock says nothing of a version of the provider', 'name where that runs, with --against')
  if (args.has('tag') || args.has('case'))
    throw usageError('a result is published only for all of a contract', 'leave out --tag and --case')
  if (args.has('consumer-version') && !args.has('consumer'))
    throw usageError('--consumer-version needs --consumer', 'name the consumer that it is a version of')
  return provider
}

async function verifyWithoutConsumers(
  round: Round,
  project: Project,
  { consumer, consumerVersion }: { consumer?: string; consumerVersion?: string },
): Promise<ContractResult[]> {
  const { hub, provider } = round
  const { publications } = await hub<{ publications: Publication[] }>('GET', '/publications')
  const own = publications.filter((each) => each.provider === provider)
  if (consumer !== undefined) {
    const consumers = new Set(own.map((each) => each.consumer))
    const hint = consumers.has(consumer) ? undefined : suggest(consumer, consumers)
    const who = [consumer, consumerVersion].filter(Boolean).join(' ')
    throw usageError(`${who} has published no contract with ${provider}`, hint ?? 'it does so with "bothways publish"')
  }
  if (project.contractNames().includes(provider)) {
    const hash = hashOf(pack(project, await loadSuite(project, { services: [provider], against: 'mock' })))
    return [await verifyContract(round, project, { hash, name: provider })]
  }
  if (own.length > 0) {
    if (!round.isQuiet) print(`No consumer needs ${printable(provider)} any more.`)
    return []
  }
  const providers = publications.map((each) => each.provider)
  const meant = providers.find((name) => mayBeOneService(name, provider)) ?? closest(provider, providers)
  const hint = meant && `consumers name it by their contract's folder: did you mean "${meant}"?`
  throw usageError(
    `no consumer has published a contract with ${provider}`,
    hint ?? 'they do so with "bothways publish"',
  )
}

interface Subject {
  hash: string
  name: string
  pending?: boolean
}

async function verifyContract(round: Round, project: Project, subject: Subject): Promise<ContractResult> {
  const { provider, options } = round
  const { name, pending } = subject
  const onContract = (_: string, address: string): void => options.onContract?.(printable(name), address)
  const result = await verifyForGate(project, provider, { ...options, onContract })
  await store(round, subject, reportOf(result, provider, project.root, secrets.redact))
  return { name, tests: result.tests, pending }
}

async function store(round: Round, { hash, name, pending }: Subject, report: Report): Promise<void> {
  const { hub, provider, version, isQuiet } = round
  await hub('POST', '/verifications', { provider, version, hash, ...report })
  if (isQuiet || report.status === 'passed') return
  const verdict = report.status === 'failed' ? 'has failed' : 'is not wholly verified'
  const effect = pending ? 'It is pending, and does not fail this build' : 'The gate will say no to this pairing'
  print(palettes.out.yellow(printable(`${name} ${verdict}. ${effect}.`)))
}
