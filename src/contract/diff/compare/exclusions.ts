import { lazy } from '../../../core/lazy.ts'
import { neverFits } from '../schema/disjoint.ts'
import { isSame } from '../schema/same.ts'
import { anyOf, Schema } from '../schema/schema.ts'
import type { Variant } from '../schema/variants.ts'
import { type Comparer, type Difference, notCompared, turned } from './comparison.ts'

/** Each proof about a `not` inside a `not` has more parts than the last, so they must end somewhere. */
const MOST_PARTS = 50

/** Checks that nothing which is sent for a variant fits the receiver's `not`, or a second branch of its `oneOf`. */
export function* compareExclusions(comparer: Comparer, old: Variant, current: Variant): Iterable<Difference> {
  const [sent, received] = turned(comparer, old, current)
  if (received.isVague) yield notCompared('what its "unevaluated" keyword applies to depends on the value')
  const ruledOut = lazy(() => [...sent.forbidden, ...sent.rivals()])
  const anyRuledOut = lazy(() => anyOf(ruledOut()))
  const doubtAbout = (refused: Schema): Pick<Difference, 'verdict' | 'unless' | 'provenBy'>[] => {
    if (neverFits(sent.shape, refused) || ruledOut().some((own) => isSame(own, refused))) return []
    const overlap = Schema.allOf([sent.shape.schema, refused])
    const unless = () => (sent.shape.parts.length > MOST_PARTS ? [] : [comparer.proof(overlap, anyRuledOut())])
    return [{ verdict: 'undecided', unless, provenBy: comparer.proof(sent.shape.schema, refused) }]
  }
  for (const doubt of received.forbidden.flatMap(doubtAbout)) {
    const isNew = sent.forbidden.length === 0
    const verdict = isNew && ruledOut().length === 0 ? 'breaking' : doubt.verdict
    const change = comparer.oldSends ? 'was added' : 'was removed'
    yield { ...doubt, id: 'exclusion-changed', verdict, text: `: its "not" ${isNew ? change : 'has changed'}` }
  }
  const text = comparer.oldSends
    ? ' may now fit two variants of its oneOf, which refuses that'
    : ' may now fit two variants of the old oneOf, which refused that'
  for (const doubt of received.rivals().flatMap(doubtAbout)) yield { ...doubt, id: 'variants-overlap', text }
}
