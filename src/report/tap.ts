import { printable } from '../core/diagnostics/terminal.ts'
import { writeFile } from '../core/fs/files.ts'
import { type FileResult, nameOf, succeeded, timedOut } from '../runner/result.ts'
import type { Secrets } from '../secrets/secrets.ts'
import { existingReport, unusableReport } from './existing.ts'

/** Adds a line for each file to a TAP report. */
export function writeTapReport(file: string, results: readonly FileResult[], { redact }: Secrets): void {
  const existing = existingReport(file)
  if (existing.trim() && !/^(TAP version \d+\s+)?1\.\.\d+/.test(existing)) throw unusableReport(file, 'TAP')
  const earlier = existing.match(/^(not )?ok\b.*/gm) ?? []
  const added = results.map((result, index) => {
    // An unescaped # would begin a directive, such as SKIP.
    const name = printable(redact(nameOf(result))).replaceAll('#', '\\#')
    const skip = result.skipped ? ` # SKIP ${printable(result.skipped)}` : ''
    return `${succeeded(result) || skip ? 'ok' : 'not ok'} ${earlier.length + index + 1} - ${name}${timedOut(result) ? ' (timed out)' : skip}`
  })
  writeFile(file, ['TAP version 13', `1..${earlier.length + added.length}`, ...earlier, ...added, ''].join('\n'))
}
