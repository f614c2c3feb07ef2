import { inclusionOf } from '../patterns/inclusion.ts'
import { fieldsOf, isClosed } from '../schema/fields.ts'
import { rangeOf } from '../schema/ranges.ts'
import { isSame } from '../schema/same.ts'
import { ANYTHING, anyOf, aside, type OwnRules, remembered, Schema, valuesFrom } from '../schema/schema.ts'
import { isAnything, isNothing, ofKind, type Shape } from '../schema/shape.ts'
import { type Comparer, type Result, turned } from './comparison.ts'

const patternsOf = (shape: Shape): string[] => shape.all('patternProperties').flatMap((each) => [...each.keys()])

/** Only what a schema says of the fields that it does not name. */
const othersIn = remembered(({ rules: { patternProperties, additionalProperties } }: Schema) =>
  (patternProperties ?? additionalProperties) ? new Schema({ patternProperties, additionalProperties }) : ANYTHING,
)

const coversAll = (wide: string, narrow: string): boolean =>
  wide === narrow || inclusionOf({ patterns: [narrow], least: 0, most: Infinity }, wide) === 'included'

/** The schemas of the patterns that take every name which another pattern takes. */
const certainIn = ({ patternProperties }: OwnRules, pattern: string): Schema[] =>
  [...(patternProperties ?? [])].flatMap(([own, schema]) => (coversAll(own, pattern) ? schema : []))

/** At least all that may be sent under the names that fit a pattern, or that fit none. */
function sentUnder(shape: Shape, pattern: string | undefined): Schema {
  const schemas = shape.parts.flatMap(({ rules }) => {
    const others = rules.additionalProperties ?? ANYTHING
    if (pattern === undefined) return others
    const certain = certainIn(rules, pattern)
    if (certain.length > 0) return certain
    return others === ANYTHING ? [] : anyOf([others, ...(rules.patternProperties?.values() ?? [])])
  })
  const possible = shape.asides.flatMap(({ rules }) => [
    ...(rules.patternProperties?.values() ?? []),
    ...(rules.additionalProperties ? [rules.additionalProperties] : []),
  ])
  return Schema.allOf([...schemas, ...possible.map(aside)])
}

/** At least all that is demanded there. What another pattern demands of the same name is checked under that one. */
function demandedUnder(shape: Shape, pattern: string | undefined): Schema {
  const schemas = shape.parts.flatMap(({ rules }) => {
    const certain = pattern === undefined ? [] : certainIn(rules, pattern)
    return certain.length > 0 ? certain : (rules.additionalProperties ?? [])
  })
  return Schema.allOf(schemas)
}

/** Compares the fields that neither version names: `additionalProperties` and `patternProperties`. */
export function* compareOtherFields(comparer: Comparer, old: Shape, current: Shape): Iterable<Result> {
  const [sender, receiver] = turned(comparer, old, current)
  if (-rangeOf(sender)[1].real.value <= fieldsOf(sender).required.size) return
  const promises = sender.parts.map(othersIn)
  const isPromised = (demand: Schema): boolean => isAnything(demand) || promises.some((own) => isSame(own, demand))
  if (receiver.parts.map(othersIn).every(isPromised) && patternsOf(receiver).length > 0) return
  const [ownPatterns, demandedPatterns] = [patternsOf(sender), patternsOf(receiver)]
  const isRewritten =
    ownPatterns.some((pattern) => !demandedPatterns.includes(pattern)) &&
    demandedPatterns.some((pattern) => !ownPatterns.includes(pattern))
  for (const pattern of new Set([undefined, ...ownPatterns, ...demandedPatterns])) {
    const [sent, demanded] = [sentUnder(sender, pattern), demandedUnder(receiver, pattern)]
    if (isNothing(sent) || (sent === ANYTHING && demanded === ANYTHING)) continue
    if (isRewritten && pattern !== undefined) {
      const text = `: the rules for fields that match ${pattern} have changed`
      yield { id: 'other-fields-changed', verdict: 'undecided', text, unless: () => [comparer.proof(sent, demanded)] }
    } else yield compareUnder(comparer, pattern, sent, demanded)
  }
}

function compareUnder(comparer: Comparer, pattern: string | undefined, sent: Schema, demanded: Schema): Result {
  const fields = pattern === undefined ? 'other fields' : `fields that match ${pattern}`
  if (isNothing(demanded)) {
    const text = comparer.oldSends ? ` no longer takes ${fields}` : ` may now have ${fields}`
    return { id: 'other-fields-changed', verdict: 'breaking', text }
  }
  const scope = pattern === undefined ? undefined : ` (in ${fields})`
  return { to: comparer.values(...turned(comparer, sent, demanded)), step: '.*', scope }
}

export function compareFieldNames(comparer: Comparer, old: Shape, current: Shape): Result[] {
  const [sender, receiver] = turned(comparer, old, current)
  if (receiver.all('propertyNames').length === 0) return []
  const namesOf = (shape: Shape): Schema => Schema.allOf([ofKind('string'), ...shape.all('propertyNames')])
  const link = { to: comparer.values(namesOf(old), namesOf(current)), step: '.*~' }
  if (!isClosed(sender)) return [link]
  const listed = new Schema({ values: valuesFrom([...fieldsOf(sender).mentioned]) })
  return [{ ...link, unless: () => [comparer.proof(Schema.allOf([listed, namesOf(sender)]), namesOf(receiver))] }]
}
