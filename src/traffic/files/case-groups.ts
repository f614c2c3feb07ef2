import { entryOf, groupBy } from '../../core/collections.ts'
import { scalarText } from '../../core/json/json.ts'
import { isReadMethod } from '../../core/message/message.ts'
import { valuesIn } from '../../formats/values.ts'
import type { Step } from '../flows/flows.ts'

/** Splits traffic into the smallest groups that can each be replayed alone. `keysOf` gives the mocks that a step uses. */
export function independentGroups(steps: readonly Step[], keysOf: (step: Step) => readonly string[]): Step[][] {
  const leaders = new Map<Step, Step>()
  const leaderOf = (step: Step): Step => {
    let leader = step
    for (let next = leaders.get(leader); next; next = leaders.get(leader)) leader = next
    if (leader !== step) leaders.set(step, leader)
    return leader
  }
  const join = (a: Step, b: Step): void => {
    if (leaderOf(a) !== leaderOf(b)) leaders.set(leaderOf(a), leaderOf(b))
  }
  const firstWith = new Map<string, Step>()
  const writers = new Map(steps.filter(isHttpWrite).map((step) => [step.recorded.request.path, step]))
  const creators = new Map<string, Step>()
  for (const step of steps) {
    const { request } = step.recorded
    for (const needed of step.needs) join(step, needed)
    // A mock's sequence stays within one case.
    for (const key of keysOf(step))
      join(
        step,
        entryOf(firstWith, key, () => step),
      )
    // What is read at a path depends on what was written there.
    const writer = request.protocol === 'http' ? writers.get(request.path) : undefined
    if (writer) join(step, writer)
    // So does what is found under a name that the client chose, as /buckets/photos after {"name": "photos"}.
    for (const depth of request.segments.keys()) {
      const creator = creators.get(request.segments.slice(0, depth + 1).join('/'))
      if (creator) join(step, creator)
    }
    for (const [value, { part }] of isHttpWrite(step) ? valuesIn(request, { nested: false }) : [])
      if (part === 'json' || part === 'form') creators.set([...request.segments, scalarText(value)].join('/'), step)
  }
  return [...groupBy(steps, leaderOf).values()]
}

export const isHttpWrite = ({ recorded: { request } }: Step): boolean =>
  request.protocol === 'http' && !isReadMethod(request.method)
