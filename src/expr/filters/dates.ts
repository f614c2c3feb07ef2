import { JsonNumber } from '../../core/json/json.ts'
import { formatDate } from '../date/format.ts'
import { Instant, SECOND } from '../date/instant.ts'
import { addOffset, parseOffset } from '../date/offset.ts'
import { parseDate } from '../date/parse.ts'
import type { Value } from '../value.ts'
import { asText, type Filter, wrongInput } from './definition.ts'

function asDate(input: Value): Instant {
  if (input instanceof Instant) return input
  throw wrongInput('a date', input, typeof input === 'string' ? 'put toDate "<format>" before it' : undefined)
}

const daysAfterNow = (input: Value): bigint =>
  (asDate(input).nanoseconds - Instant.now().nanoseconds) / (86_400n * SECOND)

export const dateFilters: Record<string, Filter> = {
  toDate: {
    parameters: ['text'],
    apply(input, [format]) {
      const date = parseDate(asText(input), asText(format))
      if (!date) throw wrongInput(`a date in the format "${asText(format)}"`, input)
      return date
    },
  },
  dateFormat: { parameters: ['text'], apply: (input, [format]) => formatDate(asDate(input), asText(format)) },
  dateAdd: {
    parameters: ['text'],
    prepare: (offset) => offset === undefined || parseOffset(offset),
    apply: (input, [offset]) => addOffset(asDate(input), parseOffset(asText(offset))),
  },
  daysAfterNow: { apply: (input) => JsonNumber.of(daysAfterNow(input)) },
  daysBeforeNow: { apply: (input) => JsonNumber.of(-daysAfterNow(input)) },
}
