import { JsonNumber, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { ANY } from '../../expr/builtins/json-match.ts'
import { mapValues } from '../../formats/values.ts'
import { hasMarker, MARKER } from '../../hurl/build.ts'
import { holdsStandIn, isRedactedNumber, STAND_INS } from '../../secrets/credentials.ts'
import type { Recorded } from '../recorded.ts'
import { changesByItself } from '../values.ts'

/** The request with `{{any}}` in the place of secrets and of values that change by themselves. */
export function relaxed({ request, time }: Recorded, guessesVolatile = true): Message {
  return mapValues(request, (value, place) => {
    if (place.part === 'path' || value === null) return undefined
    // What holds a nested value is matched as text, where a number has no quotes around it.
    if (place.within) return isRedactedNumber(value, place) ? new JsonNumber(ANY) : undefined
    if (isRedactedNumber(value, place) || (guessesVolatile && changesByItself(value, place, time))) return ANY
    return withWildcards(scalarText(value))
  })
}

const withWildcards = (text: string): string | undefined =>
  holdsStandIn(text) || hasMarker(text) ? text.replace(STAND_INS, ANY).replace(MARKER, ANY) : undefined
