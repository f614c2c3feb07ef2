import { ANYTHING, aside, besideOf, type Choice, type Kind, type Rules, reachedFrom, Schema } from './schema.ts'

/** What `unevaluatedProperties` and `unevaluatedItems` come to in one variant. */
export interface Leftovers {
  /** The same rules, written with `additionalProperties` and `items`. */
  parts: Schema[]
  /** The kinds for which that cannot be done, since it depends on the value what has been evaluated. */
  vague: Kind[]
}

export function leftoversOf(schemas: Iterable<Schema>, chosen: Map<Choice, Schema>): Leftovers {
  const leftovers: Leftovers = { parts: [], vague: [] }
  const certainlyBeside = ({ all = [], choices = [] }: Rules): Schema[] => [
    ...all,
    ...choices.flatMap((choice) => chosen.get(choice) ?? []),
  ]
  for (const schema of schemas) {
    const { unevaluatedProperties, unevaluatedItems } = schema.rules
    if (!unevaluatedProperties && !unevaluatedItems) continue
    const certain = reachedFrom([schema], certainlyBeside).map(({ rules }) => rules)
    const possible = reachedFrom(certain.flatMap(possiblyBeside), besideOf).map(({ rules }) => rules)
    const add = (kind: Kind, rules: Rules | undefined): void => {
      const possibly = { additionalProperties: unevaluatedProperties, items: unevaluatedItems }
      leftovers.parts.push(rules ? new Schema(rules) : aside(new Schema(possibly)))
      if (!rules) leftovers.vague.push(kind)
    }
    if (unevaluatedProperties) add('object', otherFields(unevaluatedProperties, certain, possible))
    if (unevaluatedItems) add('array', otherItems(unevaluatedItems, certain, possible))
  }
  return leftovers
}

/** Beside the chosen branch of an `anyOf`, others may fit too. */
function possiblyBeside({ choices = [], condition }: Rules): Schema[] {
  const options = choices.filter(({ isExclusive, picked }) => !isExclusive && !picked).flatMap(({ options }) => options)
  return [...options, ...besideOf({ condition })]
}

const allowing = (names: string[]): Map<string, Schema> => new Map(names.map((name) => [name, ANYTHING]))

/** The first of `certain` is the schema with the keyword. */
function otherFields(others: Schema, certain: Rules[], possible: Rules[]): Rules | undefined {
  if (certain.some((rules, index) => rules.additionalProperties || (index > 0 && rules.unevaluatedProperties)))
    return {}
  const properties = allowing(certain.flatMap((rules) => [...(rules.properties?.keys() ?? [])]))
  const patternProperties = allowing(certain.flatMap((rules) => [...(rules.patternProperties?.keys() ?? [])]))
  const mayEvaluateMore = (rules: Rules): boolean =>
    Boolean(rules.additionalProperties ?? rules.unevaluatedProperties) ||
    [...(rules.properties?.keys() ?? [])].some((name) => !properties.has(name)) ||
    [...(rules.patternProperties?.keys() ?? [])].some((pattern) => !patternProperties.has(pattern))
  return possible.some(mayEvaluateMore) ? undefined : { properties, patternProperties, additionalProperties: others }
}

function otherItems(others: Schema, certain: Rules[], possible: Rules[]): Rules | undefined {
  if (certain.some((rules, index) => rules.items || (index > 0 && rules.unevaluatedItems))) return {}
  const length = Math.max(...certain.map(({ prefixItems = [] }) => prefixItems.length))
  const mayEvaluateMore = ({ items, unevaluatedItems, contains, prefixItems = [] }: Rules): boolean =>
    Boolean(items ?? unevaluatedItems ?? contains) || prefixItems.length > length
  if (certain.some(({ contains }) => contains) || possible.some(mayEvaluateMore)) return undefined
  return { prefixItems: Array.from({ length }, () => ANYTHING), items: others }
}
