import type { Json, JsonPath } from '../../../../core/json/json.ts'
import type { Message } from '../../../../core/message/message.ts'
import { plural } from '../../../../core/text/words.ts'
import type { Expectation } from '../../expectation.ts'
import type { Asked } from '../asked.ts'
import { LEVEL } from '../facts.ts'
import { isOnwardName } from '../names.ts'
import type { Place } from '../place.ts'
import type { Column, Reading } from '../reading.ts'
import type { Tally } from '../tally.ts'
import type { Namesakes } from './namesakes.ts'
import type { Speller } from './speller.ts'

/** What is known besides the tally. */
export interface Surroundings {
  /** Whether the schema lets a field be missing or null. Without this, it is taken to require what was always there. */
  isOptional?(path: JsonPath): boolean
  /** Whether the schema lets a header be missing. */
  isOptionalHeader?(name: string): boolean
  /** Whether the schema refuses a blank text in the place of this one already, as it does where it has a format. */
  refusesBlank?(path: JsonPath, text: string): boolean
  namesakes?: Namesakes
  /** Whether other operations read the things that this one lists, or refer to them, and so need some to exist. */
  isReliedOn?: boolean
  /** Whether a case sends this value as it is. One that it makes afresh cannot be expected back. */
  isFixed?(asked: Asked): boolean
}

/** One exchange that is to become a case, beside the tally of its operation. */
export interface Scene extends Surroundings {
  tally: Tally
  request: Message
  response: Message
  asked: Asked[]
  reading: Reading
  speller: Speller
}

export interface Learnt extends Expectation {
  /** The same for the expectations of other cases that differ from it only in the request's values. */
  about: string
}

/** Nothing for an assert that the answer's format cannot say. */
export const learnt = (about: string, assert: string | undefined, evidence: string): Learnt[] =>
  assert === undefined ? [] : [{ about, assert, evidence }]

export const answersText = (count: number): string => plural(count, 'answer')

/** A value of the type that a column has. */
export const exampleIn = ({ values }: Column): Json => values.find((value) => value !== null) ?? null

/** The level that a place has had in every object that could hold it. */
export function surelyAt({ facts, parent, scope }: Place): number {
  return !parent || scope.facts === facts || facts.values === parent.facts.objects ? facts.least : LEVEL.absent
}

/** Whether every row of its scope has had it, and not as null. */
export const isAlwaysSet = (place: Place): boolean =>
  surelyAt(place) >= LEVEL.blank && (place.scope === place || !place.parent || isAlwaysSet(place.parent))

/** It tells whether a list goes on, which depends on how much data there is. */
export const isOnward = (place: Place): boolean => place.isSingle && place.steps.some(isOnwardName)

/** The path of its first value. */
export const pathTo = (place: Place): JsonPath =>
  place.parent ? [...pathTo(place.parent), place.scope === place ? 0 : place.name] : []
