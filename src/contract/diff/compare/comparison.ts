import type { ChangeId, Verdict } from '../change.ts'
import { Claim } from '../schema/claim.ts'
import type { Home, Schema } from '../schema/schema.ts'
import type { Shape } from '../schema/shape.ts'
import type { Variant } from '../schema/variants.ts'

/** Other ways to show that nothing breaks. If one of them holds, what was found does not count. */
export type Excuses = () => Iterable<Claim>

/** A difference at one value. */
export interface Difference {
  id: ChangeId
  verdict: Verdict
  /** What follows the value's place in a message, such as ` was removed`. */
  text: string
  /** The field that it is about. */
  field?: string
  /** The component whose change it is, where that is not the one being compared but one that this inherits from. */
  home?: Home
  unless?: Excuses
  /** If this holds, what is undecided does break. */
  provenBy?: Claim
}

/** Leads to the comparison of a field, an item or a variant. */
export interface Link {
  to: Comparison
  /** Such as `.name` or `[*]`. Empty for the same value. */
  step: string
  /** Which of the values it is about, such as ` in Card`. */
  scope?: string
  unless?: Excuses
}

export type Result = Difference | Link

export const isLink = (result: Result): result is Link => 'to' in result

/** Compares an old and a new schema, one level deep. It holds if nothing breaks there or further down. */
export class Comparison extends Claim {
  readonly home: Home | undefined
  #results: Result[] | (() => Iterable<Result>)

  constructor(compare: () => Iterable<Result>, home?: Home) {
    super()
    this.#results = compare
    this.home = home
  }

  get results(): Result[] {
    if (typeof this.#results === 'function') this.#results = [...this.#results()]
    return this.#results
  }

  protected override *needs(): Iterable<Iterable<Claim>> {
    for (const result of this.results) {
      if (!isLink(result) && result.verdict !== 'compatible') yield result.unless?.() ?? []
    }
    for (const link of this.results.filter(isLink)) yield candidatesOf(link)
  }
}

function* candidatesOf({ to, unless }: Link): Iterable<Claim> {
  yield to
  yield* unless?.() ?? []
}

/** One version of a schema, with its variants. */
export interface Version {
  schema: Schema
  variants: Variant[]
}

/** What the rules for each kind of value need from whoever runs them. */
export interface Comparer {
  /** True for a request, which an old client sends. False for a response, which the new service sends. */
  readonly oldSends: boolean
  /** Whether it only asks which values fit, so that a removed field is no fault by itself. */
  readonly isProof: boolean
  values(old: Schema, current: Schema): Comparison
  variants(old: Variant, current: Variant): Comparison
  shapes(old: Shape, current: Shape): Comparison
  /** That whatever is sent for one schema fits another. */
  proof(sent: Schema, received: Schema): Claim
}

/** Turns the old and the new into the sent and the received, and back. */
export const turned = <Side>({ oldSends }: Comparer, one: Side, other: Side): [Side, Side] =>
  oldSends ? [one, other] : [other, one]

/** Whether the new schema takes fewer values than the old, or more. It may do both. Undefined if that cannot be told. */
export interface Effect {
  narrows: boolean | undefined
  widens: boolean | undefined
}

export const NARROWS: Effect = { narrows: true, widens: false }
export const WIDENS: Effect = { narrows: false, widens: true }

/** The difference for a change, unless it changes nothing. */
export function judged(comparer: Comparer, { narrows, widens }: Effect, id: ChangeId, text: string): Difference[] {
  if (narrows === false && widens === false) return []
  const [harms] = turned(comparer, narrows, widens)
  if (harms === undefined) return [{ id, verdict: 'undecided', text }]
  return [{ id, verdict: harms ? 'breaking' : 'compatible', text }]
}

/** The words for a keyword that has changed. */
export const wasAndIs = (keyword: string, from: unknown[], to: unknown[]): string =>
  `: ${keyword} was ${from.join(' and ') || 'not set'}, and is ${to.join(' and ') || 'not set'}`

export const notCompared = (cause: string): Difference => ({
  id: 'not-compared',
  verdict: 'undecided',
  text: ` has changed, but ${cause}`,
})
