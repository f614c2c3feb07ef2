import { existsSync } from 'node:fs'
import { basename, join } from 'node:path'
import { WorkspaceLoader } from '../../contract/workspace.ts'
import { attempt, type Diagnostic, EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { displayPath, readSource } from '../../core/fs/files.ts'
import { Field } from '../../core/source/field.ts'
import { type Bundle, pack } from '../../hub/bundle.ts'
import type { Origin, Publication } from '../../hub/deploy/records.ts'
import type { Project } from '../../project/project.ts'
import { unpublishedFallbacks, unpublishedMocks } from '../../verify/gate/mocks/outside.ts'
import { loadGateSuite } from '../../verify/gate/verify.ts'
import { type Arguments, defineCommand } from '../command.ts'
import { openProject, PROJECT_FLAGS } from '../flags/project.ts'
import { gateClient, HUB_CLIENT_FLAGS, optionalFlag, requiredFlag } from '../hub-client.ts'
import { logProblems, print, printJson } from '../output/output.ts'

export const command = defineCommand({
  usage: '[service...] --app-version <version> [options]',
  flags: {
    'app-version': { value: 'version', help: "The consumer's version, such as a commit" },
    consumer: { value: 'name', help: "The consumer's name (default: that in package.json, or the folder's)" },
    branch: { value: 'name', help: "The version's branch. Off the main one, a new contract is pending" },
    'main-branch': { value: 'name', help: 'The main branch (default: main or master)' },
    without: { value: 'service', help: 'A provider that this version does not use, or that is a third party' },
    replace: { help: 'Mend the contract of a build that has published already' },
    ...HUB_CLIENT_FLAGS,
    ...PROJECT_FLAGS,
  },
  examples: [
    'bothways publish --consumer shop --app-version 1.4.0',
    'bothways publish payments --app-version $GIT_SHA --branch $GIT_BRANCH --hub https://hub.example.com',
  ],
  async run(args) {
    const version = requiredFlag(args, 'app-version', '1.4.0')
    const project = await openProject(args)
    const consumer = optionalFlag(args, 'consumer') ?? defaultConsumerName(project)
    const identity = { consumer, version, ...originFrom(args) }
    const without = args.list('without').flatMap((names) => names.split(','))
    const both = args.positionals.find((name) => without.includes(name))
    if (both) throw usageError(`${both} is named both to be published and with --without`)
    const providers = project.chooseContracts(args.positionals).filter((name) => !without.includes(name))
    if (providers.length === 0 && without.length === 0)
      throw usageError(
        `there are no contracts in ${displayPath(project.contractsFolder)}`,
        'if this version has stopped using a provider, name it with --without',
      )
    // All are read first, so that a broken one publishes none.
    const bundles: { provider: string; files: Bundle }[] = []
    for (const provider of providers) bundles.push({ provider, files: await bundleOf(project, provider) })
    const hasFallback = providers.some((name) => project.config.services.get(name)?.fallback)
    if (hasFallback || existsSync(project.mocksFolder)) {
      const { workspace } = await new WorkspaceLoader(project.root).load()
      logProblems([...unpublishedMocks(workspace, providers), ...unpublishedFallbacks(workspace, providers)])
    }
    const hub = gateClient(args)
    // The hub hears first what is to come, so that it knows if some of it never does.
    const names = project.contractNames()
    const others = names.filter((name) => !providers.includes(name) && !without.includes(name))
    const complete = args.positionals.length === 0 && names.length > 0
    await hub('POST', '/declarations', { ...identity, providers, others, without, complete })
    const publications: Publication[] = []
    const replace = args.has('replace') || undefined
    for (const bundle of bundles)
      publications.push(await hub('POST', '/publications', { ...identity, ...bundle, replace }))
    const lines = [
      ...publications.map(
        ({ provider, hash }) =>
          `Published the contract of ${consumer} ${version} with ${provider} (${hash.slice(0, 8)}).`,
      ),
      ...without.map((provider) => `The gate does not hold ${consumer} ${version} to a contract with ${provider}.`),
    ]
    if (args.has('json')) printJson({ success: true, publications })
    else print(lines.map(printable).join('\n'))
    return EXIT.passed
  },
})

function originFrom(args: Arguments<'branch' | 'main-branch'>): Origin {
  const [branch, mainBranch] = [optionalFlag(args, 'branch'), optionalFlag(args, 'main-branch')].map((name) =>
    name?.replace(/^(refs\/heads|origin)\//, ''),
  )
  return { branch, mainBranch }
}

async function bundleOf(project: Project, provider: string): Promise<Bundle> {
  const { suite, audit } = await loadGateSuite(project, provider, { against: 'mock' })
  const unverifiable = audit.unverifiable()
  if (suite.jobs.size === 0 && unverifiable.length === 0)
    throw usageError(`the contract ${provider} has no cases, no mocks and no schema, so nothing could verify it`)
  logProblems(unverifiable.map((gap): Diagnostic => ({ ...gap, severity: 'warning' })))
  return pack(project, suite)
}

function defaultConsumerName({ root }: Project): string {
  const manifest = join(root, 'package.json')
  return (
    (existsSync(manifest) && attempt(() => Field.parse(readSource(manifest)).get('name')?.text())) || basename(root)
  )
}
