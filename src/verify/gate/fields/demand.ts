import { isWithin } from '../../../contract/uses/fields.ts'
import { type FieldUse, isFreed } from '../../../contract/uses/file.ts'
import { entryOf, uniqueBy } from '../../../core/collections.ts'
import type { Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../../core/message/message.ts'
import { either } from '../../../core/text/words.ts'
import type { Expected, MockedAnswer } from '../mocks/reliance.ts'
import { presentIn, Shape } from './shape.ts'
import { type AnswerValue, bodiesOf, headerValueOf } from './value.ts'

export type ExpectedAnswer = MockedAnswer & { expected: Expected }

export const MOCKED_FIELD = 'mocked-field'

const HINT = 'the consumer mocks it; if its tests can do without, "bothways exec --probe -- <its tests>" frees it'

/** Headers and a body, each with a shape of its own. */
interface Shapes {
  headers: Shape
  body: Shape
}

function shapesOf(answers: readonly ExpectedAnswer[]): Shapes {
  const shapes = { headers: new Shape(), body: new Shape() }
  for (const { expected } of answers) {
    shapes.headers.add(expected.headers, { zeroIsAbsent: false })
    for (const body of expected.bodies) shapes.body.add(body, expected.reading)
  }
  return shapes
}

const fieldsIn = ({ headers, body }: Shapes): { shape: Shape; keys: string[] }[] => [
  ...body.fields(),
  ...headers.fields(),
]

/** Tells apart the fields of one answer, whatever the keys of its maps. */
const idOf = ({ shape, keys }: { shape: Shape; keys: string[] }): string => JSON.stringify([shape.name.charAt(0), keys])

export const fieldIdsOf = (answers: readonly ExpectedAnswer[]): string[] => fieldsIn(shapesOf(answers)).map(idOf)

/** What the mocks answer to one operation with one outcome, and how much of it the provider has shown. */
export class Demand {
  /** From `uses.yaml`. */
  use: FieldUse | undefined
  isMet = false
  /** Each with its number. */
  readonly #answers: Map<ExpectedAnswer, number>
  readonly #all: Shapes
  readonly #byAnswers = new Map<string, Shapes>()
  readonly #shown = new Set<Shape>()
  /** What the cases of this operation have marked with `# @optional`. */
  readonly #optional = new Set<string>()

  constructor(answers: ExpectedAnswer[], use: FieldUse | undefined) {
    this.#answers = new Map(answers.map((answer, at) => [answer, at]))
    this.use = use
    this.#all = shapesOf(answers)
  }

  /** Every field of the mocks, with whether the provider is free to drop it. */
  fields(): { keys: string[]; name: string; isFreed: boolean; isShown: boolean }[] {
    return fieldsIn(this.#all).map(({ shape, keys }) => ({
      keys,
      name: shape.name,
      isFreed: this.#isFreed(shape),
      isShown: this.#shown.has(shape),
    }))
  }

  /** The fields that are relied on, and that the provider has not shown. */
  unchecked(): string[] {
    const demanded = new Set(fieldIdsOf([...this.#answers.keys()].filter(({ expected }) => expected.isDemanded)))
    return fieldsIn(this.#all)
      .filter((field) => demanded.has(idOf(field)))
      .filter(({ shape }) => !this.#shown.has(shape) && !this.#mayLack(shape, [...this.#optional]))
      .map(({ shape }) => shape.name)
  }

  /**
   * Holds a real answer against `own`, the mocks' answers to its request. What none of those lacks must be in it, in
   * every item of a list, and a field must have a type that some mock of the operation gives it.
   */
  check(response: Message, own: readonly ExpectedAnswer[], optional: readonly string[]): Diagnostic[] {
    this.isMet = true
    for (const name of optional) this.#optional.add(name)
    const [{ mock, field, operation, expected }] = own as [ExpectedAnswer]
    const key = own.map((answer) => this.#answers.get(answer)).join()
    const shapes = entryOf(this.#byAnswers, key, () => shapesOf(own))
    const hasFields = this.#all.body.types.size > 0
    const bodies = hasFields ? bodiesOf(response, mock.pattern.rpc) : []
    const faults: Fault[] = []
    const walk = { faults, optional, zeroIsAbsent: expected.reading.zeroIsAbsent, shown: new Set<Shape>() }
    this.#compare(headerValueOf(response), this.#all.headers, shapes.headers, walk)
    for (const body of bodies) this.#compare(body, this.#all.body, shapes.body, walk)
    // The events of a stream are of many kinds, so there a field need only be in one of them.
    const { isStream } = expected
    if (bodies.length === 0 && !isStream && own.every((each) => each.expected.bodies.length > 0))
      faults.push({
        shape: this.#all.body,
        actual: response.body.length > 0 ? response.mediaType || 'a body' : undefined,
      })
    for (const shape of walk.shown) this.#shown.add(shape)
    const real = faults.filter(({ shape, actual }) => !(isStream && actual === undefined && walk.shown.has(shape)))
    return uniqueBy(real, ({ shape }) => shape).map((fault) => describe(fault, operation, field))
  }

  #compare(real: AnswerValue, all: Shape, own: Shape | undefined, walk: Walk): void {
    if (!all.allows(real)) {
      if (real.type !== 'null' || !this.#mayLack(all, walk.optional))
        walk.faults.push({ shape: all, actual: real.type })
      return
    }
    walk.shown.add(all)
    const keys = new Set(real.members.map(({ key }) => key))
    const holdsMembers = real.type === 'object' || real.type === 'element'
    for (const [key] of holdsMembers ? (own?.alwaysHeld() ?? []) : []) {
      const shape = all.members.get(key)
      if (shape && !keys.has(key) && !this.#mayLack(shape, walk.optional)) walk.faults.push({ shape })
    }
    for (const member of presentIn(real, walk)) {
      const shape = all.memberFor(member)
      if (shape) this.#compare(member, shape, own?.memberFor(member), walk)
    }
  }

  #mayLack(shape: Shape, optional: readonly string[]): boolean {
    return this.#isFreed(shape) || optional.some((outer) => isWithin(shape.name, outer))
  }

  #isFreed({ names }: Shape): boolean {
    return this.use !== undefined && [...names].every((name) => isFreed(this.use, name))
  }
}

/** Without `actual`, the field is missing. */
interface Fault {
  shape: Shape
  actual?: string
}

interface Walk {
  faults: Fault[]
  optional: readonly string[]
  shown: Set<Shape>
  zeroIsAbsent: boolean
}

const TYPE_TEXTS: Record<string, string> = { element: 'XML', attribute: 'a value' }

const typeText = (type: string): string => TYPE_TEXTS[type] ?? type

function describe({ shape, actual }: Fault, operation: string, field: ExpectedAnswer['field']): Diagnostic {
  const { name, types } = shape
  const path = name.startsWith('header') ? name : `body ${name}`.trim()
  const steps = Array.from(name.matchAll(/\.(\w+)|\[\*\]|\['(.*?)'\]/g), ([, plain, odd]) => plain ?? odd ?? 0)
  return {
    code: MOCKED_FIELD,
    message: `response of ${operation}: ${path} ${actual === undefined ? 'is missing' : 'has the wrong type'}`,
    span: field.nearest(name.startsWith('$') ? ['json', ...steps] : []).keySpan,
    blame: 'provider',
    path,
    expected: either(Array.from(types, typeText)),
    actual: actual === undefined ? 'nothing' : typeText(actual),
    hint: actual === undefined ? HINT : "the consumer's mocks never give it this type",
  }
}
