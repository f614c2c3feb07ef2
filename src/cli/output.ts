import type { Diagnostic } from '../core/diagnostic.ts'
import { diagnosticToJson, formatDiagnostic } from '../core/diagnostic-format.ts'
import { Secrets } from '../core/secrets.ts'
import { type Palette, paletteOf, printable, wantsColor } from '../core/terminal.ts'

/** Every secret that this process knows. Nothing is shown without passing through it. */
export const secrets: Secrets = new Secrets()

/** How standard output and standard error are coloured. */
export const palettes: { out: Palette; err: Palette } = {
  out: paletteOf(wantsColor(process.stdout)),
  err: paletteOf(wantsColor(process.stderr)),
}

export const print = (text = ''): void => void process.stdout.write(`${text}\n`)

export const printJson = (value: unknown): void => print(JSON.stringify(value))

export const log = (text = ''): void => void process.stderr.write(`${text}\n`)

export const formatProblem = (problem: Diagnostic, palette: Palette = palettes.err): string =>
  `${formatDiagnostic(problem, { palette, redact: secrets.redact })}\n`

export function logProblems(problems: readonly Diagnostic[]): void {
  for (const text of new Set(problems.map((problem) => formatProblem(problem)))) log(text)
}

export const problemsToJson = (problems: readonly Diagnostic[]): unknown[] =>
  problems.map((problem) => diagnosticToJson(problem, { redact: secrets.redact }))

export const logWaiting = (text: string): void =>
  log(`${palettes.err.cyan('In progress')} ${printable(secrets.redact(text))}`)
