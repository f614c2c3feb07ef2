import { availableParallelism } from 'node:os'
import { collecting, type Diagnostic, EXIT } from '../../core/diagnostic.ts'
import { readSource } from '../../core/files.ts'
import { lazy } from '../../core/lazy.ts'
import { paletteOf, wantsColor } from '../../core/terminal.ts'
import { VERSION } from '../../core/version.ts'
import type { RunOptions } from '../../runner/file.ts'
import type { FileResult } from '../../runner/result.ts'
import { HURL_VERSION } from '../../runner/transfer.ts'
import { parseNetscapeCookie } from '../../wire/http/cookie-jar.ts'
import type { Arguments, Command } from '../command.ts'
import { log, logProblems, palettes, print, secrets } from '../output.ts'
import { asUsage, variablesFrom } from '../variables.ts'
import { BodyOutput } from './body-output.ts'
import { RUN_FLAGS } from './flags.ts'
import { type Input, readInputs } from './inputs.ts'
import { type Job, runJob } from './job.ts'
import { Progress } from './progress.ts'
import { wantsReports, writeReports } from './reports.ts'
import { settingsFrom } from './settings.ts'
import { olderEnvironmentVariables, withAmbientOptions, withRetryCount } from './sources.ts'
import { resultLine, Totals } from './totals.ts'

type SharedOptions = Omit<RunOptions, 'fileRoot'>

export const command: Command = {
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
    const colorFlag = args.last('color', 'no-color')?.name
    const isColored = (stream: NodeJS.WriteStream): boolean => (colorFlag ? colorFlag === 'color' : wantsColor(stream))
    const colorsOutput = isColored(process.stdout) && (colorFlag !== undefined || !args.has('output'))
    Object.assign(palettes, { out: paletteOf(colorsOutput), err: paletteOf(isColored(process.stderr)) })
    const options = optionsFrom(args)
    const inputs = await readInputs(args)
    const output = new BodyOutput(args, colorsOutput)
    const inProject =
      args.has('against') || args.has('contract')
        ? await (await import('./project.ts')).projectRun(
            args,
            inputs.map(({ file }) => file),
          )
        : undefined
    // A project's .proto files are read only if an entry turns out to be gRPC.
    const services = { rpcMethods: lazy(async () => (await import('./project.ts')).projectMethods(args)) }
    try {
      return await runAll(inputs, () => inProject?.optionsFor(options) ?? { ...options, services }, args, output)
    } finally {
      inProject?.close()
    }
  },
}

function optionsFrom(args: Arguments): SharedOptions {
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

async function runAll(
  inputs: Input[],
  optionsForFile: () => SharedOptions,
  args: Arguments,
  output: BodyOutput,
): Promise<number> {
  const isTest = args.has('test')
  const buffered = isTest || args.has('parallel')
  const repeat = args.integer('repeat', -1) ?? 1
  const count = repeat < 0 ? Number.POSITIVE_INFINITY : repeat * inputs.length
  const workers = Math.min(count, args.integer('jobs', 1) ?? availableParallelism())
  const showsProgress = args.has('progress-bar') || (isTest && process.stderr.isTTY && !process.env.CI)
  const progress = buffered && showsProgress ? new Progress(count) : undefined
  const jobOptions = {
    buffered,
    longErrors: args.choice('error-format', ['short', 'long']) === 'long',
    interactive: args.has('interactive') && process.stdin.isTTY && !buffered,
  }
  const totals = new Totals()
  const results: FileResult[] = []
  const outputProblems: Diagnostic[] = []
  const finish = ({ result, flush }: Job): void => {
    progress?.erase()
    flush()
    if (isTest) log(resultLine(result))
    totals.add(result)
    if (wantsReports(args)) results.push(result)
    if (outputProblems.length === 0) collecting(outputProblems, () => output.write(result))
    progress?.draw()
  }
  await inOrder(count, buffered ? workers : 1, finish, async (index) => {
    const input = inputs[index % inputs.length] as Input
    const onProgress = (entry: number): void =>
      progress?.update(index, input.file.source.name, entry, input.file.entries.length)
    const job = await runJob(
      input,
      { ...optionsForFile(), fileRoot: args.text('file-root') ?? input.folder },
      { ...jobOptions, onProgress },
    )
    progress?.finish(index)
    return job
  })
  logProblems(outputProblems)
  if (isTest || args.has('summary')) log(totals.summary())
  writeReports(args, results)
  return outputProblems.length > 0 ? EXIT.runtime : totals.exitCode
}

/** Works on several items at a time, and finishes them in their order. */
async function inOrder<T>(
  count: number,
  workers: number,
  finish: (item: T) => void,
  work: (index: number) => Promise<T>,
): Promise<void> {
  const waiting = new Map<number, T>()
  let started = 0
  let finished = 0
  const worker = async (): Promise<void> => {
    while (started < count) {
      const index = started++
      waiting.set(index, await work(index))
      for (; waiting.has(finished); waiting.delete(finished++)) finish(waiting.get(finished) as T)
    }
  }
  await Promise.all(Array.from({ length: workers }, worker))
}
