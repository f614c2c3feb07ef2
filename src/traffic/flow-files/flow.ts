// One recording as a flow of a contract: which flow it is, and then its mocks and cases.
import { uniqueBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { caseName } from '../files/case-names.ts'
import { type Draft, keptEditNotice } from '../files/draft.ts'
import { patternOf } from '../files/mock-request.ts'
import type { MocksFile } from '../files/mocks-file.ts'
import { unusedName } from '../files/names.ts'
import { turnsOf } from '../files/sequences.ts'
import { type Step, traceFlows } from '../flows/flows.ts'
import { findMadeUp, type MadeUp, MadeUpFinder } from '../flows/made-up.ts'
import { withQuotedMarkers } from '../flows/quoted-markers.ts'
import { isWrite } from '../flows/relations.ts'
import { relaxed } from '../flows/relaxed.ts'
import { signedAnyhow } from '../flows/signing.ts'
import type { Recorded } from '../recorded.ts'
import { flowCases } from './cases.ts'
import { asEarlier, type Counterparts, earlierValues } from './earlier.ts'
import type { Question } from './known.ts'
import { flowMocks, withoutMadeUp } from './mocks.ts'
import { type Recognition, recognize } from './recognize.ts'

export interface IncomingFlow extends Pick<Recognition, 'kind'> {
  /** Absent for a new flow that is still to be named. */
  name: string | undefined
  /** With the ids of the earlier recording, where there is one. */
  traffic: Recorded[]
  madeUp: MadeUp[]
}

/** Finds which flow some traffic is. Undefined if it repeats mocks that are in no flow, and is to join those. */
export function identifyFlow(
  traffic: readonly Recorded[],
  mocks: MocksFile,
  name: string | undefined,
): IncomingFlow | undefined {
  const madeUp = findMadeUp(traffic)
  if (mocks.isEmpty) return { kind: 'new', name, traffic: [...traffic], madeUp }
  const questions = questionsOf(traffic, new MadeUpFinder(madeUp))
  const { kind, flow = name, counterparts: found } = recognize(mocks.recorded, questions, name)
  if (kind === 'unflowed') return undefined
  const counterparts: Counterparts = new Map(
    questions.flatMap(({ recorded }, index) => (found[index] ? [[recorded, found[index]]] : [])),
  )
  const allMadeUp = kind === 'again' ? withLearnt(traffic, madeUp, counterparts) : madeUp
  return { kind, name: flow, ...asEarlier(traffic, counterparts, allMadeUp) }
}

function questionsOf(traffic: readonly Recorded[], finder: MadeUpFinder): Question[] {
  return turnsOf(traceFlows(traffic)).map(({ step, recorded }) => {
    // A whole step has variables for what the service gave. The parts of a conversation are as they were sent.
    const request = withoutMadeUp(recorded === step.recorded ? step.request : recorded.request, finder).request
    return {
      recorded,
      pattern: signedAnyhow(patternOf(relaxed({ ...recorded, request: withQuotedMarkers(request) }))),
      isWrite: isWrite(recorded),
    }
  })
}

/** A value that was another when the same flow was recorded before is one that the client makes up. */
function withLearnt(traffic: readonly Recorded[], madeUp: MadeUp[], counterparts: Counterparts): MadeUp[] {
  const varying = [...counterparts.values()].flatMap((counterpart) => counterpart.varying)
  const changed = [...earlierValues(counterparts, new MadeUpFinder(madeUp))].filter(([{ text }, old]) => text !== old)
  const learnt = new Set([...varying, ...changed.filter(([{ isFresh }]) => !isFresh).map(([{ text }]) => text)])
  return learnt.size > 0 ? findMadeUp(traffic, learnt) : madeUp
}

export interface FlowDraft {
  name: string
  warnings: Diagnostic[]
}

/** Puts a flow's mocks and cases into a draft. `steps` are what is left of its traffic once drift has been taken out. */
export function addFlowToDraft(
  draft: Draft,
  flow: IncomingFlow,
  steps: Step[],
  templates: Map<Step, string>,
  service: string,
): FlowDraft {
  const isTaken = (name: string): boolean =>
    draft.cases.has(name) || draft.mocks.recorded.some((mock) => mock.flow === name)
  const name = flow.name ?? unusedName(caseName(steps, templates), isTaken)
  const lostSome = steps.length < flow.traffic.length
  // With an exchange missing, the writes would be numbered anew, and the flow would lose what it had.
  if (flow.kind === 'again' && lostSome && flow.traffic.some(isWrite))
    return { name, warnings: [keptFlowWarning(name)] }
  const isPart = flow.kind === 'part' || (flow.kind === 'again' && lostSome)
  const madeUp = new MadeUpFinder(flow.madeUp)
  const planned = flowMocks(name, steps, madeUp)
  const edited = draft.mocks.putFlow(name, planned.mocks, { keepsOthers: isPart })
  const { cases, notices } = flowCases(steps, planned, {
    flow: name,
    service,
    templates,
    madeUp,
    polls: planned.polls,
    bodies: draft.caseBodies,
    api: draft.api,
    withEditedMocks: new Set(edited.flatMap(({ key }) => planned.stepsByMock.get(key) ?? [])),
  })
  if (isPart)
    draft.cases.refreshFlow(
      name,
      cases.flatMap(({ entries }) => entries),
    )
  else draft.cases.putFlow(name, cases)
  return { name, warnings: [...uniqueBy(edited.map(keptEditNotice), ({ message }) => message), ...notices] }
}

const keptFlowWarning = (name: string): Diagnostic => ({
  code: 'flow-kept',
  severity: 'warning',
  message: `the flow ${name} was kept as it was, since some of this traffic contradicts the contract`,
  hint: '--widen takes the new traffic in',
})
