import { startStack } from '../../app/stack.ts'
import { loadWorkspace, WorkspaceLoader } from '../../contract/workspace.ts'
import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { addressEnvironment, runChild } from '../child.ts'
import { defineCommand } from '../command.ts'
import { LISTENING_FLAGS, MOCKING_FLAGS, stackOptionsFrom } from '../flags/listening.ts'
import { openProject, PROJECT_FLAGS } from '../flags/project.ts'
import { log, logProblems, printJson, problemsToJson } from '../output/output.ts'
import { failureKindsFrom, Tally } from '../output/tally.ts'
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
  },
  examples: ['bothways exec -- npm test', `bothways exec -- sh -c 'curl "$BOTHWAYS_URL/hello/Ada"'`],
  takesCommand: true,
  async run(args) {
    if (args.positionals.length === 0) throw usageError('name the command to run', 'as in: bothways exec -- npm test')
    const options = stackOptionsFrom(args, 0)
    const failOn = failureKindsFrom(args)
    const workspace = await loadWorkspace(new WorkspaceLoader((await openProject(args)).root))
    const { engine, server, warnings, close } = await startStack(workspace, { ...options, portPerHost: true })
    const tally = new Tally(engine)
    logProblems(warnings)
    logTraffic(engine, args, 'none')
    const environment = {
      ...addressEnvironment(
        server,
        engine.site.services.map(({ name }) => name),
      ),
      ...(options.token && { BOTHWAYS_TOKEN: options.token }),
      ...(server.authorityFile && { NODE_EXTRA_CA_CERTS: server.authorityFile, BOTHWAYS_CA: server.authorityFile }),
    }
    const commandCode = await runChild(args.positionals, environment, !args.has('json')).finally(close)
    const failsOnUnused = failOn.includes('unused') && tally.has('unused')
    const problems = [...tally.problems, ...(failsOnUnused ? [tally.unusedProblem()] : [])]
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
