import { type Span, textOf } from '../source/source.ts'
import { clip } from '../text/words.ts'
import type { Diagnostic } from './diagnostic.ts'
import { type Palette, PLAIN, printable } from './terminal.ts'

interface FormatOptions {
  palette?: Palette
  redact?: (text: string) => string
}

const VALUE_WIDTH = 400
const LINE_WIDTH = 160
const DETAIL_LINES = 40

/** A diagnostic as people read it: the message, the source line with a caret, then the facts. */
export function formatDiagnostic(diagnostic: Diagnostic, options: FormatOptions = {}): string {
  const { palette = PLAIN, redact = (text: string) => text } = options
  const show = (text: string): string => clip(printable(redact(text)), VALUE_WIDTH)
  const { severity = 'error', span, context, details = [] } = diagnostic
  const tint = { error: palette.red, warning: palette.yellow, notice: palette.cyan }[severity]
  const lines = [`${tint(severity)}: ${palette.bold(show(diagnostic.message))}`]
  const position = span?.source.position(span.start)
  const margin = ' '.repeat(Math.max(2, String(position?.line ?? '').length))
  if (span && position) {
    const bar = palette.blue(`${margin} |`)
    const { text, indent, width } = excerpt(span, position.line, redact)
    lines.push(
      `${margin}${palette.blue('-->')} ${printable(span.source.name)}:${position.line}:${position.column}`,
      bar,
    )
    const gap = context ? position.line - context.source.lineAt(context.start) : 0
    if (context && gap > 0) lines.push(`${bar} ${palette.dim(show(textOf(context)))}`)
    if (gap > 1) lines.push(`${bar} ${palette.dim('...')}`)
    lines.push(`${palette.blue(`${String(position.line).padStart(margin.length)} |`)} ${text}`)
    lines.push(`${bar} ${' '.repeat(indent)}${tint('^'.repeat(width))}`)
  }
  const fact = (label: string, value: string | undefined): void => {
    if (value !== undefined) lines.push(`${margin} ${palette.blue('=')} ${`${label}:`.padEnd(9)} ${show(value)}`)
  }
  fact('blame', diagnostic.blame)
  fact('at', diagnostic.path)
  fact('expected', diagnostic.expected)
  fact('actual', diagnostic.actual)
  for (const detail of details.slice(0, DETAIL_LINES)) lines.push(`${margin}   ${show(detail)}`)
  if (details.length > DETAIL_LINES) lines.push(`${margin}   ... and ${details.length - DETAIL_LINES} more`)
  fact('help', diagnostic.hint)
  return lines.join('\n')
}

/** The span's line, cut around the span when it is long, and where the caret goes. */
function excerpt(
  span: Span,
  line: number,
  redact: (text: string) => string,
): { text: string; indent: number; width: number } {
  const whole = span.source.lineSpan(line)
  const upTo = (end: number): string[] => [
    ...printable(redact(span.source.text.slice(whole.start, Math.min(end, whole.end))).replaceAll('\t', '    ')),
  ]
  const characters = upTo(whole.end)
  const start = upTo(span.start).length
  const skipped = start > LINE_WIDTH - 40 ? start - 40 : 0
  const shown = characters.slice(skipped, skipped + LINE_WIDTH)
  const width = Math.min(upTo(span.end).length - start, shown.length - (start - skipped))
  return { text: shown.join(''), indent: start - skipped, width: Math.max(1, width) }
}

export type DiagnosticJson = Omit<Diagnostic, 'span' | 'context' | 'severity'> & {
  severity: 'error' | 'warning' | 'notice'
  file?: string
  line?: number
  column?: number
}

/** A diagnostic as programs read it, in `--json` output and in HTTP answers. */
export function diagnosticToJson(diagnostic: Diagnostic, { redact }: FormatOptions = {}): DiagnosticJson {
  const show = (text: string): string => clip(redact ? redact(text) : text, VALUE_WIDTH)
  const optional = (text: string | undefined): string | undefined => (text === undefined ? undefined : show(text))
  const { span } = diagnostic
  return {
    code: diagnostic.code,
    severity: diagnostic.severity ?? 'error',
    message: show(diagnostic.message),
    ...(span && { file: span.source.name, ...span.source.position(span.start) }),
    blame: diagnostic.blame,
    path: optional(diagnostic.path),
    expected: optional(diagnostic.expected),
    actual: optional(diagnostic.actual),
    details: diagnostic.details?.slice(0, DETAIL_LINES).map(show),
    hint: optional(diagnostic.hint),
  }
}
