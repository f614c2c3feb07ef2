import { clip, either } from '../../../core/text/words.ts'
import { verdictOf } from '../change.ts'
import { accepts } from '../schema/accepts.ts'
import { countedValuesOf, isInteger } from '../schema/ranges.ts'
import { isSame } from '../schema/same.ts'
import { KINDS, type Kind, keyOf, type OwnRules, type Schema } from '../schema/schema.ts'
import { type Variant, variantsOf } from '../schema/variants.ts'
import {
  type Comparer,
  type Difference,
  judged,
  NARROWS,
  notCompared,
  type Result,
  type Version,
  WIDENS,
  wasAndIs,
} from './comparison.ts'
import { compareUnions } from './unions.ts'

const MOST_SHOWN = 12

/** Compares what two schemas take: the types, then the listed values, and then the other variants. */
export function* compareValues(comparer: Comparer, from: Schema, to: Schema): Iterable<Result> {
  const [old, current] = [versionOf(from), versionOf(to)]
  if (!old || !current) return yield notCompared('its unions have too many variants together')
  const [oldKinds, currentKinds] = [kindsOf(old), kindsOf(current)]
  const shared = oldKinds.filter((kind) => currentKinds.includes(kind))
  const effect = { narrows: oldKinds.length > shared.length, widens: currentKinds.length > shared.length }
  yield* judged(comparer, effect, 'type-changed', ` was ${typesOf(old)}, and is ${typesOf(current)}`)
  if (shared.length === 0) return
  const ofKinds = ({ schema, variants }: Version, kinds: Kind[]): Version => ({
    schema,
    variants: variants.filter(({ shape }) => kinds.includes(shape.kind)),
  })
  yield* compareListed(comparer, ofKinds(old, shared), ofKinds(current, shared))
  for (const kind of shared) yield* compareUnions(comparer, ofKinds(old, [kind]), ofKinds(current, [kind]))
  yield* compareKnown(comparer, old, current)
  yield* compareNotes(old, current)
}

function versionOf(schema: Schema): Version | undefined {
  const isPossible = ({ shape }: Variant): boolean =>
    shape.values?.some((value) => accepts(schema, value) !== false) ?? true
  const variants = variantsOf(schema)?.filter(isPossible)
  return variants && { schema, variants }
}

const kindsOf = ({ variants }: Version): Kind[] => [...new Set(variants.map(({ shape }) => shape.kind))]

function typesOf(version: Version): string {
  const kinds = kindsOf(version)
  if (kinds.length === KINDS.length) return 'of any type'
  const isWhole = version.variants.every(
    ({ shape }) => shape.kind !== 'number' || (shape.values?.every(Number.isInteger) ?? isInteger(shape)),
  )
  return either(kinds.map((kind) => (kind === 'number' && isWhole ? 'integer' : kind))) || 'not allowed'
}

function shown(values: unknown[]): string {
  const texts = values.slice(0, MOST_SHOWN).map((value) => clip(keyOf(value), 100))
  return either(values.length > MOST_SHOWN ? [...texts, `${values.length - MOST_SHOWN} more`] : texts)
}

const isUnlisted = ({ shape }: Variant): boolean => !shape.values

/** The variants of one version that are not lists of values, while the other has only such lists for their kind. */
function beyondLists(version: Version, other: Version): Variant[] {
  const unlisted = new Set(other.variants.filter(isUnlisted).map(({ shape }) => shape.kind))
  return version.variants.filter((variant) => isUnlisted(variant) && !unlisted.has(variant.shape.kind))
}

/** The values that one version lists, or that are few enough to count where the other lists its own. */
function valuesIn(version: Version, other: Version): unknown[] {
  const listed = version.variants.flatMap(({ shape }) => shape.values ?? [])
  const counted = beyondLists(version, other).flatMap(({ shape }) => countedValuesOf(shape) ?? [])
  const distinct = new Map([...listed, ...counted].map((value) => [keyOf(value), value]))
  return [...distinct.values()].filter((value) => accepts(version.schema, value) !== false)
}

