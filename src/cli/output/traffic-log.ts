import { type Diagnostic, isError } from '../../core/diagnostics/diagnostic.ts'
import { type Palette, printable } from '../../core/diagnostics/terminal.ts'
import { stringifyJson } from '../../core/json/json.ts'
import { grpcStatusName } from '../../core/message/grpc-status.ts'
import { placeOf } from '../../core/source/source.ts'
import { clip } from '../../core/text/words.ts'
import { describeMismatch, describeMock, describeRequest } from '../../mock/matching/miss.ts'
import type { JournalEntry } from '../../mock/sessions/journal.ts'
import type { Engine } from '../../server/engine/engine.ts'
import { entryToJson, isViolating } from '../../server/engine/journal/view.ts'
import type { Arguments } from '../command.ts'
import { log, logging, logRecord, palettes, print, secrets } from './output.ts'

/** A pipe that nobody reads would fill up and stall the server, so only a terminal is told of every problem. */
const MOST_PIPED_PROBLEMS = 100

const describeViolation = ({ message, blame, expected, actual }: Diagnostic): string =>
  `${blame}: ${message.replace(/^.*?: /, '')}${expected ? ` (expected ${expected}, got ${actual})` : ''}`

function summaryOf(entry: JournalEntry): string {
  const [closest] = entry.nearMisses ?? []
  const [difference] = closest?.differences ?? []
  const violations = entry.violations.filter(isError).slice(0, 1).map(describeViolation)
  if (closest && difference)
    return [`no mock; closest ${describeMock(closest.mock)}: ${describeMismatch(difference)}`, ...violations].join('; ')
  if (entry.problem && violations.length === 0)
    return entry.outcome === 'unmatched'
      ? entry.problem.message.replace(/ matches [A-Z]+ \/.*/, '')
      : entry.problem.message + (entry.problem.span ? ` (${placeOf(entry.problem.span)})` : '')
  const source = { schema: 'from the schema', preflight: 'CORS preflight', proxied: 'proxied', callback: 'callback' }[
    entry.outcome as string
  ]
  return [source ?? (entry.mock && describeMock(entry.mock)), ...violations].filter(Boolean).join('; ')
}

function lineOf(entry: JournalEntry, { dim, green, red, yellow, bold }: Palette): string {
  const { request, response, problem, session } = entry
  const isRpc = request.protocol === 'grpc'
  const tint = problem ? red : isViolating(entry) ? yellow : green
  const show = (text: string, width: number): string => clip(printable(secrets.redact(text)), width)
  return [
    dim(new Date(entry.time).toTimeString().slice(0, 8)),
    tint(isRpc ? grpcStatusName(response.status) : (entry.fault ?? String(response.status || '---'))),
    bold(show(describeRequest(request), 120)),
    session && dim(`[${show(session, 40)}]`),
    (problem || isViolating(entry) ? tint : dim)(show(summaryOf(entry), 300)),
  ]
    .filter(Boolean)
    .join(' ')
}

function logEntry(entry: JournalEntry): void {
  const { request, response, outcome, session, mock, problem } = entry
  const facts = {
    status: response.status,
    outcome,
    session,
    mock: mock?.name,
    detail: secrets.redact(summaryOf(entry)) || undefined,
  }
  logRecord(problem || isViolating(entry) ? 'warning' : 'info', secrets.redact(describeRequest(request)), facts)
}

/** One line for each request, or for each that went wrong. */
export function logTraffic(
  engine: Engine,
  args: Arguments<'log' | 'json'>,
  defaultLevel: 'all' | 'problems' | 'none' = process.stdout.isTTY ? 'all' : 'problems',
): void {
  const level = args.choice('log', ['all', 'problems', 'none']) ?? defaultLevel
  let budget = process.stderr.isTTY || args.has('log') ? Number.POSITIVE_INFINITY : MOST_PIPED_PROBLEMS
  engine.journal.listeners.add((entry) => {
    if (logging.json) {
      if (level === 'all' || (level === 'problems' && (entry.problem || isViolating(entry)))) logEntry(entry)
    } else if (level === 'all')
      print(args.has('json') ? stringifyJson(entryToJson(entry, secrets.redact)) : lineOf(entry, palettes.out))
    else if (level === 'problems' && (entry.problem || isViolating(entry)) && budget-- >= 0) {
      log(
        budget < 0
          ? 'Further problems are in the journal only; --log problems shows them all.'
          : lineOf(entry, palettes.err),
      )
    }
  })
}
