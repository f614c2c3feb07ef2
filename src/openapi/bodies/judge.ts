import type { Json } from '../../core/json/json.ts'
import type { Limits } from '../../core/limits.ts'
import { lookUp } from '../../core/text/words.ts'
import { describeJson } from '../../expr/schema/describe.ts'
import type { OpenApi } from '../api.ts'
import type { Node } from '../document.ts'
import type { Finding } from '../finding.ts'
import type { Direction } from '../schemas.ts'

/** What a body is checked by. */
export interface Judge {
  api: OpenApi
  direction: Direction
  limits: Limits | undefined
}

/** What the schemas forbid in a value. */
export const violationsOf = ({ api, direction, limits }: Judge, schemas: readonly Node[], value: Json): Finding[] =>
  schemas
    .flatMap((schema) => api.schemas.check(schema, direction, value, limits))
    .map((violation) => ({ ...violation, part: 'body' }))

/** The same, and the fields of an answer that they do not know. */
export function valueFindings(judge: Judge, schemas: readonly Node[], value: Json): Finding[] {
  const added = judge.direction === 'response' ? [...judge.api.schemas.addedFields(schemas, value)] : []
  return [
    ...violationsOf(judge, schemas, value),
    ...added.map(({ path, value: item, span }) => ({ ...addition(describeJson(item), span), path })),
  ]
}

export const addition = (actual: string, span: Finding['span']): Finding => ({
  part: 'body',
  keyword: 'added',
  problem: 'is not in the contract',
  actual,
  span,
})

/** Branches that differ by an element's name, or by the JSON inside a text, look alike to the validator. */
export const isAmbiguity = ({ keyword }: Finding): boolean => keyword === 'oneOf'

/** How strongly a finding suggests that another branch was meant. Any other weighs 1. */
const WEIGHTS: Record<string, number> = { const: 1000, enum: 3, added: 0.001 }

const costOf = (findings: readonly Finding[]): number =>
  findings.reduce((sum, { keyword }) => sum + (lookUp(WEIGHTS, keyword) ?? 1), 0)

/** The outcome of the candidate that fits best. Those after one that fits wholly are not tried. */
export function bestOf<Candidate, Outcome>(
  candidates: readonly Candidate[],
  attempt: (candidate: Candidate) => [Outcome, readonly Finding[]],
): Outcome | undefined {
  let best: { outcome: Outcome; cost: number } | undefined
  for (const candidate of candidates) {
    const [outcome, findings] = attempt(candidate)
    const cost = costOf(findings)
    if (!best || cost < best.cost) best = { outcome, cost }
    if (cost === 0) break
  }
  return best?.outcome
}
