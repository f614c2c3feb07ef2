import { groupBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { type Json, type JsonScalar, scalarText, stringifyJson } from '../../core/json/json.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { Message } from '../../core/message/message.ts'
import { plural } from '../../core/text/words.ts'
import { eventStream } from '../../formats/event-stream.ts'
import { dataIfAny, formatOf } from '../../formats/table.ts'
import { type Place, valuesIn } from '../../formats/values.ts'
import { readTime } from '../../mock/replay/times.ts'
import { STAND_INS } from '../../secrets/credentials.ts'
import { freshKindOf } from '../../traffic/values.ts'

export type Difference = Pick<Diagnostic, 'path' | 'expected' | 'actual'>

export interface Leeway {
  /** A mock gives one answer to reads that differed only in the ids which the service made up for each. */
  allowsOtherIds: boolean
}

type Leaf = [value: JsonScalar, place: Place]

/**
 * The first place where a mock's body says something else than the recorded one did. What a replay changes on purpose
 * does not count: tokens, the keys that sign them, and times.
 */
export function bodyDifference(recorded: Message, replayed: Message, leeway: Leeway): Difference | undefined {
  if (recorded.body.equals(replayed.body)) return undefined
  const wanted = groupBy(leavesOf(recorded), addressOf)
  const given = groupBy(leavesOf(replayed), addressOf)
  if (wanted.size + given.size === 0) return differenceWithoutValues(recorded, replayed)
  for (const path of new Set([...wanted.keys(), ...given.keys()])) {
    const difference = valuesDifference(wanted.get(path) ?? [], given.get(path) ?? [], leeway)
    if (difference) return { path, ...difference }
  }
  return undefined
}

function differenceWithoutValues(recorded: Message, replayed: Message): Difference | undefined {
  const isEmptyAlike = formatOf(recorded) === eventStream || (isKeySet(recorded) && isKeySet(replayed))
  const json = recorded.jsonIfAny()
  if (isEmptyAlike || (json !== undefined && stringifyJson(json) === stringifyJson(replayed.jsonIfAny() ?? null)))
    return undefined
  const describe = (message: Message): string => message.textIfAny() ?? `${plural(message.body.length, 'byte')} of data`
  return { path: 'body', expected: describe(recorded), actual: describe(replayed) }
}

/** A JSON Web Key Set, in which the mock gives out a key of its own. */
function isKeySet(message: Message): boolean {
  const json = message.jsonIfAny()
  const keys = json instanceof Map ? json.get('keys') : undefined
  return Array.isArray(keys) && keys.some((key) => key instanceof Map && key.has('kty'))
}

/** The values of a body, without the texts that only hold other values. */
function leavesOf(message: Message): Leaf[] {
  const { protocol, body, limits } = message
  const headers = message.headers.filter(([name]) => /^content-(type|encoding)$/i.test(name))
  const content = formatOf(message) === eventStream ? { json: wholeEventsOf(message) } : { headers, body }
  const values = valuesIn(new Message({ protocol, limits, ...content }))
  const holders = new Set(values.map(([, { within }]) => within))
  const hasKeys = isKeySet(message)
  return values.filter(
    ([, place]) => place.part !== 'header' && !holders.has(place) && !(hasKeys && place.path[0] === 'keys'),
  )
}

/** A client sees only the events that were ended, and not how their lines were spelt. */
function wholeEventsOf(message: Message): Json {
  const text = message.textIfAny() ?? ''
  const end = Math.max(text.lastIndexOf('\n\n'), text.lastIndexOf('\n\r\n'), 0)
  return dataIfAny(message.with({ body: Buffer.from(`${text.slice(0, end)}\n\n`) })) ?? []
}

/** Compares the values at one address. In a form or in XML there may be several. */
function valuesDifference(wanted: Leaf[], given: Leaf[], leeway: Leeway): Difference | undefined {
  const describe = (leaf: Leaf | undefined): string => (leaf ? scalarText(leaf[0]) : 'no value')
  for (let index = 0; index < Math.max(wanted.length, given.length); index++) {
    const expected = wanted[index]
    const actual = given[index]
    if (!expected || !actual || !saysTheSame(expected, actual, leeway))
      return { expected: describe(expected), actual: describe(actual) }
  }
  return undefined
}

const addressOf = ([, { path, name }]: Leaf): string => `body ${path.length > 0 ? formatJsonPath(path) : name}`.trim()

function saysTheSame([wanted, place]: Leaf, [given]: Leaf, { allowsOtherIds }: Leeway): boolean {
  if (typeof wanted !== typeof given) return false
  if (withoutTokens(wanted) === withoutTokens(given) || (readTime(wanted) && readTime(given))) return true
  const kind = freshKindOf(wanted, place)
  return kind !== undefined && kind === freshKindOf(given, place) && (allowsOtherIds || !kind.startsWith('id '))
}

const JWTS = /\beyJ[\w-]+\.[\w-]+\.[\w-]*/g

const withoutTokens = (value: JsonScalar): string =>
  scalarText(value).replace(JWTS, 'token').replace(STAND_INS, 'token')
