import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { diagnosticToJson, formatDiagnostic } from '../../core/diagnostics/format.ts'
import { type Palette, paletteOf, printable, wantsColor } from '../../core/diagnostics/terminal.ts'
import { Secrets } from '../../secrets/secrets.ts'

/** Every secret that this process knows. Nothing is shown without passing through it. */
export const secrets: Secrets = new Secrets()

/** How standard output and standard error are coloured. */
export const palettes: { out: Palette; err: Palette } = {
  out: paletteOf(wantsColor(process.stdout)),
  err: paletteOf(wantsColor(process.stderr)),
}

export const print = (text = ''): void => void process.stdout.write(`${text}\n`)

export const printJson = (value: unknown): void => print(JSON.stringify(value))

/** With `json`, standard error has one object to a line, for log collectors. */
export const logging = { json: false }

export function logRecord(level: 'info' | 'warning' | 'error', message: string, facts: object = {}): void {
  process.stderr.write(`${JSON.stringify({ time: new Date().toISOString(), level, message, ...facts })}\n`)
}

export const log = (text = ''): void =>
  logging.json ? logRecord('info', text) : void process.stderr.write(`${text}\n`)

export const formatProblem = (problem: Diagnostic, palette: Palette = palettes.err): string =>
  `${formatDiagnostic(problem, { palette, redact: secrets.redact })}\n`

export function logProblems(problems: readonly Diagnostic[]): void {
  if (!logging.json) {
    for (const text of new Set(problems.map((problem) => formatProblem(problem)))) log(text)
    return
  }
  for (const problem of problems) {
    const { severity, message, ...facts } = diagnosticToJson(problem, { redact: secrets.redact })
    logRecord(severity === 'notice' ? 'info' : severity, message, facts)
  }
}

export const problemsToJson = (problems: readonly Diagnostic[]): unknown[] =>
  problems.map((problem) => diagnosticToJson(problem, { redact: secrets.redact }))

export const logWaiting = (text: string): void =>
  log(`${palettes.err.cyan('In progress')} ${printable(secrets.redact(text))}`)
