import { type Palette, printable } from '../core/diagnostics/terminal.ts'
import type { Message } from '../core/message/message.ts'
import { plural } from '../core/text/words.ts'
import { describe } from '../expr/value.ts'
import { carrierOf } from '../protocols/table.ts'
import type { EntryResult } from '../runner/result.ts'
import type { Verbosity } from '../runner/settings.ts'
import type { Call } from '../wire/http/client.ts'

interface TranscriptStyle {
  palette: Palette
  redact(text: string): string
}

/** As a case would expect it: `HTTP/1.1 404`, or `STATUS NOT_FOUND` where statuses have names. */
export function statusLine(response: Message): string {
  const status = carrierOf(response).statusName(response.status)
  return typeof status === 'string' ? `STATUS ${status}` : `HTTP/${response.version} ${status}`
}

/** A body as text for people; binary ones are only measured. */
export function bodyText(message: Message): string {
  const text = message.textIfAny()
  if (text !== undefined && !text.includes('\0')) return text
  return `(${plural(message.bytesOrBody().length, 'byte')} of binary data)`
}

/** What `--verbose` shows of one try. */
export function verboseLog(result: EntryResult, verbosity: Verbosity, style: TranscriptStyle): string[] {
  const note = (text: string): string[] => marked('*', text, style)
  const detailed = verbosity !== 'brief'
  return [
    ...(detailed
      ? note(`${'-'.repeat(78)}\nExecuting entry ${result.index}${result.curl() && `\n${result.curl()}`}\n`)
      : []),
    ...result.calls.flatMap((call) => callLog(call, verbosity, style)),
    ...(detailed ? result.captures.flatMap(([name, value]) => note(`Captured ${name}: ${describe(value)}`)) : []),
    ...(detailed && result.retried ? note(`Entry ${result.index} failed, and will be tried again`) : []),
  ]
}

function callLog({ request, response, timings }: Call, verbosity: Verbosity, style: TranscriptStyle): string[] {
  const head = (mark: string, first: string, message: Message): string[] =>
    marked(
      mark,
      [first, ...[...message.headers, ...message.trailers].map((header) => header.join(': ')), ''].join('\n'),
      style,
    )
  const body = (title: string, message: Message): string[] =>
    verbosity === 'debug' && message.body.length > 0 ? marked('*', `${title} body:\n${bodyText(message)}\n`, style) : []
  const { startedAt: _, ...stages } = timings
  const times = Object.entries(stages).map(([stage, time]) => `${stage} ${time.toFixed(1)} ms`)
  return [
    ...head('>', `${request.method} ${request.target} HTTP/${request.version}`, request),
    ...body('Request', request),
    ...head('<', `${statusLine(response)} ${response.reason ?? ''}`.trim(), response),
    ...body('Response', response),
    ...(verbosity === 'brief'
      ? []
      : marked('*', `Received ${plural(response.body.length, 'byte')} in ${Math.round(timings.total)} ms`, style)),
    ...(verbosity === 'debug' ? marked('*', `Timings: ${times.join(', ')}`, style) : []),
  ]
}

/** What `--error-format long` shows before an error: how to repeat the request, and the whole response. */
export function failureContext(result: EntryResult, style: TranscriptStyle): string[] {
  const response = (result.opened ?? result.calls.at(-1))?.response
  if (!response) return []
  const lines = [
    statusLine(response),
    ...response.headers.map((header) => header.join(': ')),
    '',
    bodyText(response),
    '',
  ]
  return [...marked('*', result.curl(), style), '', ...safeLines(lines.join('\n'), style)]
}

const safeLines = (text: string, { redact }: TranscriptStyle): string[] =>
  redact(text)
    .split(/\r?\n/)
    .map((line) => printable(line.replaceAll('\t', '    ')))

const marked = (mark: string, text: string, style: TranscriptStyle): string[] =>
  safeLines(text, style).map((line) => `${style.palette.blue(mark)}${line && ` ${line}`}`)