function* compareListed(comparer: Comparer, old: Version, current: Version): Iterable<Difference> {
  const isLimited = (version: Version, other: Version): boolean =>
    beyondLists(other, version).some(({ shape }) => !countedValuesOf(shape))
  const [wasLimited, isNowLimited] = [isLimited(old, current), isLimited(current, old)]
  const [olds, currents] = [valuesIn(old, current), valuesIn(current, old)]
  if (isNowLimited) yield* judged(comparer, NARROWS, 'enum-changed', ` is now limited to ${shown(currents)}`)
  if (wasLimited) yield* judged(comparer, WIDENS, 'enum-changed', ' is no longer limited to a list of values')
  for (const answer of [false, undefined]) {
    const isSure = answer === false || undefined
    const removed = olds.filter((value) => accepts(current.schema, value) === answer)
    const added = currents.filter((value) => accepts(old.schema, value) === answer)
    const can = isSure ? 'can' : 'can perhaps'
    if (removed.length > 0)
      yield* judged(
        comparer,
        { narrows: isSure, widens: false },
        'value-removed',
        ` ${can} no longer be ${shown(removed)}`,
      )
    if (added.length > 0)
      yield* judged(comparer, { narrows: false, widens: isSure }, 'value-added', ` ${can} now be ${shown(added)}`)
  }
}

const rulesIn = <Keyword extends keyof OwnRules>(
  { variants }: Version,
  keyword: Keyword,
): NonNullable<OwnRules[Keyword]>[] => [...new Set(variants.flatMap(({ shape }) => shape.all(keyword)))]

function* compareKnown({ oldSends }: Comparer, old: Version, current: Version): Iterable<Difference> {
  const [olds, currents] = [rulesIn(old, 'known').flat(), rulesIn(current, 'known').flat()]
  if (olds.length === 0 || currents.length === 0) return
  const removed = olds.filter((value) => !currents.includes(value))
  const added = currents.filter((value) => !olds.includes(value))
  if (removed.length > 0)
    yield { id: 'value-removed', verdict: verdictOf(oldSends), text: ` can no longer be ${either(removed)}` }
  if (added.length > 0) yield { id: 'value-added', verdict: 'compatible', text: ` can now be ${either(added)}` }
}

/** Compares what is not a rule for the value, or cannot be judged as one. */
function* compareNotes(old: Version, current: Version): Iterable<Difference> {
  const [oldDefaults, defaults] = [rulesIn(old, 'default').sort(), rulesIn(current, 'default').sort()]
  if (oldDefaults.join() !== defaults.join())
    yield { id: 'default-changed', verdict: 'compatible', text: wasAndIs('default', oldDefaults, defaults) }
  for (const key of ['name', 'namespace', 'nodeType']) {
    const [from = [], to = []] = [old, current].map((version) =>
      [...new Set(rulesIn(version, 'xml').flatMap((xml) => xml[key] ?? []))].sort(),
    )
    if (from.join() !== to.join())
      yield { id: 'xml-changed', verdict: 'breaking', text: wasAndIs(`XML ${key}`, from, to) }
  }
  const rounded = (digits: string): string => JSON.stringify(JSON.parse(digits))
  const oldDigits = rulesIn(old, 'digits')
  const differsInLastDigits = (digits: string): boolean =>
    !oldDigits.includes(digits) && oldDigits.map(rounded).includes(rounded(digits))
  if (rulesIn(current, 'digits').some(differsInLastDigits)) yield notCompared('only in digits beyond a double')
  const [oldTargets, targets] = [rulesIn(old, 'dynamic').flat(), rulesIn(current, 'dynamic').flat()]
  const isKept =
    oldTargets.length === targets.length && targets.every((each, index) => isSame(each, oldTargets[index] as Schema))
  if (!isKept) yield notCompared('its $dynamicRef can mean several schemas')
}
