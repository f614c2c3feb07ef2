import { groupBy } from '../../../core/collections.ts'
import { haveOtherTags } from '../schema/disjoint.ts'
import { fieldsOf, tagsOf } from '../schema/fields.ts'
import { isSame } from '../schema/same.ts'
import type { Variant } from '../schema/variants.ts'

/** The required fields that have one value, such as `kind "card"`. */
function tagTextOf({ shape }: Variant): string | undefined {
  if (shape.kind !== 'object') return undefined
  const tags = [...tagsOf(shape)].filter(([name, values]) => values.size === 1 && fieldsOf(shape).required.has(name))
  const texts = tags.map(([name, values]) => `${name} ${[...values.keys()]}`)
  return texts.sort().join(' and ') || undefined
}

/** What a variant is like, as a set of words. */
function traitsOf({ shape }: Variant): Set<string> {
  if (shape.kind !== 'object') {
    const rules = shape.parts.flatMap((part) => Object.entries(part.rules))
    return new Set(rules.flatMap(([keyword, rule]) => [keyword, `${keyword} ${rule}`]))
  }
  const { mentioned, required } = fieldsOf(shape)
  return new Set([...mentioned, ...Array.from(required.keys(), (name) => `required ${name}`)])
}

function likenessOf(one: Set<string>, other: Set<string>): number {
  const shared = [...one].filter((trait) => other.has(trait)).length
  return one.size + other.size === 0 ? 1 : (2 * shared) / (one.size + other.size)
}

export const mayOverlap = (one: Variant, other: Variant): boolean =>
  one.shape.kind !== 'object' || !haveOtherTags(one.shape, other.shape)

const haveSameParts = ({ shape: { parts } }: Variant, { shape: other }: Variant): boolean =>
  parts.length === other.parts.length && parts.every((part) => other.parts.some((each) => isSame(part, each)))

const LEAST_LIKENESS = 0.3

/**
 * For each variant of one version, the variant of the other that most likely carries it on. A wrong guess can only
 * make a harmless change look harmful, since each pair is then compared in full.
 */
export function pairUp(ones: Variant[], others: Variant[]): Map<Variant, Variant> {
  const pairs = new Map<Variant, Variant>()
  const [left, free] = [new Set(ones), new Set(others)]
  const pair = (one: Variant, other: Variant | undefined): void => {
    if (other && left.has(one) && free.delete(other) && left.delete(one)) pairs.set(one, other)
  }
  const pairBy = (keyOf: (variant: Variant) => string | undefined, fits?: typeof haveSameParts): void => {
    const groups = groupBy(free, keyOf)
    groups.delete(undefined)
    for (const one of left) {
      const alike = groups.get(keyOf(one)) ?? []
      const onlyOne = alike.length === 1 ? alike[0] : undefined
      pair(one, fits ? alike.find((other) => free.has(other) && fits(one, other)) : onlyOne)
    }
  }
  if (ones.length === 1 && others.length === 1) return new Map([[ones[0] as Variant, others[0] as Variant]])
  pairBy((variant) => `${tagTextOf(variant)} ${[...traitsOf(variant)].sort()}`, haveSameParts)
  pairBy((variant) => variant.name && `${variant.name} ${tagTextOf(variant)}`)
  pairBy(tagTextOf)
  pairBy(({ name }) => name)
  for (const { one, other } of byLikeness([...left], [...free])) pair(one, other)
  return pairs
}

function byLikeness(ones: Variant[], others: Variant[]): { one: Variant; other: Variant }[] {
  const described = others.map((other) => ({ other, traits: traitsOf(other) }))
  const candidates = ones.flatMap((one) => {
    const own = traitsOf(one)
    return described
      .filter(({ other }) => mayOverlap(one, other))
      .map(({ other, traits }) => ({ one, other, likeness: likenessOf(own, traits) }))
      .filter(({ likeness }) => likeness >= LEAST_LIKENESS)
  })
  return candidates.sort((a, b) => b.likeness - a.likeness)
}

/** What to call a variant in a message. */
export function labelOf(variant: Variant): string {
  const { shape, name } = variant
  const tag = tagTextOf(variant)
  if (name) return name
  if (tag) return `the variant with ${tag}`
  if (shape.kind !== 'object') {
    const [rule] = [...shape.all('format'), ...shape.all('pattern')]
    return rule ? `the ${shape.kind} variant ${rule}` : `the ${shape.kind} variant`
  }
  const { required, mentioned } = fieldsOf(shape)
  const names = [...(required.size > 0 ? required.keys() : mentioned)].slice(0, 3)
  return names.length > 0 ? `the variant with ${names.join(' and ')}` : 'the object variant'
}
