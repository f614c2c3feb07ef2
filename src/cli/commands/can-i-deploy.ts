import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import type { Pairing } from '../../hub/deploy/records.ts'
import { defineCommand } from '../command.ts'
import { PROJECT_FLAGS } from '../flags/project.ts'
import { table } from '../help.ts'
import { askGate, HUB_CLIENT_FLAGS, hubClient, requiredFlag } from '../hub-client.ts'
import { palettes, print, printJson } from '../output/output.ts'

export const command = defineCommand({
  usage: '<service> --app-version <version> --to <environment> [options]',
  flags: {
    'app-version': { value: 'version', help: 'The version that is to be deployed' },
    to: { value: 'environment', help: 'Where to' },
    ...HUB_CLIENT_FLAGS,
    ...PROJECT_FLAGS,
  },
  examples: ['bothways can-i-deploy shop --app-version 1.4.0 --to production'],
  async run(args) {
    args.expectPositionals(1)
    const [service] = args.positionals
    if (!service) throw usageError('name the service that is to be deployed')
    const version = requiredFlag(args, 'app-version', '1.4.0')
    const to = requiredFlag(args, 'to', 'production')
    const answer = await askGate(hubClient(args), service, version, to)
    const { deployable, reason, pairings } = answer
    const rows = pairings.map((each) =>
      [each.consumer, each.consumerVersion, each.provider, each.providerVersion ?? '-', resultOf(each, to)].map(
        printable,
      ),
    )
    const matrix =
      rows.length > 0 ? [...table([['Consumer', 'Version', 'Provider', 'Version', 'Result'], ...rows]), ''] : []
    const { green, red } = palettes.out
    if (args.has('json')) printJson({ success: deployable, ...answer })
    else print([...matrix, `${deployable ? green('Yes') : red('No')}: ${printable(reason)}.`].join('\n'))
    return deployable ? EXIT.passed : EXIT.failed
  },
})

function resultOf({ status, summary, provider, providerVersion }: Pairing, environment: string): string {
  if (status === 'undeployed') return `${provider} is not deployed to ${environment}`
  if (status === 'unpublished') return 'this version of the consumer has published no contract'
  if (status === 'unverified')
    return `not verified: run "verify ${provider} --publish --app-version ${providerVersion}"`
  return status === 'passed' ? 'verified' : `${status}${summary ? `: ${summary}` : ''}`
}
