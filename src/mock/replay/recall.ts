import { isJsonNumberText, type Json, JsonNumber, type JsonScalar, mapScalars } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { type Change, mapValues } from '../../formats/values.ts'
import type { RequestScope } from '../scope.ts'

/** A shorter value could be part of another by chance, so it is replaced only where it stands alone. */
const LEAST_EMBEDDED = 6

/** The values that the client has made up this time and that differ from the recorded ones, the longest first. */
const changedValues = ({ clientValues = new Map() }: RequestScope): [recorded: string, current: string][] =>
  [...clientValues].filter(([recorded, current]) => recorded !== current).sort(([a], [b]) => b.length - a.length)

/** Digits must not be taken out of a longer number, nor a short word out of a longer one. */
function patternFor(recorded: string): string {
  if (/^\d+$/.test(recorded)) return `(?<!\\d)${recorded}(?!\\d)`
  return /^\w{1,11}$/.test(recorded) ? `(?<![A-Za-z\\d])${recorded}(?![A-Za-z\\d])` : escapeRegExp(recorded)
}

function replaceAll(text: string, replacements: ReadonlyMap<string, string>): string {
  const present = [...replacements.keys()].filter(
    (recorded) => recorded.length >= LEAST_EMBEDDED && text.includes(recorded),
  )
  if (present.length === 0) return text
  return text.replace(new RegExp(present.map(patternFor).join('|'), 'g'), (found) => replacements.get(found) ?? found)
}

/** A recorded text with the values that the client made up this time. In a link they are percent-encoded. */
export function recallText(text: string, scope: RequestScope): string {
  const changed = changedValues(scope)
  const whole = changed.find(([recorded]) => recorded === text)
  if (whole || changed.length === 0) return whole?.[1] ?? text
  if (!/^(?:<?[a-z][\w+.-]*:\/|<?\/)/i.test(text)) return replaceAll(text, new Map(changed))
  const encoded = changed.flatMap(([recorded, current]) =>
    [recorded, encodeURIComponent(recorded)].map((spelling) => [spelling, encodeURIComponent(current)] as const),
  )
  return replaceAll(text, new Map(encoded))
}

function recallScalar(value: JsonScalar, scope: RequestScope): JsonScalar {
  if (typeof value === 'string') return recallText(value, scope)
  const current = value instanceof JsonNumber ? scope.clientValues?.get(value.text) : undefined
  if (current === undefined) return value
  return isJsonNumberText(current) ? new JsonNumber(current) : current
}

export const recallJson = (json: Json, scope: RequestScope): Json =>
  mapScalars(json, (value) => recallScalar(value, scope))

/** A recorded answer with the values that the client made up this time, wherever it echoed the recorded ones. */
export function recall(response: Message, scope: RequestScope): Message {
  const changed = changedValues(scope)
  if (changed.length === 0) return response
  const change: Change = (value, { part }) => {
    const recalled = recallScalar(value, scope)
    const breaksHeader = (part === 'header' || part === 'cookie') && /\p{Cc}/u.test(String(recalled))
    // Markup is shown whole and then value by value, and only a value is escaped when it is written back.
    return breaksHeader || (part === 'text' && !changed.every(isPlain)) ? undefined : recalled
  }
  return inKeys(mapValues(response, change), changed)
}

const isPlain = ([, current]: [string, string]): boolean => /^[\w.:+/=~-]+$/.test(current)

/** The walk shows no keys, and a map may be keyed by the client's ids. */
function inKeys(response: Message, changed: [string, string][]): Message {
  const asKeys = new Map(changed.filter(isPlain).map(([recorded, current]) => [`"${recorded}":`, `"${current}":`]))
  const text = response.header('content-encoding') ? '' : response.body.toString('latin1')
  const recalled = replaceAll(text, asKeys)
  return recalled === text ? response : response.with({ body: Buffer.from(recalled, 'latin1') })
}
