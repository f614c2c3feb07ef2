// The gate's answer in words, for the terminal and the portal alike.
import { plural } from '../../core/text/words.ts'
import type { Advice, KeptProblem, Pairing } from './records.ts'

const MOST_OPERATIONS = 8

/** A word in angle brackets is for the reader to fill in, and stays bare. */
const shellWord = (word: string): string =>
  /^[\w./:@=+,-]*(<[\w-]+>)?$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`

export const commandLine = (command: readonly string[]): string => ['bothways', ...command.map(shellWord)].join(' ')

/** What stands between a piece of advice and its command. */
export const leadOf = ({ when, isClaim }: Advice): string => `${when}, ${isClaim ? 'say so with' : 'run'}`

const minuteOf = (time = ''): string => `${time.slice(0, 16).replace('T', ' ')} UTC`

/** What a pass rests on. */
export function describeEvidence({ evidence, verifiedAt, failedAt }: Pairing): string[] {
  const passed = `passed at ${minuteOf(verifiedAt)}${failedAt ? `, after a failure at ${minuteOf(failedAt)}` : ''}`
  if (!evidence) return [`${passed}, with no evidence: its mocks and states may not have been checked`]
  const { cases, fromMocks, requests, byMocks = 0, operations, fields, unusedFields, states } = evidence
  const facts = [
    plural(cases, 'case') + (fromMocks > 0 ? ` (${fromMocks} made from mocks)` : ''),
    plural(requests, 'request') + (byMocks > 0 ? ` (${byMocks} answered by a bothways server's own mocks)` : ''),
    plural(fields, 'mocked field') + (unusedFields > 0 ? ` (and ${unusedFields} unused)` : ''),
    ...(states > 0 ? [plural(states, 'provider state')] : []),
  ]
  const more = operations.length > MOST_OPERATIONS ? ` and ${operations.length - MOST_OPERATIONS} more` : ''
  return [`${passed}: ${facts.join(', ')}`, operations.slice(0, MOST_OPERATIONS).join(', ') + more]
}

export function describeProblem({ entry, message, expected, actual, file, line }: KeptProblem): string {
  const subject = entry && !message.startsWith('response of') ? `${entry}: ` : ''
  const values = expected !== undefined && actual !== undefined ? `: expected ${expected}, got ${actual}` : ''
  // A case that was made from a mock is in no file.
  const place = file && !file.startsWith('(') ? ` (${file}:${line})` : ''
  return subject + message + values + place
}
