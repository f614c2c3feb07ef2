import { JsonNumber } from '../../core/json/json.ts'
import { floatOf, render } from '../value.ts'
import { type Filter, wrongInput } from './definition.ts'

const fits64Bits = (digits: string): boolean => BigInt.asIntN(64, BigInt(digits)) === BigInt(digits)

export const conversionFilters: Record<string, Filter> = {
  default: { parameters: ['text'], takesNothing: true, apply: (input, [fallback]) => input ?? fallback },
  toInt: {
    apply(input) {
      if (typeof input === 'string' && /^[+-]?\d+$/.test(input)) return JsonNumber.of(BigInt(input))
      if (input instanceof JsonNumber && input.isInteger) return input
      if (input instanceof JsonNumber && Number.isFinite(input.value))
        return JsonNumber.of(BigInt(Math.trunc(input.value)))
      throw wrongInput('a number, or a string of digits', input)
    },
  },
  toFloat: {
    apply(input) {
      if (typeof input === 'string' && /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(input))
        return floatOf(Number(input))
      if (!(input instanceof JsonNumber)) throw wrongInput('a number, or a string that holds one', input)
      if (input.isInteger && !fits64Bits(input.text)) throw wrongInput('an integer of at most 64 bits', input)
      return floatOf(input.value)
    },
  },
  toString: {
    apply: (input) => render(input instanceof JsonNumber && !input.isInteger ? floatOf(input.value) : input),
  } satisfies Filter as Filter,
}
