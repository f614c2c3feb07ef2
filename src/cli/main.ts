#!/usr/bin/env node
import { causeOf, EXIT, errorCode, Failure, usageError } from '../core/diagnostics/diagnostic.ts'
import { processLimits } from '../core/limits.ts'
import { lookUp, suggest } from '../core/text/words.ts'
import { VERSION } from '../core/version.ts'
import { type Command, type Flags, parseArguments } from './command.ts'
import { columns, commandHelp } from './help.ts'
import { log, logProblems, print, printJson, problemsToJson, secrets } from './output/output.ts'
import { tuneFor } from './tuning.ts'

/** Each is loaded only when it runs, so that none pays for the others' libraries. */
const COMMANDS: Record<string, [summary: string, load: () => Promise<{ command: Command }>]> = {
  init: ['Write a small working project', () => import('./commands/init.ts')],
  serve: ['Serve the mocks and contracts', () => import('./commands/serve.ts')],
  record: ['Proxy to a real service, and write its contract', () => import('./commands/record.ts')],
  verify: ["Replay a contract's cases, and check both directions", () => import('./commands/verify.ts')],
  exec: [
    'Run a command against the mocks, and fail on a request that breaks a contract',
    () => import('./commands/exec.ts'),
  ],
  run: ["Run .hurl files, with Hurl's options", () => import('./commands/run/command.ts')],
  lint: ['Check every file, and every mock against its contract', () => import('./commands/lint.ts')],
  import: ['Take in HAR, Postman, Pact, WireMock or OpenAPI files, or logs', () => import('./commands/import.ts')],
  diff: ['List the breaking changes between two schemas', () => import('./commands/diff.ts')],
  coverage: ['Show what of the traffic the passing cases cover', () => import('./commands/coverage.ts')],
  generate: ['Write cases for what is not covered, from traffic or a schema', () => import('./commands/generate.ts')],
  promote: ['Decide what becomes of generated cases that fail', () => import('./commands/promote.ts')],
  gateway: ['Answer signed, read-only queries beside a database', () => import('./commands/gateway.ts')],
  trigger: ['Start a run on a hub, wait for it, and exit with its result', () => import('./commands/trigger.ts')],
  worker: ["Run a hub's cases from its Redis queue", () => import('./commands/worker.ts')],
  publish: ["Store a consumer's contracts under its version", () => import('./commands/publish.ts')],
  deployed: ['Record, or list, which version runs where', () => import('./commands/deployed.ts')],
  'can-i-deploy': [
    'Say whether a version is verified with all that runs in an environment',
    () => import('./commands/can-i-deploy.ts'),
  ],
}

const COMMON_FLAGS: Flags = { help: { short: 'h', help: 'Show this help' } }

const overview = (): string =>
  [
    'bothways: record a service, serve it offline, verify the contract both ways',
    '',
    'Usage: bothways <command> [options]',
    '',
    ...columns(Object.entries(COMMANDS).map(([name, [summary]]) => [name, summary])),
    '',
    'Start with "bothways init". "bothways <command> --help" has options and examples.',
  ].join('\n')

async function dispatch([name, ...argv]: string[]): Promise<number> {
  if (name === 'help' && argv[0]) return dispatch([argv[0], '--help'])
  if (name === undefined) {
    log(overview())
    return EXIT.usage
  }
  if (['help', '--help', '-h', '--version', '-V'].includes(name)) {
    print(/^-(V|-version)$/.test(name) ? VERSION : overview())
    return EXIT.passed
  }
  const entry = lookUp(COMMANDS, name)
  if (!entry) throw usageError(`unknown command "${name}"`, suggest(name, Object.keys(COMMANDS)))
  const { command } = await entry[1]()
  // After the imports, since with other settings Node cannot use its own compiled code.
  tuneFor(name)
  const flags = { ...command.flags, ...COMMON_FLAGS }
  const args = parseArguments(command.prepare?.(argv) ?? argv, { ...command, flags })
  if (args.has('help')) {
    print(commandHelp(name, entry[0], command, flags))
    return EXIT.passed
  }
  try {
    // A mistyped limit would otherwise show only when it is first needed.
    processLimits()
    return await command.run(args)
  } catch (error) {
    // The output of "run --json" is Hurl's, which has no place for this.
    if (error instanceof Failure && args.has('json') && name !== 'run')
      printJson({ success: false, problems: problemsToJson(error.diagnostics) })
    throw error
  }
}

function report(error: unknown): number {
  if (error instanceof Failure) {
    logProblems(error.diagnostics)
    return error.exitCode
  }
  const isSystemError = /^E[A-Z]+$/.test(errorCode(error))
  const hint = isSystemError ? undefined : 'this is a bug in bothways; BOTHWAYS_DEBUG=1 shows where'
  logProblems([{ code: 'unexpected', message: isSystemError ? (error as Error).message : causeOf(error), hint }])
  if (process.env.BOTHWAYS_DEBUG) log(secrets.redact(String((error as Error).stack)))
  return isSystemError ? EXIT.runtime : EXIT.other
}

// A reader that has left, such as "head", is no reason to stop or to fail.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined)
process.on('uncaughtException', (error) => process.exit(report(error)))

process.exitCode = await dispatch(process.argv.slice(2)).catch(report)
