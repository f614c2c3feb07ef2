import { existsSync, statSync } from 'node:fs'
import { EXIT, Failure } from '../core/diagnostics/diagnostic.ts'
import { displayPath, readBytes } from '../core/fs/files.ts'

/** The text of a report that new results are added to: empty if there is none yet. */
export const existingReport = (file: string): string =>
  existsSync(file) && statSync(file).isFile() ? readBytes(file).toString() : ''

export const unusableReport = (file: string, kind: string): Failure =>
  new Failure(
    {
      code: 'invalid-report',
      message: `${displayPath(file)} exists and is not a ${kind} report, so nothing was added to it`,
      hint: 'remove it, or choose another path',
    },
    EXIT.other,
  )
