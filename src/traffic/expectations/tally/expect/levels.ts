// Asserts that a place has some level: it is there, it is not null, or it is not blank.
import { type Json, JsonNumber } from '../../../../core/json/json.ts'
import { LEVEL } from '../facts.ts'
import type { Place } from '../place.ts'
import type { Speller } from './speller.ts'

/** The condition that a place has a level. `like` is a value of its type. */
export function hasLevel(speller: Speller, place: Place, level: number, like: Json): string {
  const { conditions } = speller
  const at = speller.at(place)
  if (level === LEVEL.filled) return conditions.filled(at, like)
  return level === LEVEL.blank ? conditions.set(at) : at
}

function predicateFor(level: number, like: Json): string | undefined {
  if (level === LEVEL.null) return 'exists'
  if (level === LEVEL.blank) return '!= null'
  if (typeof like === 'string') return 'matches /\\S/'
  if (Array.isArray(like)) return 'count > 0'
  return like instanceof JsonNumber ? '> 0' : undefined
}

/** The assert that a place has a level in every row. */
export function everywhere(speller: Speller, place: Place, level: number, like: Json): string | undefined {
  const isPlain = !speller.isTextual || (typeof like === 'string' && level === LEVEL.filled)
  const predicate = place.isSingle && isPlain ? predicateFor(level, like) : undefined
  const query = predicate && speller.query(place)
  if (query) return `${query} ${predicate}`
  return speller.none(place.scope, speller.conditions.not(hasLevel(speller, place, level, like)))
}

/** The assert that a place is not blank where it is set. */
export function nowhereBlank(speller: Speller, place: Place, like: Json): string | undefined {
  if (place.isSingle && !speller.isTextual && typeof like === 'string') return `${speller.query(place)} not == ""`
  return speller.none(place.scope, speller.conditions.blank(speller.at(place), like))
}

/** The assert that a text of a gRPC message is neither empty nor ends as `ending`, a regular expression, does. */
export function nowhereUnset(speller: Speller, place: Place, ending: string): string | undefined {
  const pattern = `^$|${ending}$`
  if (place.isSingle) return `${speller.query(place)} not matches /${pattern}/`
  return speller.none(place.scope, `search(${speller.at(place)}, '${pattern}')`)
}
