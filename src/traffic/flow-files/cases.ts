// The cases of one flow. From its first write on, it is one case in the order in which it happened.
import { entryOf } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { EVENT_STREAM_TYPE } from '../../core/message/media-type.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { type CaseStep, type Lesson, learnExpectations } from '../expectations/flow/learn.ts'
import { caseEntryOf } from '../files/case-entries.ts'
import { independentGroups } from '../files/case-groups.ts'
import { caseName, stepLabel } from '../files/case-names.ts'
import type { NewEntry } from '../files/cases/chunks.ts'
import { forEntry, optionsToWait } from '../files/cases/learnt-entries.ts'
import { shortHash, unusedName } from '../files/names.ts'
import type { Step } from '../flows/flows.ts'
import { type FreshStep, withFreshValues } from '../flows/fresh.ts'
import type { MadeUpFinder } from '../flows/made-up.ts'
import { hasSucceeded, isAboutSameThing, isWrite } from '../flows/relations.ts'
import type { FlowMocks } from './mocks.ts'
import { type Poll, retryOptions } from './polls.ts'

export interface FlowCase {
  /** What its file would best be called. */
  name: string
  entries: NewEntry[]
}

export interface CaseContext {
  flow: string
  service: string
  /** The steps' path templates, for names. */
  templates: ReadonlyMap<Step, string>
  madeUp: MadeUpFinder
  /** By the read that ends each. */
  polls: ReadonlyMap<Step, Poll>
  /** Takes the files that entries send. */
  bodies: Map<string, Buffer>
  /** The schema that the contract had. */
  api: OpenApi | undefined
  withEditedMocks: ReadonlySet<Step>
}

/** One entry in the making. */
interface Planned {
  step: Step
  fresh: FreshStep
}

/** An entry is compared with this many of the writes before it, at most. */
const MOST_WRITES_BACK = 200

/**
 * The event streams that a client only listened to while it wrote. One of those writes may be what ended such a stream,
 * and a case, which sends one request at a time, would never get to it. Steps come in the order in which they ended.
 */
function listeningStreams(steps: readonly Step[]): Set<Step> {
  const listening = new Set<Step>()
  let latestWriteTime = 0
  for (const step of steps) {
    const { recorded } = step
    if (isWrite(recorded)) latestWriteTime = Math.max(latestWriteTime, recorded.time)
    else if (recorded.response?.mediaType === EVENT_STREAM_TYPE && recorded.time < latestWriteTime) listening.add(step)
  }
  return listening
}

export function flowCases(
  steps: readonly Step[],
  { replayed, requestKeys, repeats }: FlowMocks,
  context: CaseContext,
): { cases: FlowCase[]; notices: Diagnostic[] } {
  const needed = new Set(steps.flatMap((step) => [...step.needs]))
  // A case would wait for ever on a stream that the service had not ended.
  const listening = listeningStreams(steps)
  const canBeAwaited = (step: Step): boolean =>
    !listening.has(step) && (!step.recorded.isEndless || step.recorded.answersAtOnce === true)
  const sent = steps.filter((step) => (replayed.has(step) && canBeAwaited(step)) || needed.has(step))
  const firstWrite = sent.findIndex(({ recorded }) => isWrite(recorded))
  const inOrder = new Set(firstWrite < 0 ? [] : sent.slice(firstWrite))
  const linksOf = (step: Step): string[] => [
    requestKeys.get(step) ?? '',
    ...context.madeUp.inRequest(step.recorded.request).flatMap(({ isId, text }) => (isId ? text : [])),
    // A read that found nothing, before the flow wrote, may be about what the flow makes.
    ...(inOrder.has(step) || (inOrder.size > 0 && !hasSucceeded(step.recorded)) ? ['in order'] : []),
  ]
  const counts = new Map<string, number>()
  const keyOf = (step: Step): string => {
    const request = requestKeys.get(step) ?? ''
    counts.set(request, entryOf(counts, request, () => 0) + 1)
    return shortHash(`${context.flow} ${request} ${counts.get(request)}`)
  }
  const cases = new Map<string, FlowCase>()
  const groups = independentGroups(sent, linksOf).map((group) =>
    withFreshValues(group, context.madeUp).map((fresh, index): Planned => ({ step: group[index] as Step, fresh })),
  )
  const caseStep = ({ step, fresh }: Planned): CaseStep => ({
    step: fresh,
    template: context.templates.get(step),
    others: repeats.get(step) ?? [],
  })
  const { lessons, notices } = learnExpectations(
    groups.map((group) => group.map(caseStep)),
    context.api,
  )
  for (const planned of groups) {
    const group = planned.map(({ step }) => step)
    const writes = group.some((step) => inOrder.has(step))
    const name = writes ? context.flow : caseName(group, context.templates)
    // Reads that stand alone share a file with others of their name.
    const file = group.length === 1 && !writes ? `lone ${name}` : String(cases.size)
    const { entries } = entryOf(cases, file, () => ({ name, entries: [] }))
    entries.push(...entriesOf(planned, entries.length === 0, keyOf, lessons, context))
  }
  // The case that writes has the first claim to the flow's name.
  const claimOf = ({ name }: FlowCase): number => Number(name === context.flow)
  return { cases: [...cases.values()].sort((a, b) => claimOf(b) - claimOf(a)), notices }
}

