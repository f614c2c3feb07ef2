import { clip } from '../../../core/text/words.ts'
import { neverFits } from '../schema/disjoint.ts'
import { isSame } from '../schema/same.ts'
import { ANYTHING, anyOf, type Condition, not, remembered, Schema } from '../schema/schema.ts'
import { isAnything, listedIn, type Shape } from '../schema/shape.ts'
import { type Comparer, type Comparison, type Result, turned } from './comparison.ts'

const MOST_COMBINED = 6

const asUnion = remembered(({ test, met, unmet }: Condition) =>
  anyOf([Schema.allOf([test, met]), Schema.allOf([not(test), unmet])]),
)

/**
 * Compares `if` and the `dependent` keywords. They are taken one at a time, since as unions twenty of them would make
 * a million variants.
 */
export function* compareConditions(comparer: Comparer, old: Shape, current: Shape): Iterable<Result> {
  const [sent, received] = turned(comparer, old, current)
  const [own, demanded] = [sent.all('condition'), received.all('condition')]
  const unpaired = own.filter(({ test }) => !demanded.some((other) => isSame(test, other.test)))
  for (const condition of demanded) {
    const partners = own.filter(({ test }) => isSame(test, condition.test))
    // Where the test itself has changed, the differences of the branches would mislead.
    const isRewritten = partners.length === 0 && !condition.trigger && unpaired.some(({ trigger }) => !trigger)
    for (const branch of ['met', 'unmet'] as const)
      yield* compareBranch(comparer, sent, { condition, branch, partners, isRewritten })
  }
  const change = comparer.oldSends ? 'removed' : 'added'
  for (const condition of unpaired)
    yield {
      id: 'condition-changed',
      verdict: 'compatible',
      text: `: the rule for when ${testOf(condition)} was ${change}`,
    }
}

interface Branch {
  condition: Condition
  branch: 'met' | 'unmet'
  /** The sender's conditions with the same test. */
  partners: Condition[]
  isRewritten: boolean
}

function compareBranch(
  comparer: Comparer,
  sent: Shape,
  { condition, branch, partners, isRewritten }: Branch,
): Result[] {
  const demand = condition[branch]
  if (isAnything(demand) || partners.some((partner) => isSame(partner[branch], demand))) return []
  if (branch === 'met' && neverFits(sent, condition.test)) return []
  const affected = Schema.allOf([sent.unconditional, branch === 'met' ? condition.test : not(condition.test)])
  const expected = Schema.allOf([affected, demand])
  // Together, the sender's other conditions may come to the same.
  const own = sent.all('condition')
  const unless = (): Comparison[] =>
    own.length > partners.length && own.length <= MOST_COMBINED
      ? [comparer.values(...turned(comparer, Schema.allOf([affected, ...own.map(asUnion)]), expected))]
      : []
  const when = `${branch === 'met' ? 'when' : 'unless'} ${testOf(condition)}`
  if (isRewritten)
    return [{ id: 'condition-changed', verdict: 'undecided', text: `: the rule for ${when} has changed`, unless }]
  const promise = partners[0]?.[branch] ?? ANYTHING
  const sides = turned(comparer, Schema.allOf([affected, promise]), expected)
  return [{ to: comparer.values(...sides), step: '', scope: ` ${when}`, unless }]
}

/** A test in words, as far as it is about the values of fields. */
function testOf({ test, trigger }: Condition): string {
  if (trigger !== undefined) return `${trigger} is there`
  const fields = test.closure.flatMap(({ rules }) => [...(rules.properties ?? [])])
  const clauses = fields.flatMap(([name, { closure }]) => {
    const values = listedIn(closure)
    return values ? `${name} is ${[...values.keys()].join(' or ')}` : []
  })
  return clip(clauses.join(' and '), 100) || 'its "if" holds'
}
