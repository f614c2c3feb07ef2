import { type Diagnostic, isError } from '../../core/diagnostics/diagnostic.ts'
import { type Palette, printable } from '../../core/diagnostics/terminal.ts'
import { stringifyJson } from '../../core/json/json.ts'
import { placeOf } from '../../core/source/source.ts'
import { clip } from '../../core/text/words.ts'
import { describeMismatch, describeMock, describeRequest } from '../../mock/matching/miss.ts'
import type { JournalEntry } from '../../mock/sessions/journal.ts'
import { carrierOf } from '../../protocols/table.ts'
import type { Engine } from '../../server/engine/engine.ts'
import { entryToJson, isViolating } from '../../server/engine/journal/view.ts'
import type { Arguments } from '../command.ts'
import { log, logging, logRecord, palettes, print, secrets } from './output.ts'

/** A pipe that nobody reads would fill up and stall the server, so only a terminal is told of every problem. */
const MOST_PIPED_PROBLEMS = 100

const describeViolation = ({ message, blame, expected, actual }: Diagnostic): string =>
  `${blame}: ${message.replace(/^.*?: /, '')}${expected ? ` (expected ${expected}, got ${actual})` : ''}`

const SOURCES: Partial<Record<JournalEntry['outcome'], string>> = {
  schema: 'from the schema',
  preflight: 'CORS preflight',
  proxied: 'proxied',
  callback: 'callback',
}

const wentWrong = (entry: JournalEntry): boolean => entry.problem !== undefined || isViolating(entry)

/** What answered a request or why nothing did, and its first violation. */
function summarize({ outcome, mock, problem, nearMisses, violations }: JournalEntry): string {
  const [closest] = nearMisses ?? []
  const [difference] = closest?.differences ?? []
  const firstViolation = violations.filter(isError).slice(0, 1).map(describeViolation)
  if (closest && difference)
    return [`no mock; closest ${describeMock(closest.mock)}: ${describeMismatch(difference)}`, ...firstViolation].join(
      '; ',
    )
  if (problem && firstViolation.length === 0) {
    // The line has named the request already.
    if (outcome === 'unmatched') return problem.message.replace(/ matches [A-Z]+ \/.*/, '')
    return problem.span ? `${problem.message} (${placeOf(problem.span)})` : problem.message
  }
  return [SOURCES[outcome] ?? (mock && describeMock(mock)), ...firstViolation].filter(Boolean).join('; ')
}

function colorFor(entry: JournalEntry, { green, red, yellow }: Palette): Palette['red'] {
  if (entry.problem) return red
  return isViolating(entry) ? yellow : green
}

function formatEntry(entry: JournalEntry, palette: Palette): string {
  const { request, response, session, fault } = entry
  const { dim, bold } = palette
  const color = colorFor(entry, palette)
  const show = (text: string, width: number): string => clip(printable(secrets.redact(text)), width)
  const status = carrierOf(request).statusName(response.status) || '---'
  return [
    dim(new Date(entry.time).toTimeString().slice(0, 8)),
    color(fault ?? String(status)),
    bold(show(describeRequest(request), 120)),
    session && dim(`[${show(session, 40)}]`),
    (wentWrong(entry) ? color : dim)(show(summarize(entry), 300)),
  ]
    .filter(Boolean)
    .join(' ')
}

function logEntry(entry: JournalEntry): void {
  const { request, response, outcome, session, mock } = entry
  const facts = {
    status: response.status,
    outcome,
    session,
    mock: mock?.name,
    detail: secrets.redact(summarize(entry)) || undefined,
  }
  logRecord(wentWrong(entry) ? 'warning' : 'info', secrets.redact(describeRequest(request)), facts)
}

/** One line for each request, or for each that went wrong. */
export function logTraffic(
  engine: Engine,
  args: Arguments<'log' | 'json'>,
  defaultLevel: 'all' | 'problems' | 'none' = process.stdout.isTTY ? 'all' : 'problems',
): void {
  const level = args.choice('log', ['all', 'problems', 'none']) ?? defaultLevel
  let budget = process.stderr.isTTY || args.has('log') ? Number.POSITIVE_INFINITY : MOST_PIPED_PROBLEMS
  const logProblem = (entry: JournalEntry): void => {
    if (budget > 0) log(formatEntry(entry, palettes.err))
    else if (budget === 0) log('Further problems are in the journal only; --log problems shows them all.')
    budget--
  }
  const printEntry = (entry: JournalEntry): void =>
    print(args.has('json') ? stringifyJson(entryToJson(entry, secrets.redact)) : formatEntry(entry, palettes.out))
  const { listeners } = engine.journal
  if (level === 'all') listeners.add(logging.json ? logEntry : printEntry)
  if (level === 'problems') listeners.add((entry) => wentWrong(entry) && (logging.json ? logEntry : logProblem)(entry))
}
