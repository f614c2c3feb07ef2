import { printable } from '../../core/diagnostics/terminal.ts'
import { log } from './output.ts'

/** A terminal's line is drawn over. A log gets a new one, seldom. */
const EVERY_MS = process.stderr.isTTY ? 100 : 5000

/** Runs long work, showing on standard error how far it has come. */
export async function withProgress<T>(work: (show: (text: string) => void) => Promise<T> | T): Promise<T> {
  let shownAt = performance.now()
  let isDrawn = false
  const show = (text: string): void => {
    if (performance.now() - shownAt < EVERY_MS) return
    shownAt = performance.now()
    isDrawn = process.stderr.isTTY
    if (isDrawn) process.stderr.write(`\r\x1b[K${printable(text).slice(1 - (process.stderr.columns || 80))}`)
    else log(printable(text))
  }
  try {
    return await work(show)
  } finally {
    if (isDrawn) process.stderr.write('\r\x1b[K')
  }
}
