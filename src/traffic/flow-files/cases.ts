// The cases of one flow. From its first write on, it is one case in the order in which it happened.
import { entryOf } from '../../core/collections.ts'
import { EVENT_STREAM_TYPE } from '../../core/message/media-type.ts'
import { caseEntryOf } from '../files/case-entries.ts'
import type { NewEntry } from '../files/case-files.ts'
import { independentGroups } from '../files/case-groups.ts'
import { caseName, stepLabel } from '../files/case-names.ts'
import { shortHash, unusedName } from '../files/names.ts'
import type { Step } from '../flows/flows.ts'
import { withFreshValues } from '../flows/fresh.ts'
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
  { replayed, requestKeys }: FlowMocks,
  context: CaseContext,
): FlowCase[] {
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
  for (const group of independentGroups(sent, linksOf)) {
    const writes = group.some((step) => inOrder.has(step))
    const name = writes ? context.flow : caseName(group, context.templates)
    // Reads that stand alone share a file with others of their name.
    const file = group.length === 1 && !writes ? `lone ${name}` : String(cases.size)
    const { entries } = entryOf(cases, file, () => ({ name, entries: [] }))
    entries.push(...entriesOf(group, entries.length === 0, keyOf, context))
  }
  // The case that writes has the first claim to the flow's name.
  return [...cases.values()].sort((a, b) => Number(b.name === context.flow) - Number(a.name === context.flow))
}

function entriesOf(
  group: readonly Step[],
  opensFile: boolean,
  keyOf: (step: Step) => string,
  context: CaseContext,
): NewEntry[] {
  const reliedOn = group.map((step, index) =>
    writeReliedOn(step, group.slice(Math.max(0, index - MOST_WRITES_BACK), index)),
  )
  const labels = new Map<Step, string>()
  const taken = new Set<string>()
  for (const write of group.filter((step) => reliedOn.includes(step))) {
    labels.set(
      write,
      unusedName(stepLabel(write), (label) => taken.has(label)),
    )
    taken.add(labels.get(write) ?? '')
  }
  return withFreshValues(group, context.madeUp).map((fresh, index) => {
    const step = group[index] as Step
    const after = reliedOn[index]
    const poll = context.polls.get(step)
    const options = [...fresh.variables.map((setting) => `variable: ${setting}`), ...(poll ? retryOptions(poll) : [])]
    const entry = caseEntryOf({ ...fresh, options, asserts: poll?.asserts }, context.service, context.bodies)
    const directives = [
      index === 0 && opensFile && ` @flow ${context.flow}`,
      labels.has(step) && ` @step ${labels.get(step)}`,
      after && ` @after ${labels.get(after)}`,
    ]
    const comments = [...directives.filter((each) => typeof each === 'string'), ...entry.comments]
    return { key: keyOf(step), entry: { ...entry, comments } }
  })
}

/** The latest write without which a request would get another answer. Captures and cookies show the other needs. */
const writeReliedOn = ({ recorded: { request } }: Step, earlier: readonly Step[]): Step | undefined =>
  earlier.findLast(
    ({ recorded }) => isWrite(recorded) && hasSucceeded(recorded) && isAboutSameThing(recorded.request, request),
  )
