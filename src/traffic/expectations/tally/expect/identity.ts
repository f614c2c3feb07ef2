// What a thing is known by is not blank, even where traffic has shown few such things: a user in every item, or four teams.
import { isIdentifyingName, phraseOf } from '../names.ts'
import type { Place } from '../place.ts'
import { ID_KEYS } from '../reading.ts'

/** How many different things must have had the field, or else have held an object that had it. */
const LEAST = { things: 3, holders: 8 }

export function identifiesItsThing({ name, parent: thing, scope, facts }: Place): boolean {
  if (!thing || scope.facts === facts || !isIdentifyingName(name)) return false
  const keys = [...thing.members.keys()]
  // Beside a login, a name is only for display, and people leave it out.
  const isForDisplay = phraseOf(name) === 'name' && keys.some((key) => /^(login|user_?name|handle)$/i.test(key))
  if (isForDisplay || !keys.some((key) => ID_KEYS.includes(key))) return false
  const held = thing.scope === thing ? thing.parent : thing
  return facts.reached[2] >= LEAST.things || (held?.facts.reached[2] ?? 0) >= LEAST.holders
}
