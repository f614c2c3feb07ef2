import { EXIT } from '../../core/diagnostic.ts'
import { printable } from '../../core/terminal.ts'
import { exitCodeOf, type FileResult, finalTries, requestCount, succeeded } from '../../runner/result.ts'
import { palettes } from '../output.ts'

export function resultLine(result: FileResult): string {
  const { green, red, bold } = palettes.err
  const figures = `${requestCount(result)} request(s) in ${Math.round(result.durationMs)} ms`
  return `${succeeded(result) ? green('Success') : red('Failure')} ${bold(printable(result.file.source.name))} (${figures})`
}

/** The sums of a run, kept apart from its results, which an endless run could not hold. */
export class Totals {
  exitCode: number = EXIT.passed
  readonly #start = performance.now()
  #files = 0
  #failed = 0
  #requests = 0

  add(result: FileResult): void {
    const code = exitCodeOf(finalTries(result))
    if (code !== EXIT.passed && this.exitCode !== EXIT.runtime) this.exitCode = code
    this.#files++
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
      `Duration:          ${Math.round(elapsed)} ms`,
      '',
    ].join('\n')
  }
}
