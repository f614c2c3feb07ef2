import type { Random } from '../../core/random.ts'
import type { Field } from '../../core/source/field.ts'

export type Delay = (random: Random) => number

/** A duration, or `{ min, max }` for a random one. */
export function readDelay(field: Field | undefined): Delay {
  if (!(field?.value instanceof Map)) {
    const fixed = field?.duration() ?? 0
    return () => fixed
  }
  const members = field.members(['min', 'max'])
  const min = members.min?.duration() ?? 0
  const max = members.max?.duration()
  if (max === undefined || max < min) throw field.error('a random delay needs a max that is at least its min')
  return (random) => min + random.fraction() * (max - min)
}
