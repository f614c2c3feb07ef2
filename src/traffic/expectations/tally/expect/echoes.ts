// The answer follows from the request: it repeats its id or its fields, and its items meet its filters.
import { type Json, JsonNumber, type JsonScalar, scalarText } from '../../../../core/json/json.ts'
import { spoken } from '../../answer/scopes.ts'
import { operandText } from '../../expectation.ts'
import { namesLooseFilter } from '../../flow/names.ts'
import { type Asked, isCatchAll } from '../asked.ts'
import { fitOf, isSerialName } from '../names.ts'
import type { Place } from '../place.ts'
import { type Column, isIsoTime, type Rows } from '../reading.ts'
import { isSame, NAMING_KEYS, RELATION, relationsAt, valuesOf } from '../relations.ts'
import { keyFor } from '../survivors.ts'
import { answersText, exampleIn, type Learnt, learnt, type Scene } from './scene.ts'

/** How many different values a parameter must have had, by how well its name fits the field's. */
const LEAST_VALUES = [5, 3, 2, 2]
/** Or else, for the very name of the field, how many different items must have met its one value. */
const LEAST_ROWS = 10
const MOST_VALUES = 6

interface Echo {
  column: Column
  relation: number
  fit: number
  /** A field such as `number` that has equalled the path's id as steadily as `id` has. */
  twin?: Column
}

export function echoes(scene: Scene): Learnt[] {
  const { reading, tally } = scene
  return scene.asked
    .filter((asked) => scene.isFixed?.(asked) ?? true)
    .flatMap((asked) =>
      [reading.root, ...reading.lists].flatMap((rows) => {
        const echo = bestEcho(scene, asked, rows)
        const answers = tally.relations.get(keyFor(asked.id, rows.place.id))?.answers ?? 0
        if (!echo) return []
        const evidence = `matched the request in all ${answersText(answers)} in traffic`
        const about = `${echo.twin ? 'either' : 'echo'} ${asked.name} ${echo.column.place.id}`
        return learnt(about, assertOf(scene, asked, echo), evidence)
      }),
    )
}

/** One field for each parameter, since others may have the same value only in this data. */
function bestEcho(scene: Scene, asked: Asked, rows: Rows): Echo | undefined {
  const { tally, reading } = scene
  const key = keyFor(asked.id, rows.place.id)
  const survivors = tally.relations.get(key)
  if (!survivors || (!rows.place.isSingle && isCatchAll(asked))) return undefined
  const candidates = rows.columns.flatMap((column): Echo[] => {
    const { place } = column
    const held = (survivors.claims.get(place.id) ?? 0) & relationsAt(reading, place.id, asked)
    const relation = place.isSingle ? held & RELATION.equals : strongestOf(held, asked)
    const echo = { column, relation, fit: fitTo(scene, asked, place) }
    return relation === 0 || place.isSecret || echo.fit < leastFitOf(echo, asked) ? [] : [echo]
  })
  const [best] = candidates.sort((a, b) => b.fit - a.fit || a.column.place.steps.length - b.column.place.steps.length)
  const echo = best && best.fit > 0 ? best : withoutName(candidates, asked)
  if (!echo) return undefined
  const hasManyRows = echo.fit === 3 && (tally.levels.get(key)?.evidence.size ?? 0) >= LEAST_ROWS
  const isSearch = asked.role === 'search'
  if (!hasManyRows && survivors.evidence.size < (isSearch ? 3 : (LEAST_VALUES[echo.fit] as number))) return undefined
  return { ...echo, twin: asked.argument.place.part === 'path' ? twinOf(echo.column.place, candidates) : undefined }
}

/** In a first container ids and numbers run alike, so traffic cannot tell which of the two a path has. */
function twinOf(id: Place, candidates: readonly Echo[]): Column | undefined {
  if (!id.isSingle || id.name !== 'id') return undefined
  return candidates.find(({ column: { place } }) => place.parent === id.parent && isSerialName(place.name))?.column
}

/** One that needs no escape in a pattern. */
const isWord = (texts: readonly string[]): boolean => /^(?=.*[a-z])[\w @/-]{1,40}$/i.test(texts.join())

/** A bound or a search that happened to be met exactly is still only that. So may a filter by name or title be. */
function strongestOf(held: number, { role, argument, texts }: Asked): number {
  const { equals, lists, mentions } = RELATION
  if (role !== 'filter') return held & ~equals || held
  const isLoose = argument.place.part !== 'path' && namesLooseFilter(spoken(argument.place.name))
  return (isLoose && isWord(texts) && held & mentions) || held & equals || held & lists || held & mentions
}

/** What seems to shape a list, such as `size` or `format`, picks its items only if they have a field of that name. */
function leastFitOf({ column, relation }: Echo, { role }: Asked): number {
  if (column.place.isSingle) return 0
  if (/^(limit|page|sort|view)$/.test(role)) return 3
  return role === 'filter' && relation === RELATION.mentions ? 2 : 0
}