function entriesOf(
  planned: readonly Planned[],
  opensFile: boolean,
  keyOf: (step: Step) => string,
  lessons: ReadonlyMap<Step, Lesson>,
  context: CaseContext,
): NewEntry[] {
  const keys = new Map<Step, string>(planned.map(({ step, fresh }) => [fresh, keyOf(step)]))
  const reliedOn = writesReliedOn(planned, lessons)
  const labels = labelsFor(planned, new Set(reliedOn.flat()))
  return planned.map(({ step, fresh }, index) => {
    const { expectations = [], messages } = lessons.get(fresh) ?? {}
    const after = (reliedOn[index] ?? []).map((write) => labels.get(write))
    const poll = context.polls.get(step)
    const options = [
      ...fresh.variables.map((setting) => `variable: ${setting}`),
      ...(poll ? retryOptions(poll) : optionsToWait(expectations)),
    ]
    const entry = caseEntryOf({ ...fresh, options, asserts: poll?.asserts, messages }, context.service, context.bodies)
    const directives = [
      index === 0 && opensFile && ` @flow ${context.flow}`,
      labels.has(step) && ` @step ${labels.get(step)}`,
      after.length > 0 && ` @after ${after.join(', ')}`,
    ]
    const comments = [...directives.filter((each) => typeof each === 'string'), ...entry.comments]
    const unsaid = expectations.filter(({ assert }) => !poll?.asserts.includes(assert))
    return {
      key: keys.get(fresh) ?? '',
      entry: { ...entry, comments },
      expectations: forEntry(unsaid, keys),
      hasEditedMock: context.withEditedMocks.has(step),
    }
  })
}

/** For each entry, the writes without which it would get another answer, or fail an expectation. */
function writesReliedOn(planned: readonly Planned[], lessons: ReadonlyMap<Step, Lesson>): Step[][] {
  const group = planned.map(({ step }) => step)
  const stepOf = new Map<Step, Step>(planned.map(({ step, fresh }) => [fresh, step]))
  const reliedOn = new Map<Step, Step[]>()
  for (const [index, { step, fresh }] of planned.entries()) {
    const latest = writeReliedOn(step, group.slice(Math.max(0, index - MOST_WRITES_BACK), index))
    const sources = (lessons.get(fresh)?.expectations ?? [])
      .flatMap((each) => each.sources ?? [])
      .flatMap((source) => stepOf.get(source) ?? [])
    const writes = new Set([
      ...(latest ? [latest] : []),
      ...sources.filter((source) => source !== step && isWrite(source.recorded) && !step.needs.has(source)),
    ])
    // A write that another of them comes after need not be named.
    const implied = new Set([...writes].flatMap((write) => reliedOn.get(write) ?? []))
    reliedOn.set(
      step,
      [...writes].filter((write) => write === latest || !implied.has(write)),
    )
  }
  return [...reliedOn.values()]
}

function labelsFor(planned: readonly Planned[], writes: ReadonlySet<Step>): Map<Step, string> {
  const labels = new Map<Step, string>()
  const taken = new Set<string>()
  const counts = new Map<string, number>()
  for (const { step } of planned.filter(({ step }) => writes.has(step))) {
    const name = stepLabel(step)
    const count = (counts.get(name) ?? 0) + 1
    const label = unusedName(count > 1 ? `${name}-${count}` : name, (each) => taken.has(each))
    counts.set(name, count)
    taken.add(label)
    labels.set(step, label)
  }
  return labels
}

/** The latest write without which a request would get another answer. Captures and cookies show the other needs. */
const writeReliedOn = ({ recorded: { request } }: Step, earlier: readonly Step[]): Step | undefined =>
  earlier.findLast(
    ({ recorded }) => isWrite(recorded) && hasSucceeded(recorded) && isAboutSameThing(recorded.request, request),
  )
