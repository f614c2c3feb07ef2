import { accepts } from '../schema/accepts.ts'
import type { Claim } from '../schema/claim.ts'
import { fieldsOf } from '../schema/fields.ts'
import { countedValuesOf } from '../schema/ranges.ts'
import { anyOf, Schema, valuesFrom } from '../schema/schema.ts'
import { kindsIn, listedIn } from '../schema/shape.ts'
import type { Variant } from '../schema/variants.ts'
import { type Comparer, type Difference, type Excuses, type Result, turned, type Version } from './comparison.ts'
import { labelOf, mayOverlap, pairUp } from './pairing.ts'

const MOST_SPLITS = 64

/** Compares the variants of one kind that are no lists of values. Each that is sent needs one that receives it. */
export function* compareUnions(comparer: Comparer, old: Version, current: Version): Iterable<Result> {
  const [sender, receiver] = turned(comparer, old, current)
  const [sent = [], received = []] = [sender, receiver].map(({ variants }) =>
    variants.filter(({ shape }) => !shape.values),
  )
  if (sent.length === 0 || received.length === 0) return
  const pairs = pairUp(sent, received)
  for (const variant of sent) {
    if (receiver.variants.length > 1 && isCountedAndTaken(variant, sender.schema, receiver.schema)) continue
    const partner = pairs.get(variant)
    const unless = (): Iterable<Claim> => otherWaysFor(comparer, variant, partner, { ...receiver, variants: received })
    if (!partner) {
      yield* withoutPartner(comparer, variant, unless)
      continue
    }
    const [from, to] = turned(comparer, variant, partner)
    const link = { to: comparer.variants(from, to), step: '' }
    yield sent.length + received.length > 2 ? { ...link, scope: ` (in ${labelOf(from)})`, unless } : link
  }
  const taken = new Set(pairs.values())
  for (const variant of received)
    if (!taken.has(variant)) yield { ...unpaired(variant, !comparer.oldSends), verdict: 'compatible' }
}

function withoutPartner({ oldSends }: Comparer, sent: Variant, unless: Excuses): Difference[] {
  const difference: Difference = { ...unpaired(sent, oldSends), verdict: 'breaking', unless }
  // A variant with a name is worth a line even where another one takes its values.
  return sent.name ? [difference, { ...unpaired(sent, oldSends), verdict: 'compatible' }] : [difference]
}

const unpaired = (variant: Variant, isOld: boolean): Pick<Difference, 'id' | 'text'> =>
  isOld
    ? { id: 'variant-removed', text: ` can no longer be ${labelOf(variant)}` }
    : { id: 'variant-added', text: ` can now be ${labelOf(variant)}` }

/** A small range of numbers may be spread over several variants. */
const isCountedAndTaken = ({ shape }: Variant, sent: Schema, received: Schema): boolean =>
  countedValuesOf(shape)?.every((value) => accepts(received, value) === true || accepts(sent, value) === false) ?? false

function* otherWaysFor(
  comparer: Comparer,
  sent: Variant,
  partner: Variant | undefined,
  receiver: Version,
): Iterable<Claim> {
  // An open object takes nearly any other, but a client that reads an invoice gains nothing if that is also a quote.
  const isBound = partner && sent.shape.kind === 'object' && !comparer.isProof
  for (const other of isBound ? [] : receiver.variants)
    if (mayOverlap(sent, other)) yield comparer.variants(...turned(comparer, sent, other))
  const split = receiver.variants.length > 1 ? splitByTag(sent) : undefined
  if (split) yield comparer.values(...turned(comparer, split, receiver.schema))
}

/** An object with a field that is "a" or "b" as two objects, each of which may have its own variant to go to. */
function splitByTag({ shape }: Variant): Schema | undefined {
  if (shape.kind !== 'object') return undefined
  for (const name of fieldsOf(shape).required.keys()) {
    const { closure } = shape.field(name)
    const isFlag = kindsIn(closure).join() === 'boolean'
    const values = [...(listedIn(closure)?.values() ?? (isFlag ? [true, false] : []))]
    if (values.length < 2 || values.length > MOST_SPLITS) continue
    const having = (value: unknown): Schema =>
      new Schema({ properties: new Map([[name, new Schema({ values: valuesFrom([value]) })]]) })
    return Schema.allOf([shape.schema, anyOf(values.map(having))])
  }
  return undefined
}
