// What has held for a field in every answer: it is there, not blank, above zero, or no earlier than another time.
import { type Json, JsonNumber } from '../../../../core/json/json.ts'
import { type Facts, hasOneType, isText, isUnsetText, LEVEL } from '../facts.ts'
import {
  isCoordinateName,
  isEssentialName,
  isLabelName,
  isMeasureName,
  isRemarkName,
  isTotalName,
  mayReachZero,
} from '../names.ts'
import type { Place } from '../place.ts'
import { type Column, isIsoTime, isMap, isNoLater } from '../reading.ts'
import { identifiesItsThing } from './identity.ts'
import { everywhere, nowhereBlank, nowhereUnset } from './levels.ts'
import { isTotal } from './lists.ts'
import { isClearOfZero, isHardlyEverZero } from './margins.ts'
import { answersText, exampleIn, isAlwaysSet, isOnward, type Learnt, learnt, pathTo, type Scene } from './scene.ts'

/** How many different things must have had a field without an exception. */
const LEAST = { vouchedFor: 3, essential: 8, usual: 20, remark: 30, doubted: 150 }

function leastFor(name: string): number {
  if (isEssentialName(name)) return LEAST.essential
  return isRemarkName(name) ? LEAST.remark : LEAST.usual
}

/** The facts that show a field never to be blank: its own, and those of its namesakes in other operations unless one of them was. */
function witnessesFor({ namesakes }: Scene, place: Place): Facts[] {
  const { name, facts } = place
  const others = namesakes?.of(facts) ?? []
  const isDoubted = others.some(({ wasBlank }) => wasBlank)
  if (!isDoubted && identifiesItsThing(place)) return [facts]
  if (!isDoubted && isLabelName(name) && facts.reached[2] >= LEAST.vouchedFor) return [facts]
  // A tag that is there at all has a text.
  const usual = place.scope === place && !isRemarkName(name) && isText(facts) ? LEAST.essential : leastFor(name)
  const least = isDoubted && !isEssentialName(name) ? LEAST.doubted : usual
  const heard = isDoubted || facts.reached[2] < LEAST.vouchedFor ? [facts] : [facts, ...others]
  return heard.filter(({ wasBlank, reached }) => !wasBlank && reached[2] >= least)
}

const evidenceIn = ({ tally }: Scene): string => `no exception in ${answersText(tally.answers.all)} in traffic`

export function isNeverBlank(scene: Scene, column: Column, example: Json): boolean {
  const { place, values } = column
  const { facts, name } = place
  // The case's own answer may have lost a secret number, which is 0 there.
  const isBlankHere = values.some((value) => value instanceof JsonNumber && value.value <= 0) || values.includes('')
  const witnesses = witnessesFor(scene, place)
  if (facts.wasBlank || isBlankHere || !hasOneType(facts) || witnesses.length === 0) return false
  if (typeof example === 'string') return !scene.refusesBlank?.(pathTo(place), example)
  if (example instanceof JsonNumber) {
    if (mayReachZero(name) || isTotal(column, scene.reading)) return false
    if (isMeasureName(name) || identifiesItsThing(place) || witnesses.some(isClearOfZero)) return true
    return place.isSingle && witnesses.some((witness) => isHardlyEverZero(witness, example))
  }
  // A list that is in no other depends on what the request asks for.
  const isList = Array.isArray(example) || (example instanceof Map && isMap(example, place))
  return isList && !place.isSingle && column.least === LEVEL.filled && witnesses.some(isClearOfZero)
}

export function steadyValues(scene: Scene): Learnt[] {
  return [...scene.reading.columns.values()]
    .filter(({ place }) => place.parent && !isOnward(place) && !isOfTheCall(scene, place))
    .flatMap((column) => learnt(`steady ${column.place.id}`, steadyAssert(scene, column), evidenceIn(scene)))
}

/** For a 64-bit integer or an enum of gRPC that was always set: how it would end if it were not. */
function unsetSpellingOf(scene: Scene, { place, values }: Column): string | undefined {
  const areAll = (pattern: RegExp): boolean =>
    values.every((value) => typeof value === 'string' && pattern.test(value) && !isUnsetText(value))
  if (place.facts.wasUnset || witnessesFor(scene, place).length === 0) return undefined
  if (areAll(/^\d+$/) && isMeasureName(place.name) && !isTotalName(place.name)) return '^0'
  return areAll(/^[A-Z][A-Z\d_]{3,}$/) && place.isKind ? 'UNSPECIFIED' : undefined
}

function isNeverAtOrigin({ place: { name, facts }, values }: Column): boolean {
  const areNumbers = values.every((value) => value instanceof JsonNumber && value.value !== 0)
  return areNumbers && isCoordinateName(name) && !facts.wasUnset && facts.reached[1] >= LEAST.essential
}

function steadyAssert(scene: Scene, column: Column): string | undefined {
  const { reading, speller } = scene
  const { place } = column
  const example = exampleIn(column)
  const unset = typeof example === 'string' && scene.response.protocol === 'grpc' && unsetSpellingOf(scene, column)
  if (unset) return nowhereUnset(speller, place, unset)
  if (isNeverAtOrigin(column))
    return speller.none(place.scope, speller.conditions.compare(speller.at(place), '==', '0'))
  const isSet = isAlwaysSet(place) && reading.levelAt(place.id) >= LEVEL.blank
  const isOptional = isSet && place.scope !== place && scene.isOptional?.(pathTo(place))
  const isLeftOpen = isOptional && place.facts.reached[1] >= leastFor(place.name)
  if (isNeverBlank(scene, column, example))
    return isLeftOpen || (isSet && place.isSingle && !isOptional)
      ? everywhere(speller, place, LEVEL.filled, example)
      : nowhereBlank(speller, place, example)
  // The members of an object speak for it.
  if (!isLeftOpen || (example instanceof Map && place.members.size > 0)) return undefined
  return everywhere(speller, place, LEVEL.blank, example)
}

/** The protocol's own checks see to the envelope of a JSON-RPC answer. */
function isOfTheCall({ reading }: Scene, { isSingle, steps }: Place): boolean {
  const [root] = reading.root.values
  return isSingle && root instanceof Map && root.has('jsonrpc') && steps[0] !== 'result'
}

export function timesInOrder(scene: Scene): Learnt[] {
  const { reading, speller } = scene
  const { conditions } = speller
  return [...reading.columns.values()].flatMap((column) => {
    const { place: end } = column
    const rows = reading.scopes.get(end.scope.id)?.values ?? []
    return [...(end.facts.after ? (end.parent?.members.values() ?? []) : [])].flatMap((start) => {
      const holdsHere = rows.every((row) => isNoLater(start.valueIn(row), end.valueIn(row) ?? null) !== false)
      const example = exampleIn(column)
      if ((end.facts.after?.[start.id] ?? 0) < LEAST.usual || !holdsHere || example === null) return []
      const at = (place: Place): string => (isIsoTime(example) ? conditions.time(speller.at(place)) : speller.at(place))
      const assert = speller.none(end.scope, conditions.compare(at(end), '<', at(start)))
      return learnt(`after ${end.id} ${start.id}`, assert, evidenceIn(scene))
    })
  })
}
