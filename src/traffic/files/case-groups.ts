import { entryOf, groupBy } from '../../core/collections.ts'
import { scalarText } from '../../core/json/json.ts'
import { valuesIn } from '../../formats/values.ts'
import { protocolOf } from '../../protocols/table.ts'
import type { Step } from '../flows/flows.ts'

/** Steps that have been joined, each group known by one of its steps. */
class Groups {
  readonly #leaders = new Map<Step, Step>()

  leaderOf(step: Step): Step {
    let leader = step
    for (let next = this.#leaders.get(leader); next; next = this.#leaders.get(leader)) leader = next
    if (leader !== step) this.#leaders.set(step, leader)
    return leader
  }

  join(a: Step, b: Step): void {
    if (this.leaderOf(a) !== this.leaderOf(b)) this.#leaders.set(this.leaderOf(a), this.leaderOf(b))
  }
}

/** Splits traffic into the smallest groups that can each be replayed alone. `keysOf` gives the mocks that a step uses. */
export function independentGroups(steps: readonly Step[], keysOf: (step: Step) => readonly string[]): Step[][] {
  const groups = new Groups()
  const firstWith = new Map<string, Step>()
  const writers = new Map(steps.filter(isHttpWrite).map((step) => [step.recorded.request.path, step]))
  const creators = new Map<string, Step>()
  for (const step of steps) {
    const { request } = step.recorded
    const related = [
      ...step.needs,
      // A mock's sequence stays within one case.
      ...keysOf(step).map((key) => entryOf(firstWith, key, () => step)),
      // What is read at a path depends on what was written there.
      protocolOf(request).hasUrls ? writers.get(request.path) : undefined,
      // So does what is found under a name that the client chose, as /buckets/photos after {"name": "photos"}.
      ...request.segments.map((_, depth) => creators.get(request.segments.slice(0, depth + 1).join('/'))),
    ]
    for (const other of related) if (other) groups.join(step, other)
    for (const path of pathsCreatedBy(step)) creators.set(path, step)
  }
  return [...groupBy(steps, (step) => groups.leaderOf(step)).values()]
}

/** The paths that a write may have brought into being: its own, followed by any value of its body. */
function pathsCreatedBy(step: Step): string[] {
  const { request } = step.recorded
  if (!isHttpWrite(step)) return []
  return valuesIn(request, { nested: false })
    .filter(([, { part }]) => part === 'json' || part === 'form')
    .map(([value]) => [...request.segments, scalarText(value)].join('/'))
}

export function isHttpWrite({ recorded: { request } }: Step): boolean {
  const protocol = protocolOf(request)
  return protocol.hasUrls && !protocol.onlyReads(request)
}
