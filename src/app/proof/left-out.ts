import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { describeRequest } from '../../mock/matching/miss.ts'
import type { JournalEntry } from '../../mock/sessions/journal.ts'
import { isWanted, type RecordingPlan } from '../../server/record/plan.ts'
import type { Sinks } from '../../server/record/sinks.ts'
import type { RecordingResult } from '../../traffic/record/sink.ts'

const SWITCHING_PROTOCOLS = 101

/** Tells the sinks of an exchange that passed through a recorder and had no answer that a mock could give. */
export function noteUnrecordable(entry: JournalEntry, plan: RecordingPlan, sinks: Sinks): void {
  const cause = whyUnrecordable(entry)
  if (cause && isWanted(plan, entry.request)) sinks.leaveOut(describeRequest(entry.request), cause)
}

function whyUnrecordable({ request, response, outcome, problem, service }: JournalEntry): string | undefined {
  if (request.protocol !== 'http') return undefined
  if (outcome === 'proxied' && response.status === SWITCHING_PROTOCOLS) return 'it is a WebSocket'
  if (service === undefined) return undefined
  if (outcome === 'failed' && problem?.code === 'upstream') return problem.message
  return outcome === 'proxied' && response.status === 0 ? 'the client did not wait for an answer' : undefined
}

const NOT_TAKEN_IN = ['not-recorded', 'kept-edit', 'flow-kept']

/** The warnings of a write that are about traffic which the contract did not take. Drift is taken under `--widen`. */
export const notTakenIn = ({ warnings }: RecordingResult): Diagnostic[] =>
  warnings.filter(({ code, hint }) => NOT_TAKEN_IN.includes(code) || (code === 'drift' && hint?.includes('left out')))
