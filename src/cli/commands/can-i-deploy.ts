import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { type Arguments, defineCommand } from '../command.ts'
import { PROJECT_FLAGS } from '../flags/project.ts'
import { askGate, gateClient, HUB_CLIENT_FLAGS, hubUrlFrom, requiredFlag } from '../hub-client.ts'
import { formatDeployAnswer } from '../output/deploy-answer.ts'
import { print, printJson } from '../output/output.ts'

export const command = defineCommand({
  usage: '<service> --app-version <version> --to <environment> [options]',
  flags: {
    'app-version': { value: 'version', help: 'The version that is to be deployed' },
    to: { value: 'environment', help: 'Where to' },
    'new-environment': { help: 'This is the first deployment there' },
    with: { value: 'service=version', help: 'Another version that goes out at the same time' },
    'require-evidence': { help: 'Do not count a pass that lists no evidence, or that mocks answered' },
    ...HUB_CLIENT_FLAGS,
    ...PROJECT_FLAGS,
  },
  examples: [
    'bothways can-i-deploy shop --app-version 1.4.0 --to production',
    'bothways can-i-deploy shop --app-version 1.4.0 --to preview --new-environment --with payments=2.0.1',
  ],
  async run(args) {
    args.expectPositionals(1)
    const [service] = args.positionals
    if (!service) throw usageError('name the service that is to be deployed')
    const version = requiredFlag(args, 'app-version', '1.4.0')
    const to = requiredFlag(args, 'to', 'production')
    const answer = await askGate(gateClient(args), {
      service,
      version,
      to,
      with: args.list('with'),
      newEnvironment: args.has('new-environment') ? 'true' : undefined,
      requireEvidence: args.has('require-evidence') ? 'true' : undefined,
    })
    const storeFlags = storeFlagsOf(args)
    const advice = answer.advice.map((each) => ({ ...each, command: [...each.command, ...storeFlags] }))
    const notes = hubUrlFrom(args)
      ? answer.notes
      : [...answer.notes, "These are the project's own records, and no hub's"]
    if (args.has('json')) printJson({ success: answer.deployable, ...answer, notes, advice })
    else print(formatDeployAnswer({ ...answer, notes, advice }, to))
    return answer.deployable ? EXIT.passed : EXIT.failed
  },
})

/** What another command needs to reach the same records. A password stays out of it. */
function storeFlagsOf(args: Arguments<'hub' | 'dir'>): string[] {
  const [hub, folder] = [args.text('hub'), args.text('dir')]
  if (hub !== undefined) return ['--hub', hub.replace(/\/\/[^/]*@/, '//')]
  return folder !== undefined && !hubUrlFrom(args) ? ['--dir', folder] : []
}
