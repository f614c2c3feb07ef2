import { EXIT, usageError } from '../../../core/diagnostics/diagnostic.ts'
import { paletteOf, wantsColor } from '../../../core/diagnostics/terminal.ts'
import { readSource } from '../../../core/fs/files.ts'
import { lazy } from '../../../core/lazy.ts'
import { VERSION } from '../../../core/version.ts'
import { nearestProject, projectAround } from '../../../project/nearest.ts'
import { Project } from '../../../project/project.ts'
import { HURL_VERSION } from '../../../runner/entries/transfer.ts'
import type { SharedOptions } from '../../../runner/file.ts'
import { type Job, planJobs } from '../../../runner/suite/plan.ts'
import { selectCases } from '../../../runner/suite/select.ts'
import { runSuite } from '../../../runner/suite/suite.ts'
import { parseNetscapeCookie } from '../../../wire/http/cookie-jar.ts'
import { asUsage, defineCommand } from '../../command.ts'
import { placeFrom, selectionFrom } from '../../flags/suite.ts'
import { variablesFrom } from '../../flags/variables.ts'
import { palettes, print, secrets } from '../../output/output.ts'
import { BodyOutput } from './body-output.ts'
import type { RunArguments } from './flags.ts'
import { RUN_FLAGS } from './flags.ts'
import { readInputs } from './inputs.ts'
import { settingsFrom } from './settings.ts'
import { olderEnvironmentVariables, withAmbientOptions, withRetryCount } from './sources.ts'
import { paceFrom, TerminalRunner } from './terminal-runner.ts'

export const command = defineCommand({
  usage: '[options] [file or folder...]',
  flags: RUN_FLAGS,
  examples: [
    'bothways run login.hurl',
    'bothways run --test --variable host=localhost:3000 --report-html report tests/',
    'bothways run --test --against mock --contract payments tests/',
  ],
  prepare: withRetryCount,
  async run(given) {
    if (given.has('version')) {
      print(
        `bothways ${VERSION} (runs the files of hurl ${HURL_VERSION})\nFeatures: HTTP2 IPv6 SSL UnixSockets brotli libz zstd`,
      )
      return EXIT.passed
    }
    const args = withAmbientOptions(given)
    const colorsOutput = choosePalettes(args)
    const options = optionsFrom(args)
    const jobs = planJobs(selectCases(await readInputs(args), selectionFrom(args)))
    if (jobs.length === 0) throw usageError('no case fits all of --tag and --case')
    const output = new BodyOutput(args, colorsOutput)
    const suiteOptions = { against: args.text('against'), ...placeFrom(args), ...paceFrom(args), secrets }
    // A project's .proto files are read only if an entry turns out to be gRPC.
    const services = { rpcMethods: lazy(async () => (await import('./project.ts')).projectMethods(args)) }
    return runSuite(projectFor(args, jobs), jobs, suiteOptions, async (facilities) => {
      const shared = { ...options, services, facilities }
      const inProject = isInProject(args)
        ? await (await import('./project.ts')).projectRun(args, facilities)
        : undefined
      return new TerminalRunner(jobs, (job) => inProject?.(job, shared) ?? shared, args, output)
    })
  },
})

/** Returns whether bodies are coloured. */
function choosePalettes(args: RunArguments): boolean {
  const colorFlag = args.last('color', 'no-color')?.name
  const isColored = (stream: NodeJS.WriteStream): boolean => (colorFlag ? colorFlag === 'color' : wantsColor(stream))
  const colorsOutput = isColored(process.stdout) && (colorFlag !== undefined || !args.has('output'))
  Object.assign(palettes, { out: paletteOf(colorsOutput), err: paletteOf(isColored(process.stderr)) })
  return colorsOutput
}

const isInProject = (args: RunArguments): boolean => args.last('against', 'contract', 'ip') !== undefined

/** The project whose guards, ciphers and turns hold for the run. */
function projectFor(args: RunArguments, jobs: readonly Job[]): Project {
  const folder = args.text('dir') ?? '.'
  if (isInProject(args)) return projectAround(Project.open(folder), jobs)
  return nearestProject([folder, ...new Set(jobs.map((job) => job.folder))]) ?? Project.bare(folder)
}

function optionsFrom(args: RunArguments): SharedOptions {
  const variables = new Map([...olderEnvironmentVariables(), ...variablesFrom(args)])
  const cookieLines = args.list('cookie').flatMap((file) => asUsage(() => readSource(file)).text.split('\n'))
  const continues = args.has('continue-on-error')
  return {
    settings: settingsFrom(args),
    variables,
    secrets,
    cookies: !args.has('no-cookie-store') && cookieLines.flatMap((line) => parseNetscapeCookie(line) ?? []),
    jsonPathLists: (args.integer('compat', 1, 8) ?? 8) < 8,
    fromEntry: args.integer('from-entry', 1),
    toEntry: args.integer('to-entry', 1),
    noAssert: args.has('no-assert'),
    continuesAfter: () => continues,
  }
}
