import { printable } from '../../../core/diagnostics/terminal.ts'
import { palettes } from '../../output/output.ts'

const BAR_WIDTH = 24
const REDRAW_MS = 100
const MOST_LINES = 8

/** The files that are running, drawn below the log on standard error. */
export class Progress {
  readonly #total: number
  readonly #running = new Map<object, { name: string; entry: number; entries: number }>()
  #finished = 0
  #drawnLines = 0
  #drawnAt = Number.NEGATIVE_INFINITY

  constructor(total: number) {
    this.#total = total
  }

  update(job: object, name: string, entry: number, entries: number): void {
    this.#running.set(job, { name, entry, entries })
    if (this.#drawnLines === 0 || performance.now() - this.#drawnAt > REDRAW_MS) this.draw()
  }

  finish(job: object): void {
    this.#running.delete(job)
    this.#finished++
  }

  /** Call this before anything else is written. */
  erase(): void {
    if (this.#drawnLines > 0) process.stderr.write(`\x1b[${this.#drawnLines}A\x1b[J`)
    this.#drawnLines = 0
  }

  draw(): void {
    this.erase()
    if (this.#running.size === 0) return
    const bars = [...this.#running.values()].slice(0, MOST_LINES).map(({ name, entry, entries }) => {
      const bar = `[${`${'='.repeat(Math.floor(((entry - 1) / entries) * BAR_WIDTH))}>`.padEnd(BAR_WIDTH)}] ${entry}/${entries} `
      // A line that wrapped could not be erased.
      return (
        palettes.err.cyan(bar) + printable(name).slice(-Math.max(1, (process.stderr.columns || 80) - bar.length - 1))
      )
    })
    const lines = [`Executed files: ${this.#finished}${Number.isFinite(this.#total) ? `/${this.#total}` : ''}`, ...bars]
    process.stderr.write(`${lines.join('\n')}\n`)
    this.#drawnLines = lines.length
    this.#drawnAt = performance.now()
  }
}
