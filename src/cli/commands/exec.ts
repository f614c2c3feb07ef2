import { loadWorkspace, WorkspaceLoader } from '../../contract/workspace.ts'
import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { parseDuration } from '../../core/duration.ts'
import { runChild } from '../child.ts'
import { type Arguments, defineCommand } from '../command.ts'
import { LISTENING_FLAGS, MOCKING_FLAGS, stackOptionsFrom } from '../flags/listening.ts'
import { openProject, PROJECT_FLAGS } from '../flags/project.ts'
import { startMockRun } from '../mock-run.ts'
import { log, logProblems, printJson, problemsToJson } from '../output/output.ts'
import { failureKindsFrom } from '../output/tally.ts'
import { logTraffic } from '../output/traffic-log.ts'

export const command = defineCommand({
  usage: '[options] -- <command>',
  flags: {
    ...PROJECT_FLAGS,
    ...LISTENING_FLAGS,
    port: { short: 'p', value: 'port', help: 'For HTTP (default: free ports for all three)' },
    log: { value: 'all|problems|none', help: 'Which requests to log as they come (default none)' },
    ...MOCKING_FLAGS,
    'fail-on': { value: 'unused', help: 'Fail too if a mock was never used' },
    probe: { help: 'Learn which fields the command misses, by running it again without them, and write uses.yaml' },
    'probe-timeout': { value: 'duration', help: 'Time allowed for each of those runs (default: by the first ones)' },
  },
  examples: [
    'bothways exec -- npm test',
    'bothways exec --probe -- npm test',
    `bothways exec -- sh -c 'curl "$BOTHWAYS_URL/hello/Ada"'`,
  ],
  takesCommand: true,
  async run(args) {
    if (args.positionals.length === 0) throw usageError('name the command to run', 'as in: bothways exec -- npm test')
    if (args.positionals[0] === '') throw usageError('the command is empty')
    const options = stackOptionsFrom(args, 0)
    const failsOnUnused = failureKindsFrom(args).includes('unused')
    const timeoutMs = probeTimeoutFrom(args)
    const workspace = await loadWorkspace(new WorkspaceLoader((await openProject(args)).root))
    if (args.has('probe')) {
      const probing = {
        command: args.positionals,
        workspace,
        options,
        failsOnUnused,
        timeoutMs,
        json: args.has('json'),
      }
      return (await import('./exec-probe.ts')).runProbe(probing)
    }
    const mocks = await startMockRun(workspace, options)
    const { tally } = mocks
    logProblems(mocks.warnings)
    logTraffic(mocks.engine, args, 'none')
    const commandCode = await runChild(args.positionals, mocks.environment, !args.has('json')).finally(mocks.close)
    const problems = mocks.problems(failsOnUnused)
    // What bothways found is the likelier cause of a command's failure, so its code comes first.
    const exitCode = problems.length > 0 ? EXIT.failed : commandCode
    if (args.has('json'))
      printJson({
        success: exitCode === 0,
        commandExitCode: commandCode,
        ...tally.counts,
        unused: tally.unused.map(({ id }) => id),
        problems: problemsToJson(problems),
      })
    logProblems(problems)
    log(`bothways: ${commandCode === 0 ? '' : `the command exited with ${commandCode}. `}${tally.summary()}`)
    return exitCode
  },
})

function probeTimeoutFrom(args: Arguments<'probe' | 'probe-timeout'>): number | undefined {
  const text = args.text('probe-timeout')
  if (text === undefined) return undefined
  if (!args.has('probe')) throw usageError('--probe-timeout needs --probe')
  const timeoutMs = parseDuration(text, 's')
  if (!timeoutMs) throw usageError(`--probe-timeout must be a duration such as 30s or 10m, not "${text}"`)
  return timeoutMs
}
