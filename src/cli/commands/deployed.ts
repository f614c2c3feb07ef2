import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { formatPairs } from '../../core/url/url.ts'
import type { Deployment } from '../../hub/deploy/records.ts'
import { defineCommand } from '../command.ts'
import { PROJECT_FLAGS } from '../flags/project.ts'
import { table } from '../help.ts'
import { askGate, HUB_CLIENT_FLAGS, hubClient, requiredFlag } from '../hub-client.ts'
import { logProblems, print, printJson } from '../output/output.ts'

export const command = defineCommand({
  usage: '[<service> --app-version <version> --to <environment>] [options]',
  flags: {
    'app-version': { value: 'version', help: 'The version that runs there now' },
    to: { value: 'environment', help: 'Where it was deployed' },
    remove: { help: 'The service no longer runs there' },
    ...HUB_CLIENT_FLAGS,
    ...PROJECT_FLAGS,
  },
  examples: ['bothways deployed shop --app-version 1.4.0 --to production', 'bothways deployed'],
  async run(args) {
    args.expectPositionals(1)
    const [service] = args.positionals
    const hub = hubClient(args)
    if (service === undefined && args.last('app-version', 'to', 'remove'))
      throw usageError('name the service that was deployed')
    if (service !== undefined) {
      const environment = requiredFlag(args, 'to', 'production')
      if (args.has('remove'))
        await hub('DELETE', `/deployments?${formatPairs(Object.entries({ service, environment }))}`)
      else {
        const version = requiredFlag(args, 'app-version', '1.4.0')
        await hub('POST', '/deployments', { service, environment, version })
        const { deployable, reason } = await askGate(hub, service, version, environment)
        const message = `it is recorded, though can-i-deploy says no: ${reason}`
        if (!deployable) logProblems([{ code: 'not-deployable', severity: 'warning', message }])
      }
    }
    const { deployments } = await hub<{ deployments: Deployment[] }>('GET', '/deployments')
    const rows = deployments.map((each) => [each.environment, each.service, each.version].map(printable)).sort()
    if (args.has('json')) printJson({ success: true, deployments })
    else
      print(
        rows.length > 0
          ? table([['Environment', 'Service', 'Version'], ...rows]).join('\n')
          : 'Nothing is known to be deployed.',
      )
    return EXIT.passed
  },
})
