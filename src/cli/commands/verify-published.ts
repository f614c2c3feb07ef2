import { basename } from 'node:path'
import { groupBy } from '../../core/collections.ts'
import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { readBytes } from '../../core/fs/files.ts'
import { percentEncode } from '../../core/url/url.ts'
import { type Bundle, hashOf, pack, unpack } from '../../hub/bundle.ts'
import type { Publication } from '../../hub/deploy/records.ts'
import { CONFIG_NAMES, configFilesIn, type Project } from '../../project/project.ts'
import { countOf, type TestResult } from '../../runner/test-result.ts'
import type { VerifyOptions } from '../../verify/options.ts'
import { loadSuite } from '../../verify/suite/suite.ts'
import type { ContractResult } from '../../verify/verdict.ts'
import { verify } from '../../verify/verify.ts'
import type { Arguments } from '../command.ts'
import { type HubClientFlag, hubClient, requiredFlag } from '../hub-client.ts'

/**
 * `verify --publish`: runs the contracts that a provider's consumers have published, with the provider's own
 * bothways.yaml, and stores how its version fared. If none has published, the project's own contract is verified.
 */
export async function verifyPublished(
  args: Arguments<HubClientFlag | 'app-version' | 'tag' | 'case'>,
  project: Project,
  options: VerifyOptions,
): Promise<ContractResult[]> {
  const version = requiredFlag(args, 'app-version', '2.0.1')
  const [provider, other] = options.services.length > 0 ? options.services : project.contractNames()
  if (!provider || other)
    throw usageError('name the one service that this version is of', 'as in: bothways verify payments --publish')
  if (options.against === 'mock')
    throw usageError('the mock says nothing of a version of the provider', 'name where that runs, with --against')
  if (args.has('tag') || args.has('case'))
    throw usageError('a result is published only for all of a contract', 'leave out --tag and --case')
  const hub = hubClient(args)
  const verified = async (own: Project, hash: string, name: string): Promise<ContractResult> => {
    const onContract = (_: string, address: string): void => options.onContract?.(printable(name), address)
    const tests = (await verify(own, { ...options, services: [provider], onContract })).flatMap(
      (result) => result.tests,
    )
    await hub('POST', '/verifications', { provider, version, hash, ...verificationOf(tests, provider) })
    return { name, tests }
  }
  const { publications } = await hub<{ publications: Publication[] }>(
    'GET',
    `/publications?toVerifyBy=${percentEncode(provider)}`,
  )
  if (publications.length === 0 && !project.contractNames().includes(provider))
    throw usageError(`no consumer has published a contract with ${provider}`, 'they do so with "bothways publish"')
  if (publications.length === 0)
    return [
      await verified(
        project,
        hashOf(pack(project, await loadSuite(project, { services: [provider], against: 'mock' }))),
        provider,
      ),
    ]
  const config = configFilesIn(project.root).map((file) => [basename(file), readBytes(file).toString('base64')])
  const results: ContractResult[] = []
  for (const [hash, group] of groupBy(publications, (each) => each.hash)) {
    const { files } = await hub<{ files: Bundle }>('GET', `/publications/${hash}`)
    const theirs = Object.entries(files).filter(([name]) => !CONFIG_NAMES.includes(name.toLowerCase()))
    const checkout = unpack(Object.fromEntries([...theirs, ...config]), project.root)
    const consumers = group.map((each) => `${each.consumer} ${each.version}`).join(', ')
    results.push(await verified(checkout.project, hash, `${provider} (for ${consumers})`).finally(checkout.remove))
  }
  return results
}

/** The comparison of schemas can fail a version, but only cases can verify it. */
function verificationOf(tests: TestResult[], provider: string): { status: string; summary: string } {
  const cases = tests.filter(({ id }) => id !== `${provider}:schema`)
  const passed = countOf(cases, 'passed')
  const failed = countOf(tests, 'failed')
  const skipped = countOf(cases, 'skipped')
  const summary = `${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} not verified` : ''}`
  if (failed > 0) return { status: 'failed', summary }
  return { status: skipped > 0 || passed === 0 ? 'incomplete' : 'passed', summary }
}
