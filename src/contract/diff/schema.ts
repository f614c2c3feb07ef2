import { entryOf } from '../../core/collections.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { either } from '../../core/text/words.ts'
import type { Direction } from '../../openapi/schemas.ts'
import type { Allowed } from './allowed.ts'

export type Note = (breaks: boolean, code: string, message: string) => void

/** Whether a change allows fewer values, more values, or both, as another pattern does. */
interface Effect {
  narrows: boolean
  widens: boolean
}

const NARROWS: Effect = { narrows: true, widens: false }
const WIDENS: Effect = { narrows: false, widens: true }

const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems']
const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems']
const RULES = ['format', 'pattern', 'multipleOf', 'uniqueItems', ...UPPER_BOUNDS, ...LOWER_BOUNDS]
/** For these, 0 and false mean the same as leaving the keyword out. */
const OFF_WHEN_FALSY = ['minLength', 'minItems', 'uniqueItems']
/** No schema names this field, so it leads to what `additionalProperties` allows. */
const ANY_OTHER_FIELD = '\0'

function effectOfRule(keyword: string, from: unknown, to: unknown): Effect {
  if (typeof from === 'number' && typeof to === 'number' && keyword !== 'multipleOf') {
    const isLooser = UPPER_BOUNDS.includes(keyword) ? to > from : to < from
    return isLooser ? WIDENS : NARROWS
  }
  if (from === 'int32' && to === 'int64') return WIDENS
  const isSet = (value: unknown): boolean => value !== undefined && value !== false
  return { narrows: isSet(to), widens: isSet(from) }
}

const fieldPlace = (place: string, name: string): string => place + formatJsonPath([name]).slice(1)

/** Null does not count, and a number may have become an integer. */
const shareNoType = (old: Allowed, current: Allowed): boolean =>
  old.types.length > 0 && old.types.every((type) => type === 'null' || (!current.allowsType(type) && type !== 'number'))

/**
 * Compares two schemas. A request breaks when the new one accepts less. A response breaks when it may hold more, or
 * loses a field.
 */
export class SchemaDiff {
  readonly #direction: Direction
  readonly #note: Note
  /** For each old schema, the new ones that it has been compared with. This ends the walk of a recursive schema. */
  readonly #compared = new Map<object, Set<object>>()

  constructor(direction: Direction, note: Note) {
    this.#direction = direction
    this.#note = note
  }

  /** `place` names the value, such as `query limit` or `body $`. */
  compare(old: Allowed, current: Allowed, place: string): void {
    this.#compareTypes(old, current, place)
    const partners = entryOf(this.#compared, old.identity, () => new Set<object>())
    if (shareNoType(old, current) || partners.has(current.identity)) return
    partners.add(current.identity)
    this.#compareValues(old.values, current.values, place)
    for (const keyword of RULES) this.#compareRule(keyword, old.rule(keyword), current.rule(keyword), place)
    this.#compareOpenness(old, current, place)
    this.#compareFields(old, current, place)
    this.#compareVariants(old, current, place)
    this.#compareIfDescribed(old.below(0), current.below(0), `${place}[*]`)
    this.#compareIfDescribed(old.below(ANY_OTHER_FIELD), current.below(ANY_OTHER_FIELD), `${place}.*`)
  }

  #compareIfDescribed(old: Allowed, current: Allowed, place: string): void {
    if (old.isDescribed && current.isDescribed) this.compare(old, current, place)
  }

  #noteEffect({ narrows, widens }: Effect, code: string, message: string): void {
    if (narrows || widens) this.#note(this.#direction === 'request' ? narrows : widens, code, message)
  }

  #compareTypes(old: Allowed, current: Allowed, place: string): void {
    const describe = ({ types }: Allowed): string => either(types) || 'of any type'
    const effect = { narrows: old.allowsTypeBeyond(current), widens: current.allowsTypeBeyond(old) }
    this.#noteEffect(effect, 'type-changed', `${place} was ${describe(old)}, and is ${describe(current)}`)
  }

  #compareValues(old: string[] | undefined, current: string[] | undefined, place: string): void {
    if (old && current) {
      const removed = [...new Set(old)].filter((value) => !current.includes(value))
      const added = [...new Set(current)].filter((value) => !old.includes(value))
      if (removed.length > 0) this.#noteEffect(NARROWS, 'value-removed', `${place} can no longer be ${either(removed)}`)
      if (added.length > 0) this.#noteEffect(WIDENS, 'value-added', `${place} can now be ${either(added)}`)
    } else if (current) {
      this.#noteEffect(NARROWS, 'enum-changed', `${place} is now limited to ${either(current)}`)
    } else if (old) {
      this.#noteEffect(WIDENS, 'enum-changed', `${place} is no longer limited to a list of values`)
    }
  }

  #compareRule(keyword: string, from: unknown, to: unknown, place: string): void {
    if (from === to || (OFF_WHEN_FALSY.includes(keyword) && !from && !to)) return
    const code = keyword === 'format' ? 'format-changed' : 'rule-changed'
    const message = `${place}: ${keyword} was ${from ?? 'not set'}, and is ${to ?? 'not set'}`
    // Clients seldom rely on the bounds of what they receive, but they do parse formats.
    if (this.#direction === 'response' && keyword !== 'format') this.#note(false, code, message)
    else this.#noteEffect(effectOfRule(keyword, from, to), code, message)
  }

  #compareOpenness(old: Allowed, current: Allowed, place: string): void {
    const isClosed = (allowed: Allowed): boolean => allowed.rule('additionalProperties') === false
    if (this.#direction === 'request' && isClosed(current) && !isClosed(old))
      this.#note(true, 'rule-changed', `${place} no longer takes other fields`)
  }

  #compareFields(old: Allowed, current: Allowed, place: string): void {
    const oldNames = old.fieldNames(this.#direction)
    const currentNames = current.fieldNames(this.#direction)
    for (const name of oldNames) {
      const field = fieldPlace(place, name)
      if (currentNames.has(name)) {
        this.#compareRequired(old.required.has(name), current.required.has(name), field)
        this.compare(old.below(name), current.below(name), field)
      } else this.#note(true, 'field-removed', `${field} was removed`)
    }
    for (const name of currentNames) {
      if (oldNames.has(name)) continue
      const isRequired = current.required.has(name)
      const message = `${fieldPlace(place, name)} was added${isRequired ? ', and is required' : ''}`
      this.#note(isRequired && this.#direction === 'request', 'field-added', message)
    }
  }

  /** A field that only one branch of a union requires is not required by the union, so branches are compared too. */
  #compareVariants(old: Allowed, current: Allowed, place: string): void {
    const currentVariants = current.requiredByVariant()
    for (const [variant, before] of old.requiredByVariant()) {
      const after = currentVariants.get(variant)
      if (!after) continue
      for (const name of new Set([...before, ...after])) {
        const isNotedAlready = old.required.has(name) !== current.required.has(name)
        if (isNotedAlready) continue
        this.#compareRequired(before.includes(name), after.includes(name), fieldPlace(place, name), ` in ${variant}`)
      }
    }
  }

  #compareRequired(wasRequired: boolean, isRequired: boolean, field: string, where = ''): void {
    if (wasRequired === isRequired) return
    if (isRequired) this.#noteEffect(NARROWS, 'field-required', `${field} is now required${where}`)
    else this.#noteEffect(WIDENS, 'field-optional', `${field} is now optional${where}`)
  }
}
