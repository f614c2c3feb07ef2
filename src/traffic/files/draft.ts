import { posix } from 'node:path'
import { entryOf, uniqueBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { statusText } from '../../protocols/table.ts'
import { type CaseStep, learnExpectations } from '../expectations/flow/learn.ts'
import type { Step } from '../flows/flows.ts'
import { isWrite } from '../flows/relations.ts'
import { caseEntryOf } from './case-entries.ts'
import { independentGroups, isHttpWrite } from './case-groups.ts'
import { caseName } from './case-names.ts'
import type { CaseFiles } from './cases/case-files.ts'
import type { NewEntry } from './cases/chunks.ts'
import { forEntry, optionsToWait } from './cases/learnt-entries.ts'
import { requestKeyOf } from './mock-request.ts'
import type { MocksFile } from './mocks-file.ts'
import { type Sequence, sequencesOf } from './sequences.ts'

/** A contract's mocks and cases as a write is to leave them. */
export interface Draft {
  /** The schema that the contract had. */
  api?: OpenApi
  mocks: MocksFile
  cases: CaseFiles
  /** The files that new entries send, by their name in `cases/`. */
  caseBodies: Map<string, Buffer>
}

/** Adds mocks and cases for traffic, and says what of it was not taken in. `templates` are the steps' path templates. */
export function addToDraft(draft: Draft, steps: Step[], templates: Map<Step, string>, service: string): Diagnostic[] {
  const sequences = sequencesOf(steps)
  const outcomes = sequences.map((sequence) => ({ sequence, outcome: draft.mocks.take(sequence) }))
  const withOutcome = (wanted: string): Sequence[] =>
    outcomes.filter(({ outcome }) => outcome === wanted).map(({ sequence }) => sequence)
  const newStatuses = new Map(withOutcome('replaced').map((sequence) => [sequence.key, statusesIn(sequence)]))

  const mockKeys = mockKeysByStep(sequences)
  // A conversation has a mock for each of its turns, so its entry goes by the whole request.
  const keyOf = (step: Step): string =>
    (step.recorded.replyCounts ? undefined : mockKeys.get(step)) ?? requestKeyOf(step.recorded)
  const linksOf = (step: Step): string[] => [step.recorded.replyCounts ? step.recorded.request.path : keyOf(step)]
  const groups = independentGroups(stepsToReplay(steps, mockKeys), linksOf)
  const repeats = repeatedAnswers(steps, mockKeys)
  const caseStep = (step: Step): CaseStep => ({ step, template: templates.get(step), others: repeats.get(step) ?? [] })
  const { lessons, notices } = learnExpectations(
    groups.map((group) => group.map(caseStep)),
    draft.api,
  )
  const editedKeys = new Set(withOutcome('edited').map(({ key }) => key))
  for (const group of groups) {
    const entries = group.map((step): NewEntry => {
      const { expectations = [], messages } = lessons.get(step) ?? {}
      const entry = caseEntryOf({ ...step, options: optionsToWait(expectations), messages }, service, draft.caseBodies)
      return {
        key: keyOf(step),
        entry,
        expectations: forEntry(expectations, new Map()),
        hasEditedMock: editedKeys.has(keyOf(step)),
      }
    })
    draft.cases.take(caseName(group, templates), entries, isLoneRead(group), (key) => newStatuses.get(key))
  }
  return [
    ...withOutcome('edited').map(keptEditNotice),
    ...Array.from(draft.cases.overtaken, lostEntriesWarning),
    ...notices,
  ]
}

const statusesIn = ({ exchanges }: Sequence): string[] =>
  exchanges.flatMap(({ recorded }) => (recorded.response ? statusText(recorded.response) : []))

/** The key of the first mock that answers each step. */
function mockKeysByStep(sequences: readonly Sequence[]): Map<Step, string> {
  const keys = new Map<Step, string>()
  for (const { key, exchanges } of sequences) for (const { step } of exchanges) entryOf(keys, step, () => key)
  return keys
}

/** For each step, all the answers that its request had with no write between them. */
function repeatedAnswers(steps: readonly Step[], mockKeys: ReadonlyMap<Step, string>): Map<Step, Message[]> {
  const runs = new Map<string | undefined, Message[]>()
  const answers = new Map<Step, Message[]>()
  for (const step of steps) {
    const { response } = step.recorded
    if (isWrite(step.recorded)) runs.clear()
    if (!response || !mockKeys.has(step)) continue
    const run = entryOf(runs, mockKeys.get(step), () => [])
    run.push(response)
    answers.set(step, run)
  }
  return answers
}

/** A repeat that no mock has kept is left out of the cases too, as is a stream that a case would wait on for ever. */
function stepsToReplay(steps: readonly Step[], mockKeys: ReadonlyMap<Step, string>): Step[] {
  const needed = new Set(steps.flatMap((step) => [...step.needs]))
  const isReplayed = (step: Step): boolean =>
    (mockKeys.has(step) && !step.recorded.isEndless) || needed.has(step) || !step.recorded.response
  return uniqueBy(steps.filter(isReplayed), (step) => (step.recorded.response ? step : requestKeyOf(step.recorded)))
}

const isLoneRead = (group: readonly Step[]): boolean => group.length === 1 && !group.some(isHttpWrite)

export function keptEditNotice({ exchanges }: Sequence): Diagnostic {
  const request = exchanges[0]?.recorded.request
  return {
    code: 'kept-edit',
    severity: 'notice',
    message: `the mock for ${request?.method} ${request?.target} has been edited by hand, and was kept`,
  }
}

const lostEntriesWarning = (name: string): Diagnostic => ({
  code: 'flow-changed',
  severity: 'warning',
  message: `cases/${name}.hurl loses entries: this traffic has some of its requests, with other answers`,
  hint: 'a request has one sequence of answers, so record flows that share a request in one go',
})

/** The files to write, by their name in the contract's folder. Undefined for one to remove. */
export function filesOfDraft({ mocks, cases, caseBodies }: Draft): Map<string, string | Buffer | undefined> {
  const files = new Map<string, string | Buffer | undefined>(mocks.bodies)
  for (const name of mocks.orphans) files.set(name, undefined)
  if (!mocks.isEmpty) files.set('mocks.yaml', mocks.text())
  const changedCases = cases.changes()
  // An entry that the cases had already is not written, and neither is what it sends. Each body has a folder of its
  // own, and that is what is looked for, since a case may spell the file's name with escapes.
  const isSent = (name: string): boolean =>
    [...changedCases.values()].some((text) => text?.includes(posix.dirname(name)))
  for (const [name, bytes] of caseBodies) if (isSent(name)) files.set(`cases/${name}`, bytes)
  for (const [name, text] of changedCases) files.set(`cases/${name}.hurl`, text)
  return files
}
