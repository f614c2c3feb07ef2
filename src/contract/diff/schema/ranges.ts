import { fieldsOf, isClosed } from './fields.ts'
import { remembered } from './schema.ts'
import { isNothing, type Shape } from './shape.ts'

/** One end of a range. For an upper end the value is negated, so that greater always means tighter. */
export interface Bound {
  value: number
  isExclusive: boolean
}

export interface End {
  /** The tightest keyword, as it is written. */
  written?: Bound & { keyword: string; shown: number }
  /** Where the values really end, given the other rules: above 0, integers begin at 1. */
  real: Bound
}

const KEYWORDS = {
  number: [
    ['minimum', 'exclusiveMinimum'],
    ['maximum', 'exclusiveMaximum'],
  ],
  string: [['minLength'], ['maxLength']],
  array: [['minItems'], ['maxItems']],
  object: [['minProperties'], ['maxProperties']],
  boolean: [[], []],
  null: [[], []],
} as const

export const isTighter = (one: Bound, other: Bound): boolean =>
  one.value > other.value || (one.value === other.value && one.isExclusive && !other.isExclusive)

/** The lowest and the highest value of a format such as `int32`. */
export function integerRangeOf(format: string): [number, number] | undefined {
  const [, unsigned, bits] = /^(u?)int(8|16|32|64)$/.exec(format) ?? []
  if (!bits) return undefined
  const size = 2 ** Number(bits)
  return unsigned ? [0, size - 1] : [-size / 2, size / 2 - 1]
}

export const isInteger = (shape: Shape): boolean =>
  shape.all('isInteger').length > 0 || shape.all('multipleOf').some(Number.isInteger)

/** The two ends of a number's value, or of the size of a text, list or object. */
export const rangeOf: (shape: Shape) => [lower: End, upper: End] = remembered((shape) => {
  const [lower, upper] = KEYWORDS[shape.kind]
  const [least, most] = impliedRange(shape)
  return [endOf(shape, lower, 1, least), endOf(shape, upper, -1, most)]
})

type BoundKeyword = (typeof KEYWORDS)[keyof typeof KEYWORDS][number][number]

function endOf(shape: Shape, keywords: readonly BoundKeyword[], sign: number, implied: number): End {
  let written: End['written']
  for (const keyword of keywords) {
    for (const shown of shape.all(keyword)) {
      const bound = { keyword, shown, value: sign * shown, isExclusive: keyword.startsWith('exclusive') }
      if (!written || isTighter(bound, written)) written = bound
    }
  }
  const given = { value: sign * implied, isExclusive: false }
  const real = written && isTighter(written, given) ? written : given
  if (shape.kind !== 'number' || !isInteger(shape) || Math.abs(real.value) > Number.MAX_SAFE_INTEGER)
    return { written, real }
  const step = Math.max(1, ...shape.all('multipleOf').filter(Number.isInteger))
  const steps = real.isExclusive ? Math.floor(real.value / step) + 1 : Math.ceil(real.value / step)
  return { written, real: { value: steps * step, isExclusive: false } }
}

function impliedRange(shape: Shape): [number, number] {
  if (shape.kind === 'number') {
    const ranges = shape.all('format').map(integerRangeOf)
    return ranges.find((range) => range !== undefined) ?? [-Infinity, Infinity]
  }
  if (shape.kind === 'object') {
    const { required, mentioned } = fieldsOf(shape)
    return [required.size, isClosed(shape) ? mentioned.size : Infinity]
  }
  if (shape.kind !== 'array') return [0, Infinity]
  const positions = Array.from({ length: shape.tupleLength + 1 }, (_, index) => index)
  const least = Math.max(0, ...shape.all('contains').map(({ least }) => least))
  return [least, positions.find((index) => isNothing(shape.item(index))) ?? Infinity]
}

/** Whether no value is both above the one's lower end and below the other's upper end. */
export function liesAbove(one: Shape, other: Shape): boolean {
  const [lower, upper] = [rangeOf(one)[0].real, rangeOf(other)[1].real]
  return lower.value > -upper.value || (lower.value === -upper.value && (lower.isExclusive || upper.isExclusive))
}

const MOST_COUNTED = 256

/** Every value that a number could have, if its range holds few. */
export function countedValuesOf(shape: Shape): number[] | undefined {
  if (shape.kind !== 'number') return undefined
  const [lower, upper] = rangeOf(shape)
  const width = -upper.real.value - lower.real.value
  if (width !== 0 && !(isInteger(shape) && width < MOST_COUNTED)) return undefined
  return Array.from({ length: width + 1 }, (_, index) => lower.real.value + index)
}
