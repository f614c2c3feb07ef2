// A list is not empty, and no longer than was asked for.
import { JsonNumber } from '../../../../core/json/json.ts'
import { type Asked, formOf } from '../asked.ts'
import { LEVEL } from '../facts.ts'
import { isOnwardName, isTotalName, type Role } from '../names.ts'
import type { Place } from '../place.ts'
import { type Column, idIn, type Reading, type Rows } from '../reading.ts'
import { limitIn } from '../relations.ts'
import type { Survivors } from '../survivors.ts'
import { LONG } from '../tally.ts'
import { everywhere } from './levels.ts'
import { isClearOfZero } from './margins.ts'
import { answersText, exampleIn, type Learnt, learnt, type Scene } from './scene.ts'

const MANY = 10

const isBound = (role: Role): boolean => role === 'least' || role === 'most'

const isSmallNumber = (text = ''): boolean => Math.abs(Number(text)) < 1e6

/** Whether the request has a later page, a search or a span of time, which other data may well leave empty. */
function mayMissAll({ role, texts, argument }: Asked): boolean {
  const { name } = argument.place
  if (role === 'page') return Number(texts[0]) > (/page/i.test(name) ? 1 : 0)
  return role === 'search' || (isBound(role) && !isSmallNumber(texts[0])) || isOnwardName(name)
}

/** Whether a request asks for the start of all that there is. */
export const isBroad = (asked: readonly Asked[]): boolean =>
  asked.every((each) => /^(limit|sort|view|page)$/.test(each.role) && !mayMissAll(each))

function isNeverEmpty({ tally, asked, isReliedOn }: Scene, items: Place, list: Place): boolean {
  const form = tally.lengths.get(formOf(asked))
  const fewest = form?.claims.get(list.id) ?? 0
  if (!form || fewest === 0 || asked.some(mayMissAll)) return false
  // Each item shows that there is a collection, however often the same answer came.
  const isCollection = isBroad(asked) && tally.answers.all >= 3 && fewest >= 3
  return (
    (isCollection && (items.facts.reached[0] >= MANY || (isReliedOn === true && items.members.has('id')))) ||
    isFarFromEmpty(form, fewest, asked, list)
  )
}

/** The fewer different answers there were, the longer their shortest list must have been. */
function isFarFromEmpty(
  { answers, evidence }: Survivors,
  fewest: number,
  asked: readonly Asked[],
  list: Place,
): boolean {
  if (evidence.size < 3) return false
  if (asked.some(({ role }) => isBound(role))) return fewest >= LONG
  if (evidence.size >= MANY && (fewest >= 3 || isClearOfZero(list.facts))) return true
  // The next id may have far fewer than the few that were seen.
  if (asked.some(({ isId }) => isId)) return false
  return fewest >= LONG || (answers >= MANY && (fewest >= 5 || (fewest >= 2 && isOfOneLength(list))))
}

const isOfOneLength = ({ facts: { sizes } }: Place): boolean => sizes?.low === sizes?.high

/** Whether a number tells how long a list is, and so is zero when that is empty. */
export function isTotal({ place, values }: Column, { lists, columns }: Reading): boolean {
  const [holder] = columns.get(place.parent?.id ?? 0)?.values ?? []
  const isOfEnvelope = place.isSingle && holder instanceof Map && idIn(holder) === undefined
  const hasList = lists.length > 0 || [...columns.values()].some((column) => column.place.hasHadItems)
  return values[0] instanceof JsonNumber && isOfEnvelope && hasList && isTotalName(place.name)
}

const filledListsIn = (scene: Scene): Rows[] =>
  scene.reading.lists.filter(({ place }) => place.parent && isNeverEmpty(scene, place, place.parent))

/** The lengths of the lists that are expected to have items. */
export const lengthsExpectedIn = (scene: Scene): number[] => filledListsIn(scene).map(({ values }) => values.length)

export function notEmpty(scene: Scene): Learnt[] {
  const { tally, asked, reading, speller } = scene
  const form = tally.lengths.get(formOf(asked))
  const evidence = `never empty in ${answersText(form?.answers ?? 0)} to such a request`
  const lists = filledListsIn(scene).flatMap(({ place }) => reading.columns.get(place.parent?.id ?? 0) ?? [])
  const totals = reading.root.columns.filter(
    (column) => isTotal(column, reading) && column.least === LEVEL.filled && form?.claims.has(column.place.id),
  )
  return (lists.length > 0 ? [...lists, ...totals] : []).flatMap((column) => {
    const { place } = column
    const example = exampleIn(column)
    const isRootMap = !place.parent && example instanceof Map
    const assert = isRootMap ? `${speller.query(place)} not isEmpty` : everywhere(speller, place, LEVEL.filled, example)
    return learnt(`filled ${place.id}`, assert, evidence)
  })
}

/** Those that are lists, and no maps. */
export const orderedLists = (reading: Reading): Rows[] =>
  reading.lists.filter(({ place }) => Array.isArray(reading.columns.get(place.parent?.id ?? 0)?.values[0]))

export function withinLimit({ tally, asked, reading, speller }: Scene): Learnt[] {
  const limit = limitIn(asked)
  const [longest] = orderedLists(reading).sort((a, b) => b.values.length - a.values.length)
  const survivors = longest && tally.limits.get(longest.place.id)
  if (limit === undefined || !longest || !survivors?.claims.size || longest.values.length > limit) return []
  // A limit that no answer reached may be one that the service does not know.
  if (survivors.evidence.size < 2 && (survivors.evidence.size === 0 || survivors.answers < 3)) return []
  const count = speller.count(longest.place)
  const evidence = `${answersText(survivors.answers)} in traffic all kept to the request's limit`
  return count ? learnt(`limit ${longest.place.id}`, `${count} <= ${limit}`, evidence) : []
}
