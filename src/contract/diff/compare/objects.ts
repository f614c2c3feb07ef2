import { verdictOf } from '../change.ts'
import { fieldsOf, maySend } from '../schema/fields.ts'
import { fieldStep } from '../schema/read.ts'
import type { Home, Schema } from '../schema/schema.ts'
import { isAnything, isNothing, type Shape } from '../schema/shape.ts'
import { type Comparer, type Difference, judged, NARROWS, type Result, turned, WIDENS } from './comparison.ts'
import { compareFieldNames, compareOtherFields } from './other-fields.ts'

export function* compareObjects(comparer: Comparer, old: Shape, current: Shape): Iterable<Result> {
  yield* compareOtherFields(comparer, old, current)
  yield* compareFieldNames(comparer, old, current)
  for (const name of new Set([...fieldsOf(old).mentioned, ...fieldsOf(current).mentioned]))
    yield* new FieldComparison(comparer, old, current, name).results()
}

/** The home of a part, if the other version has a part from the same component. Otherwise the heir has changed. */
const sharedHome = (part: Schema | undefined, other: Shape): Home | undefined =>
  part?.home?.name !== undefined && other.parts.some(({ home }) => home?.name === part.home?.name)
    ? part.home
    : undefined

class FieldComparison {
  readonly #comparer: Comparer
  readonly #old: Shape
  readonly #current: Shape
  readonly #name: string

  constructor(comparer: Comparer, old: Shape, current: Shape, name: string) {
    this.#comparer = comparer
    this.#old = old
    this.#current = current
    this.#name = name
  }

  results(): Result[] {
    const [wasDescribed, isDescribed] = [this.#old, this.#current].map((shape) => this.#isIn(shape, 'described'))
    if (this.#comparer.isProof || wasDescribed === isDescribed) return [...this.#presence(), ...this.#value()]
    return isDescribed ? this.#added() : this.#removed()
  }

  #isIn(shape: Shape, group: 'described' | 'required' | 'hidden'): boolean {
    return fieldsOf(shape)[group].has(this.#name)
  }

  #isSent(): boolean {
    const [sent] = turned(this.#comparer, this.#old, this.#current)
    return maySend(sent, this.#name) && (this.#comparer.isProof || !this.#isIn(sent, 'hidden'))
  }

  #value(): Result[] {
    if (!this.#isSent()) return []
    const [from, to] = [this.#old.field(this.#name), this.#current.field(this.#name)]
    if (this.#comparer.isProof && isAnything(to)) return []
    return [{ to: this.#comparer.values(from, to), step: fieldStep(this.#name) }]
  }

  #presence(): Difference[] {
    const [was, is] = [this.#old, this.#current].map((shape) => fieldsOf(shape).required.get(this.#name))
    if (Boolean(was) === Boolean(is)) return []
    const differences = is
      ? judged(this.#comparer, NARROWS, 'field-required', ' is now required')
      : judged(this.#comparer, WIDENS, 'field-optional', ' is now optional')
    const home = is ? sharedHome(is, this.#old) : sharedHome(was, this.#current)
    return differences.map((difference) => ({ ...difference, field: this.#name, home }))
  }

  /** A client loses what it read, or what it sent is no longer heeded, even if no validator would object. */
  #removed(): Result[] {
    const name = this.#name
    const isHidden = this.#isIn(this.#current, 'hidden')
    const left = this.#current.field(name)
    const isStillDescribed = !isHidden && !isAnything(left) && !isNothing(left)
    if (isStillDescribed) return [...this.#presence(), ...this.#value()]
    const mark = this.#comparer.oldSends ? 'read-only' : 'write-only'
    const home = sharedHome(fieldsOf(this.#old).described.get(name), this.#current)
    return [
      {
        id: 'field-removed',
        verdict: 'breaking',
        text: isHidden ? ` is now ${mark}` : ' was removed',
        field: name,
        home,
      },
    ]
  }

  #added(): Result[] {
    const { oldSends } = this.#comparer
    const name = this.#name
    const [wasRequired, isRequired] = [this.#isIn(this.#old, 'required'), this.#isIn(this.#current, 'required')]
    const home = sharedHome(fieldsOf(this.#current).described.get(name), this.#old)
    const added = (breaks: boolean, text: string): Difference => ({
      id: 'field-added',
      verdict: verdictOf(breaks),
      text,
      field: name,
      home,
    })
    const before = this.#old.field(name)
    if (!oldSends && isNothing(before)) return [added(true, ' was added, where no such field was allowed')]
    const value = oldSends || !isAnything(before) ? this.#value() : []
    if (wasRequired) return [added(false, ' is now described'), ...this.#presence(), ...value]
    return [added(isRequired && oldSends, isRequired ? ' was added, and is required' : ' was added'), ...value]
  }
}
