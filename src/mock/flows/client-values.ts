import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Scope } from '../../expr/scope.ts'
import type { Mismatch } from '../request/matcher.ts'
import { resolve } from '../response/templates.ts'
import type { FlowProgress } from '../sessions/flow-memory.ts'
import type { ClientValue, FlowPlace } from './place.ts'

const currentIn = ({ current }: ClientValue, scope: Scope): string | undefined => attempt(() => resolve(current, scope))

/** What the client made up in place of a recorded value. Until it has, that is the recorded value itself. */
const knownAs = ({ values }: FlowProgress, recorded: string): string =>
  values.find(([each]) => each === recorded)?.[1] ?? recorded

/** The values that a request should send again, and does not. It is then about another thing than the mock is. */
export function unrepeatedValues({ name, repeats }: FlowPlace, scope: Scope, progress: FlowProgress): Mismatch[] {
  return repeats.flatMap((value) => {
    const expected = knownAs(progress, value.recorded)
    const actual = currentIn(value, scope)
    if (actual === expected) return []
    return {
      field: `a value made up earlier in the flow ${name}`,
      expected: `"${expected}"`,
      actual: `"${actual ?? ''}"`,
    }
  })
}

/** How many of a request's values are the very ones that a mock stands for, which makes it the likelier of two. */
export const countAgreeing = ({ makesUp, repeats }: FlowPlace, scope: Scope, progress: FlowProgress): number =>
  repeats.length + makesUp.filter((value) => currentIn(value, scope) === knownAs(progress, value.recorded)).length

/** The values that a request makes up, each under the one that was recorded in its place. */
export function madeUpValues({ makesUp }: FlowPlace, scope: Scope): Map<string, string> {
  const values = new Map<string, string>()
  for (const value of makesUp) {
    const current = currentIn(value, scope)
    if (current) values.set(value.recorded, current)
  }
  return values
}

/** A read of some other id must not make the flow forget the one that it has written. */
export function withValues(
  { values }: FlowProgress,
  madeUp: Map<string, string>,
  isWrite: boolean,
): FlowProgress['values'] {
  const kept = values.filter(([recorded, , isWritten]) => !madeUp.has(recorded) || (isWritten && !isWrite))
  const keptNames = new Set(kept.map(([recorded]) => recorded))
  const added = [...madeUp].filter(([recorded]) => !keptNames.has(recorded))
  return [...kept, ...added.map(([recorded, current]): FlowProgress['values'][number] => [recorded, current, isWrite])]
}
