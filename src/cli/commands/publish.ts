import { existsSync } from 'node:fs'
import { basename, join } from 'node:path'
import { attempt, EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, readSource } from '../../core/fs/files.ts'
import { Field } from '../../core/source/field.ts'
import { pack } from '../../hub/bundle.ts'
import type { Publication } from '../../hub/deploy/records.ts'
import type { Project } from '../../project/project.ts'
import { loadSuite } from '../../verify/suite/suite.ts'
import { defineCommand } from '../command.ts'
import { openProject, PROJECT_FLAGS } from '../flags/project.ts'
import { HUB_CLIENT_FLAGS, hubClient, requiredFlag } from '../hub-client.ts'
import { print, printJson } from '../output/output.ts'

export const command = defineCommand({
  usage: '[service...] --app-version <version> [options]',
  flags: {
    'app-version': { value: 'version', help: "The consumer's version, such as a commit" },
    consumer: { value: 'name', help: "The consumer's name (default: that in package.json, or the folder's)" },
    ...HUB_CLIENT_FLAGS,
    ...PROJECT_FLAGS,
  },
  examples: [
    'bothways publish --consumer shop --app-version 1.4.0',
    'bothways publish payments --app-version $GIT_SHA --hub https://hub.example.com',
  ],
  async run(args) {
    const version = requiredFlag(args, 'app-version', '1.4.0')
    const project = await openProject(args)
    const consumer = args.text('consumer') ?? defaultConsumerName(project)
    const providers = project.chooseContracts(args.positionals)
    if (providers.length === 0) throw usageError(`there are no contracts in ${displayPath(project.contractsFolder)}`)
    // All are read first, so that a broken one publishes none.
    const bundles = []
    for (const provider of providers) {
      const suite = await loadSuite(project, { services: [provider], against: 'mock' })
      if (suite.jobs.size === 0)
        throw usageError(`the contract ${provider} has no cases and no schema, so nothing could verify it`)
      bundles.push({ consumer, version, provider, files: pack(project, suite) })
    }
    const hub = hubClient(args)
    const publications: Publication[] = []
    for (const bundle of bundles) publications.push(await hub('POST', '/publications', bundle))
    if (args.has('json')) printJson({ success: true, publications })
    else
      for (const { provider, hash } of publications)
        print(`Published the contract of ${consumer} ${version} with ${provider} (${hash.slice(0, 8)}).`)
    return EXIT.passed
  },
})

function defaultConsumerName({ root }: Project): string {
  const manifest = join(root, 'package.json')
  return (
    (existsSync(manifest) && attempt(() => Field.parse(readSource(manifest)).get('name')?.text())) || basename(root)
  )
}
