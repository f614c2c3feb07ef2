// A field is there, though the schema lets it be missing: for such a request, in things of a kind, or in
// some item of a long list. That one id had it is no reason, since on other data that id is another thing.
import { JsonNumber, type JsonScalar } from '../../../../core/json/json.ts'
import { choiceOf } from '../asked.ts'
import { hasOneType, LEVEL, levelOf } from '../facts.ts'
import { fitOf } from '../names.ts'
import type { Column, Rows } from '../reading.ts'
import { keyFor, type Survivors } from '../survivors.ts'
import { conditionOf, kindOf } from '../tally.ts'
import { everywhere, hasLevel } from './levels.ts'
import { isTotal } from './lists.ts'
import { chanceThatAllHave, lengthWithSome } from './margins.ts'
import { answersText, exampleIn, isOnward, type Learnt, learnt, pathTo, type Scene, surelyAt } from './scene.ts'
import { isNeverBlank } from './values.ts'

/** Dozens of conditions are tried on each field, so one must be far beyond luck. */
const BEYOND_LUCK = 1e-5
const LEAST_HAVING = 8

/** The conditions that a request meets, but the one that all do. */
export const conditionsOf = ({ tally, asked }: Pick<Scene, 'tally' | 'asked'>): number[] =>
  asked.flatMap((each) => (tally.isChoice(each.id) ? [each.id, conditionOf(each.id, choiceOf(each))] : each.id))

/** The places that have not always had a value. */
const unsteadyIn = ({ columns, place: scope }: Rows): Column[] =>
  columns.filter(({ place }) => place !== scope && surelyAt(place) < LEVEL.filled && !isOnward(place))

/** The highest level that a place has under a condition, where that is more than it always has, and more than luck. */
function levelUnder(survivors: Survivors | undefined, column: Column, isNamed = false): number | undefined {
  const { place } = column
  const example = exampleIn(column)
  const canFill = (typeof example === 'string' || example instanceof JsonNumber) && hasOneType(place.facts)
  const highest = Math.min(survivors?.claims.get(place.id) ?? 0, canFill ? LEVEL.filled : LEVEL.blank)
  const drawn = survivors?.evidence.size ?? 0
  for (let level = highest; level > surelyAt(place); level--) {
    const having = place.facts.reached[level - 1] ?? 0
    const chance = chanceThatAllHave(drawn, having, place.parent?.facts.holders ?? 0)
    if (chance < BEYOND_LUCK || (isNamed && drawn >= 2 && level < LEVEL.filled)) return level
  }
  return undefined
}

/** What this request's parameters bring about, such as the fields that it asks to have embedded. */
export function thereForRequest(scene: Scene): Learnt[] {
  const { tally, asked, reading, speller } = scene
  const wanted = asked.filter(({ role }) => role === 'view').flatMap(({ texts }) => texts.join().split(','))
  return [...reading.scopes.values()].flatMap((rows) =>
    unsteadyIn(rows).flatMap((column) => {
      const { place } = column
      if (isTotal(column, reading)) return []
      const isNamed = wanted.some((name) => fitOf(name, place.steps) === 3)
      const found = conditionsOf(scene)
        .map((condition) => tally.levels.get(keyFor(condition, rows.place.id)))
        .map((survivors) => ({ survivors, level: levelUnder(survivors, column, isNamed) ?? LEVEL.absent }))
        .filter(({ level }) => level > LEVEL.absent && level <= reading.levelAt(place.id))
      const [best] = found.sort((a, b) => b.level - a.level)
      if (!best) return []
      const evidence = `there in all ${answersText(best.survivors?.answers ?? 0)} to such a request`
      return learnt(`there ${place.id}`, everywhere(speller, place, best.level, exampleIn(column)), evidence)
    }),
  )
}

/** What the things of one kind have, such as the time of shipping of an order that is shipped. */
export function thereForKind(scene: Scene): Learnt[] {
  return [...scene.reading.scopes.values()].flatMap((rows) =>
    unsteadyIn(rows).flatMap((column) => {
      // The first field that explains it will do.
      const byEach = rows.columns.map((chooser) =>
        chooser === column ? [] : explainedBy(scene, rows, chooser, column),
      )
      return byEach.find((some) => some.length > 0) ?? []
    }),
  )
}

function explainedBy({ tally, speller }: Scene, rows: Rows, chooser: Column, column: Column): Learnt[] {
  const { conditions } = speller
  const { place } = column
  const kinds = tally.isChoice(chooser.place.id) ? new Set(chooser.values as JsonScalar[]) : []
  return [...kinds].flatMap((value) => {
    const kind = kindOf(chooser.place, value)
    const survivors = kind === undefined ? undefined : tally.levels.get(keyFor(kind, rows.place.id))
    const level = levelUnder(survivors, column)
    const ofKind = rows.values.filter((row) => chooser.place.valueIn(row) === value)
    if (!level || ofKind.some((row) => levelOf(place.valueIn(row)) < level)) return []
    const violation = conditions.and(
      conditions.compare(speller.at(chooser.place), '==', conditions.literal(value)),
      conditions.not(hasLevel(speller, place, level, exampleIn(column))),
    )
    const evidence = 'every thing of this kind in traffic had it'
    return learnt(`kind ${kind} ${place.id}`, speller.none(rows.place, violation), evidence)
  })
}

/** The texts and numbers that were never blank, on too little evidence to expect that of every item. */
function filledByLuckIn(scene: Scene, { columns, place: scope }: Rows): Column[] {
  return columns.filter((column) => {
    const { place } = column
    const example = exampleIn(column)
    const isText = typeof example === 'string' && !scene.refusesBlank?.(pathTo(place), example)
    if (place === scope || surelyAt(place) < LEVEL.filled || !(isText || example instanceof JsonNumber)) return false
    return !isNeverBlank(scene, column, example)
  })
}

/** A field that many items have cannot be gone from all the items of a long list. */
export function thereInSome(scene: Scene): Learnt[] {
  const { reading, speller } = scene
  return reading.lists.flatMap((rows) =>
    [...unsteadyIn(rows), ...filledByLuckIn(scene, rows)].flatMap((column) => {
      const { place, values } = column
      const example = exampleIn(column)
      const isList = Array.isArray(reading.columns.get(rows.place.parent?.id ?? 0)?.values[0])
      const having = place.facts.reached[2]
      if (!isList || having < LEAST_HAVING || !hasOneType(place.facts) || place.isSecret) return []
      const here = values.filter((value) => levelOf(value) === LEVEL.filled).length
      const all = Math.max(having, rows.place.facts.reached[0])
      const length = lengthWithSome(having, all, here / rows.values.length)
      if (here === 0 || length > rows.values.length) return []
      const assert = speller.some(rows.place, speller.conditions.filled(speller.at(place), example), length)
      return learnt(`some ${place.id}`, assert, 'so many items in traffic had it that a list this long has one')
    }),
  )
}
