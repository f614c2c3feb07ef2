import { entryOf } from '../../../core/collections.ts'
import { JsonNumber } from '../../../core/json/json.ts'
import type { Node } from '../../../openapi/document.ts'
import type { Schemas } from '../../../openapi/schemas.ts'
import { isDataKey } from '../../../traffic/infer/values/map-keys.ts'
import type { AnswerValue } from './value.ts'

/** The key of what a list holds, and of what a map holds under keys that are data. */
const EACH = '\0'

/** How an answer's fields are to be read. */
export interface Reading {
  /** Protobuf does not send a zero, so a field that holds one may as well be gone. */
  zeroIsAbsent: boolean
  /** A schema that was inferred knows which objects are maps. */
  inferred?: { schemas: Schemas; nodes: Node[] }
  /** Its type is whatever the call's was. */
  echoedField?: string
}

/** What the mocks' answers have at one place, all laid over each other. */
export class Shape {
  /** The names that it has in `uses.yaml`. There are several only below the keys of a map. */
  readonly names = new Set<string>()
  readonly types = new Set<string>()
  readonly members = new Map<string, Shape>()
  /** How many objects stood here, and how many of those that hold it had it. */
  #objects = 0
  #holders = 0
  #isMap = false
  #takesAnyType = false

  get name(): string {
    return this.names.values().next().value ?? ''
  }

  add(field: AnswerValue, reading: Reading): this {
    this.names.add(field.name)
    this.types.add(field.type)
    this.#takesAnyType ||= isPlaceholder(field) || field.name === reading.echoedField
    if (field.type === 'object' || field.type === 'element') this.#objects++
    this.#isMap ||= field.type === 'object' && isMapIn(reading)
    const held = new Set<Shape>()
    for (const member of presentIn(field, reading)) {
      const key = this.#keyOf(member)
      held.add(entryOf(this.members, key, () => new Shape()).add(member, below(reading, member)))
    }
    for (const shape of held) shape.#holders++
    return this
  }

  /** The shape of one of a real value's members, if the mocks have it. */
  memberFor(member: AnswerValue): Shape | undefined {
    return this.members.get(this.#keyOf(member))
  }

  /** The members that no object of the mocks lacks, by their keys. */
  alwaysHeld(): [string, Shape][] {
    return [...this.members].filter(([key, shape]) => key !== EACH && shape.#holders === this.#objects)
  }

  /** Null alone says nothing of what else a field may hold. */
  allows({ type }: AnswerValue): boolean {
    return this.#takesAnyType || this.types.has(type) || (this.types.size === 1 && this.types.has('null'))
  }

  /** Each named field below this place, with the keys that lead to it. Parents come first. */
  *fields(keys: readonly string[] = []): Generator<{ shape: Shape; keys: string[] }> {
    for (const [key, shape] of this.members) {
      if (key !== EACH) yield { shape, keys: [...keys, key] }
      yield* shape.fields(key === EACH ? keys : [...keys, key])
    }
  }

  #keyOf({ key, type }: AnswerValue): string {
    const isJson = type !== 'element' && type !== 'attribute'
    return key === undefined || (isJson && (this.#isMap || key.includes('{{') || isDataKey(key))) ? EACH : key
  }
}

const isPlaceholder = ({ value }: AnswerValue): boolean =>
  typeof value === 'string' && /^\{\{((?!\}\}).)*\}\}$/s.test(value)

function isZero({ value }: AnswerValue): boolean {
  if (value instanceof JsonNumber) return value.value === 0
  return value === '' || value === '0' || value === false || (Array.isArray(value) && value.length === 0)
}

export const presentIn = ({ members }: AnswerValue, { zeroIsAbsent }: Pick<Reading, 'zeroIsAbsent'>): AnswerValue[] =>
  zeroIsAbsent ? members.filter((member) => !isZero(member)) : members

function isMapIn({ inferred }: Reading): boolean {
  if (!inferred) return false
  const { schemas, nodes } = inferred
  return schemas.propertyNames(nodes).length === 0 && schemas.below(nodes, EACH).length > 0
}

function below(reading: Reading, { key }: AnswerValue): Reading {
  const { inferred } = reading
  return inferred
    ? { ...reading, inferred: { ...inferred, nodes: inferred.schemas.below(inferred.nodes, key ?? 0) } }
    : reading
}
