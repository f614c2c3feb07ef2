import { EXIT } from '../../../core/diagnostics/diagnostic.ts'
import { printable } from '../../../core/diagnostics/terminal.ts'
import {
  exitCodeOf,
  type FileResult,
  finalTries,
  nameOf,
  requestCount,
  succeeded,
  timedOut,
} from '../../../runner/result.ts'
import { palettes, secrets } from '../../output/output.ts'

export function resultLine(result: FileResult): string {
  const { green, red, yellow, bold } = palettes.err
  const name = bold(printable(secrets.redact(nameOf(result))))
  if (result.skipped) return `${yellow('Skipped')} ${name} (${printable(result.skipped)})`
  const figures = `${requestCount(result)} request(s) in ${Math.round(result.durationMs)} ms`
  return `${succeeded(result) ? green('Success') : red('Failure')} ${name} (${timedOut(result) ? 'timed out, ' : ''}${figures})`
}

/** The sums of a run, kept apart from its results, which an endless run could not hold. */
export class Totals {
  exitCode: number = EXIT.passed
  readonly #start = performance.now()
  #files = 0
  #failed = 0
  #skipped = 0
  #requests = 0

  add(result: FileResult): void {
    const code = exitCodeOf(finalTries(result))
    if (code !== EXIT.passed && this.exitCode !== EXIT.runtime) this.exitCode = code
    if (result.skipped) this.#skipped++
    else this.#files++
    this.#failed += code === EXIT.passed ? 0 : 1
    this.#requests += requestCount(result)
  }

  /** Laid out as Hurl's, which scripts search. */
  summary(): string {
    const elapsed = performance.now() - this.#start
    const share = (count: number): string => `${count} (${((100 * count) / (this.#files || 1)).toFixed(1)}%)`
    return [
      '-'.repeat(80),
      `Executed files:    ${this.#files}`,
      `Executed requests: ${this.#requests} (${((1000 * this.#requests) / elapsed).toFixed(1)}/s)`,
      `Succeeded files:   ${share(this.#files - this.#failed)}`,
      `Failed files:      ${share(this.#failed)}`,
      ...(this.#skipped > 0 ? [`Skipped files:     ${this.#skipped}`] : []),
      `Duration:          ${Math.round(elapsed)} ms`,
      '',
    ].join('\n')
  }
}
