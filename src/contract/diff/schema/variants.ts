import { fieldsOf } from './fields.ts'
import { liesAbove } from './ranges.ts'
import { type Choice, KINDS, type Kind, type Rules, remembered, type Schema } from './schema.ts'
import { isNothing, kindsIn, Shape } from './shape.ts'
import { leftoversOf } from './unevaluated.ts'

/** One way to fit a schema: a branch of each of its unions, and one kind of value. */
export interface Variant {
  shape: Shape
  /** What its values must not fit: the schemas under `not`. */
  forbidden: Schema[]
  /** The same: the other branches of a `oneOf`. */
  rivals(): Schema[]
  /** The component that it is, if it is one. */
  name?: string
  /** Whether the shape leaves out an `unevaluated` keyword, and so takes more than the schema does. */
  isVague: boolean
}

interface Draft {
  schemas: Set<Schema>
  chosen: Map<Choice, Schema>
}

/** Unions side by side multiply, so there must be an end. */
const MOST_DRAFTS = 10_000
const MOST_UNIONS = 64

/** The variants of a schema, which together take exactly what it takes. Undefined if they are too many. */
export const variantsOf = (schema: Schema): Variant[] | undefined => expansionOf(schema.resolved).variants

const expansionOf = remembered((schema: Schema): { variants?: Variant[] } => {
  const pending: Draft[] = [{ schemas: new Set(schema.closure), chosen: new Map() }]
  const finished: Draft[] = []
  for (let draft = pending.pop(), count = 0; draft; draft = pending.pop()) {
    if (++count > MOST_DRAFTS || draft.chosen.size > MOST_UNIONS) return {}
    if (kindsIn([...draft.schemas]).length === 0) continue
    const choice = nextChoiceIn(draft)
    if (!choice) finished.push(draft)
    else for (const option of choice.options.toReversed()) pending.push(choosing(draft, choice, option))
  }
  const variants = finished.flatMap((draft) => variantsFrom(draft, schema))
  // An object that contradicts itself is more likely a slip than meant, so changes in it should still be seen.
  return { variants: finished.length > 1 ? variants.filter(({ shape }) => !lacksRequiredField(shape)) : variants }
})

function nextChoiceIn({ schemas, chosen }: Draft): Choice | undefined {
  // A schema that inherits a discriminator is what that would have picked.
  const isOpen = (choice: Choice): boolean => !chosen.has(choice) && !choice.picked?.some((each) => schemas.has(each))
  return [...schemas].flatMap(({ rules }) => rules.choices ?? []).find(isOpen)
}

const choosing = ({ schemas, chosen }: Draft, choice: Choice, option: Schema): Draft => ({
  schemas: new Set([...schemas, ...option.closure]),
  chosen: new Map(chosen).set(choice, option),
})

function variantsFrom({ schemas, chosen }: Draft, whole: Schema): Variant[] {
  const leftovers = leftoversOf(schemas, chosen)
  const parts = [...[...schemas].flatMap(({ own }) => own ?? []), ...leftovers.parts]
  const forbidden = [...schemas].flatMap(({ rules }) => rules.not ?? [])
  const exclusive = [...chosen].filter(([{ isExclusive }]) => isExclusive)
  const rivals = (): Schema[] =>
    exclusive.flatMap(([{ options }, option]) => options.toSpliced(options.indexOf(option), 1))
  const refusedKinds = new Set([
    ...forbidden.flatMap(wholeKindsOf),
    ...exclusive.flatMap(([choice, option]) =>
      greedyOptionsOf(choice).flatMap((other) => (other === option ? [] : wholeKindsOf(other))),
    ),
  ])
  const homes = (chosen.size > 0 ? [...chosen.values()] : [whole]).map(({ resolved }) => resolved.home)
  const name = homes.findLast((home) => home?.isWhole)?.name
  return kindsIn(parts)
    .filter((kind) => !refusedKinds.has(kind))
    .map((kind) => ({ shape: Shape.of(kind, parts), forbidden, rivals, name, isVague: leftovers.vague.includes(kind) }))
    .filter(({ shape }) => shape.values?.length !== 0 && (shape.kind === 'object' || !liesAbove(shape, shape)))
}

const lacksRequiredField = (shape: Shape): boolean =>
  shape.kind === 'object' && [...fieldsOf(shape).required.keys()].some((name) => isNothing(shape.field(name)))

const KEYWORDS_BY_KIND: [Kind[], RegExp][] = [
  [[], /^(kinds|all|aside|isHidden|default|known|xml|digits)$/],
  [['object'], /roperties$|^(required|propertyNames)$/],
  [['array'], /tems$|^contains$/],
  [['string'], /Length$|^(pattern|content.*)$/],
  [['number'], /imum$|^(isInteger|multipleOf)$/],
  [['string', 'number'], /^format$/],
]

const limits = (rules: Rules, kind: Kind): boolean =>
  Object.keys(rules).some(
    (keyword) => KEYWORDS_BY_KIND.find(([, names]) => names.test(keyword))?.[0].includes(kind) ?? true,
  )

/** The kinds of which a schema plainly takes every value. */
export const wholeKindsOf: (schema: Schema) => Kind[] = remembered(({ closure }) =>
  kindsIn(closure).filter((kind) => !closure.some(({ rules }) => limits(rules, kind))),
)

/** For each kind, two options that take all of it are enough to tell whether any option has such a rival. */
const greedyOptionsOf = remembered(({ options }: Choice): Schema[] =>
  KINDS.flatMap((kind) => options.filter((option) => wholeKindsOf(option).includes(kind)).slice(0, 2)),
)
