// What expectations ask of the entry that has them, and what a recording says about those that it has not learnt.
import type { Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import { plural } from '../../../core/text/words.ts'
import type { Learnt } from '../../expectations/flow/exchange.ts'
import type { Step } from '../../flows/flows.ts'
import type { EntryExpectation } from './chunks.ts'

const MOST_LISTED = 10

/** A state that the service reached by itself was there at the client's first look, so five seconds are ample. */
export const optionsToWait = (expectations: readonly Learnt[]): string[] =>
  expectations.some(({ waits }) => waits) ? ['retry: 25', 'retry-interval: 200ms'] : []

export const forEntry = (expectations: readonly Learnt[], keys: ReadonlyMap<Step, string>): EntryExpectation[] =>
  expectations.map(({ assert, evidence, sources = [] }) => ({
    assert,
    evidence,
    sourceKeys: sources.flatMap((source) => keys.get(source) ?? []),
  }))

/** Recording a broken service again would otherwise weaken its contract without a word. */
export function droppedNotices(dropped: readonly string[]): Diagnostic[] {
  if (dropped.length === 0) return []
  const rest = dropped.length - MOST_LISTED
  return [
    {
      code: 'expectations-dropped',
      severity: 'notice',
      message: `dropped ${plural(dropped.length, 'expectation')} that this traffic does not bear out`,
      details: [...dropped.slice(0, MOST_LISTED), ...(rest > 0 ? [`and ${rest} more`] : [])],
      hint: 'if it is the service that has broken, restore the cases from version control',
    },
  ]
}

/** More traffic may yet bring the evidence that these notices miss, so they wait for the recording's end. */
export const isAboutWholeRecording = ({ code }: Diagnostic): boolean =>
  code === 'few-samples' || code === 'expectations-dropped'
