import { JsonNumber } from '../../core/json/json.ts'
import { plural } from '../../core/text/words.ts'
import { NodeSet, Redirect, type Value } from '../value.ts'
import { type Filter, wrongInput } from './definition.ts'

function itemAt(input: Value, index: number): Value {
  if (!Array.isArray(input)) throw wrongInput('a list', input)
  const item = input.at(index)
  if (item === undefined)
    throw wrongInput(`a list of at least ${plural(index < 0 ? -index : index + 1, 'item')}`, input)
  return item
}

export const listFilters: Record<string, Filter> = {
  count: {
    apply(input) {
      if (Array.isArray(input) || Buffer.isBuffer(input)) return JsonNumber.of(input.length)
      if (input instanceof NodeSet) return JsonNumber.of(input.size)
      throw wrongInput('a list, bytes or a node set', input)
    },
  },
  first: { apply: (input) => itemAt(input, 0) },
  last: { apply: (input) => itemAt(input, -1) },
  nth: { parameters: ['integer'], apply: (input, [index]) => itemAt(input, (index as JsonNumber).value) },
  location: {
    apply(input) {
      if (input instanceof Redirect) return input.location
      throw wrongInput('one item of the redirects query', input)
    },
  },
}
