import { once } from 'node:events'
import { Failure } from '../../../core/diagnostics/diagnostic.ts'
import { textOf } from '../../../core/source/source.ts'
import type { Entry, HurlFile } from '../../../hurl/syntax.ts'
import type { Row } from '../../../project/table.ts'
import { failureContext, verboseLog } from '../../../report/transcript.ts'
import { type RunOptions, runFile } from '../../../runner/file.ts'
import { type EntryResult, type FileResult, problemsOf } from '../../../runner/result.ts'
import { formatProblem, log, palettes, secrets } from '../../output/output.ts'
import { writeOutputFile } from './body-output.ts'

export interface LogOptions {
  /** Holds the log back until the file ends, so that files in parallel do not mix. */
  buffered: boolean
  longErrors: boolean
  interactive: boolean
  onProgress?(entry: number): void
}

interface Logged {
  result: FileResult
  /** Writes what was held back. */
  flush(): void
}

/** Runs one file, with its log and its `output: -`. */
export async function runLogged(file: HurlFile, options: RunOptions, job: LogOptions): Promise<Logged> {
  // Text is made when it is written, so that it hides secrets that were captured in between.
  const held: (() => void)[] = []
  const emit = (write: () => void): void => void (job.buffered ? held.push(write) : write())
  const result = await runFile(file, {
    ...options,
    onStart(entry, index, settings) {
      if (settings.verbosity && !job.buffered) refuseRedactedCapture(entry)
      job.onProgress?.(index)
      return job.interactive ? waitForEnter(entry) : undefined
    },
    onResult(entry) {
      if (!entry.retried || entry.settings.verbosity) emit(() => logEntry(entry, job.longErrors, options.start?.rows))
    },
    writeOutput: (destination, body) =>
      destination === '-' ? emit(() => process.stdout.write(body)) : writeOutputFile(destination, body),
  })
  return {
    result,
    flush() {
      for (const write of held) write()
    },
  }
}

/** A live log may already have shown the value by the time it is captured. */
function refuseRedactedCapture({ response }: Entry): void {
  const span = response?.captures.find((capture) => capture.redact)?.name.span
  if (span)
    throw new Failure({
      code: 'redact-in-verbose',
      message: 'a secret cannot be captured while logging verbosely',
      span,
      hint: 'add --test, which holds the log back',
    })
}

async function waitForEnter({ request }: Entry): Promise<void> {
  log(`Next: ${secrets.redact(textOf(request.span))}\nPress Enter to send it, or Ctrl-C to stop.`)
  await once(process.stdin.resume(), 'data')
  process.stdin.pause()
}

function logEntry(result: EntryResult, longErrors: boolean, rows: readonly Row[] = []): void {
  const style = { palette: palettes.err, redact: secrets.redact }
  const { verbosity } = result.settings
  const problems = problemsOf(result).map((problem) => ({
    ...problem,
    details: [...(problem.details ?? []), ...rows.map(({ label, table }) => `with ${label} of ${table}`)],
  }))
  const lines = [
    ...(verbosity ? verboseLog(result, verbosity, style) : []),
    ...(longErrors && problems.length > 0 ? failureContext(result, style) : []),
    ...[...problems, ...(result.retried ? [] : result.notices)].map((problem) => formatProblem(problem)),
  ]
  if (lines.length > 0) log(lines.join('\n'))
}