/** The id in `/users/7/orders` may be called `id` in the template, and `userId` in the answer. */
function fitTo({ request }: Scene, { argument, texts }: Asked, place: Place): number {
  const { part, name } = argument.place
  const steps = place.steps.length > 0 ? place.steps : [place.name]
  const collection = part === 'path' ? request.segments[request.segments.indexOf(texts[0] ?? '') - 1] : undefined
  return Math.max(fitOf(name, steps), collection ? fitOf(`${collection} id`, steps) : 0)
}

/** Where no name fits, a field counts only if it is the one that can be meant, or its claim follows from the others'. */
function withoutName(candidates: readonly Echo[], { role, texts }: Asked): Echo | undefined {
  if (role === 'not') return undefined
  const whole = candidates.find(({ column: { place } }) => place.scope === place && !place.isSingle)
  if (role === 'search' && whole) return whole
  const isBound =
    (role === 'least' || role === 'most') && candidates.some(({ relation }) => relation !== RELATION.equals)
  if (isBound && !isIsoTime(texts[0])) return undefined
  if (candidates.length === 1 || !isBound) return candidates.length === 1 ? candidates[0] : undefined
  return candidates.find(({ column: { place } }) => (role === 'least' ? place.isEnd : place.isStart))
}

/** A text of the request, with the type that the answer gives it. */
function typedLike(text: string, like: Json): JsonScalar | undefined {
  if (typeof like === 'string') return text
  if (like instanceof JsonNumber) return /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) ? new JsonNumber(text) : undefined
  return /^(true|false)$/.test(text) ? text === 'true' : undefined
}

function assertOf(scene: Scene, asked: Asked, echo: Echo): string | undefined {
  const { speller } = scene
  const { place } = echo.column
  const value = exampleIn(echo.column) as JsonScalar
  if (!place.isSingle) {
    const violation = violationOf(scene, asked, echo)
    return violation && speller.none(place.scope, violation)
  }
  if (echo.twin) {
    const { conditions } = speller
    const differs = (column: Column): string =>
      conditions.compare(speller.at(column.place), '!=', conditions.literal(exampleIn(column) as JsonScalar))
    const either = speller.none(place.scope, conditions.and(differs(echo.column), differs(echo.twin)))
    if (either) return either
  }
  const query = asked.texts.length === 1 && isSame(value, asked.texts[0] as string) && speller.query(place)
  return query ? `${query} == ${operandText(speller.isTextual ? scalarText(value) : value)}` : undefined
}

/** The value by which a list has what was asked for, and its key if the list is one of objects. */
function namingIn(list: readonly Json[], asked: Asked): { key?: string; like: Json } {
  const objects = list.filter((item) => item instanceof Map)
  for (const key of NAMING_KEYS) {
    const names = objects.map((object) => object.get(key) ?? null)
    const like = names.find((name) => valuesOf(asked).some((text) => isSame(name, text)))
    if (like !== undefined) return { key, like }
  }
  return { like: objects.length > 0 ? null : (list[0] ?? null) }
}

/** The condition that an item does not follow from the request. */
function violationOf({ speller }: Scene, asked: Asked, { column, relation }: Echo): string | undefined {
  const { conditions } = speller
  const at = speller.at(column.place)
  const example = exampleIn(column)
  const [first = ''] = asked.texts
  if (relation === RELATION.mentions) {
    return isWord(asked.texts) ? conditions.not(conditions.mentions(at, first, typeof example === 'string')) : undefined
  }
  const { key, like } = Array.isArray(example) ? namingIn(example, asked) : { key: undefined, like: example }
  if (like === null || (key !== undefined && speller.isTextual)) return undefined
  const isWhole = column.values.some((value) => isSame(value, first))
  const texts = isWhole ? asked.texts : valuesOf(asked).filter((text) => !text.includes(','))
  const values = texts.map((text) => typedLike(text, like))
  const literals = values.flatMap((value) => (value === undefined ? [] : conditions.literal(value)))
  const [bound] = literals
  if (bound === undefined || literals.length < texts.length || literals.length > MOST_VALUES) return undefined
  const each = (operator: '==' | '!='): string[] => literals.map((literal) => conditions.compare(at, operator, literal))
  if (relation === RELATION.equals) return conditions.and(...each('!='))
  if (relation === RELATION.differs) return conditions.or(...each('=='))
  if (relation === RELATION.lists)
    return conditions.and(...literals.map((literal) => conditions.not(conditions.lists(at, literal, key))))
  const comparable = (path: string): string => (typeof like === 'string' ? conditions.time(path) : path)
  return conditions.compare(comparable(at), relation === RELATION.atLeast ? '<' : '>', comparable(bound))
}
