// A scalar that holds its zero value is not sent, so a field that has gone looks like one that is 0, false or empty
// with other data. These rules say when there is evidence that it has gone.
import type { DescField } from '@bufbuild/protobuf'
import { wordsOf } from '../../core/text/words.ts'
import type { WireMessage, WireValue } from '../../wire/protobuf/on-wire.ts'

/** The messages in one place of an answer, over all the items of lists and streams. */
export interface Place {
  now: readonly WireMessage[]
  recorded: readonly WireMessage[]
  /** All the different messages of this type in the contract. */
  samples: readonly WireMessage[]
  /** Those of them that stood in this place, of whichever method's answer. */
  samplesHere: readonly WireMessage[]
  isInList: boolean
}

/** So many different messages of a type, with no exception, show that a field is never zero. */
const ENOUGH_SAMPLES = { text: 5, serial: 3, enum: 10, number: 10, ofOnePlace: 3 }
/** So many numbers and flags do not all turn zero at once. */
const MANY_SCALARS = 3

const IDENTIFYING = /^(id|uid|uuid|guid|key|name|sku|slug|token)$/
/** These count from 1. */
const SERIALS = /^(id|version|revision|term|generation)$/
const PAGING = /^(next|page|cursor|continue|continuation|marker)$/

export const allHave = (messages: readonly WireMessage[], field: DescField): boolean =>
  messages.length > 0 && messages.every((message) => message.has(field))

export const noneHas = (messages: readonly WireMessage[], field: DescField): boolean =>
  !messages.some((message) => message.has(field))

const lastWordOf = ({ name }: DescField): string => wordsOf(name).at(-1) ?? ''

/** The last page has none. */
export const isPaging = ({ name }: DescField): boolean => wordsOf(name).some((word) => PAGING.test(word))

/** The samples that all have a field. A type may be filled in fully in one place, and only in part in others. */
function witnessesOf(field: DescField, { samples, samplesHere }: Place): readonly WireMessage[] {
  if (allHave(samples, field)) return samples
  return samplesHere.length >= ENOUGH_SAMPLES.ofOnePlace && allHave(samplesHere, field) ? samplesHere : []
}

/** The unknown field that has taken the place of one that is gone. A new field beside an empty one is no such thing. */
export function successorOf(field: DescField, place: Place): WireValue | undefined {
  const { now, recorded } = place
  const candidates = now.flatMap((message) => message.unknownLike(field))
  const oldValues = recorded.flatMap((message) => (message.has(field) ? message.valuesOf(field) : []))
  const same = candidates.find(({ bytes }) => oldValues.some((old) => old.bytes.equals(bytes)))
  if (same) return same
  // An unknown value that reads as this very type of message is no coincidence.
  if (field.message && field.fieldKind !== 'map') return candidates.find(({ bytes }) => bytes.length > 0)
  const kind = now[0]?.kindOf(field)
  // A flag that had moved would have come with the same value.
  if (kind === 'list' || kind === 'bool' || isPaging(field)) return undefined
  return witnessesOf(field, place).length > 0 && isOneForOne(place) ? candidates[0] : undefined
}

/** Where more fields have gone than have come, other data is at work. */
function isOneForOne({ now, recorded }: Place): boolean {
  const gone = (recorded[0]?.fieldsSet ?? []).filter((field) => allHave(recorded, field) && noneHas(now, field))
  const come = new Set(now.flatMap(({ unknown }) => unknown.map(({ number }) => number)))
  return gone.length <= come.size
}

/** Why a field that no message has now cannot just be empty. Undefined if it can. */
export function whyRequired(field: DescField, place: Place): string | undefined {
  const { now, recorded, isInList } = place
  const [message] = now
  if (!message || !allHave(recorded, field) || isPaging(field)) return undefined
  const hasAlternative = field.oneof?.fields.some((other) => now.some((each) => each.has(other)))
  if (hasAlternative) return undefined
  if (message.tellsAbsence(field) && !isInList) return 'the recording of this request had it'
  const sampleCount = witnessesOf(field, place).length
  const isRequired = sampleCount > 0 && (message.tellsAbsence(field) || isNeverZero(field, message, sampleCount, place))
  return isRequired ? `every recorded ${message.type.name} in this place had it` : undefined
}

function isNeverZero(field: DescField, message: WireMessage, sampleCount: number, place: Place): boolean {
  const kind = message.kindOf(field)
  const word = lastWordOf(field)
  // `parent_id` is empty for some, and `id` for none.
  const isOwnName = IDENTIFYING.test(word) && (wordsOf(field.name).length === 1 || isNamedAfter(field, message))
  if (kind === 'text') return isOwnName || sampleCount >= ENOUGH_SAMPLES.text || isOtherwiseSame(field, place)
  if (kind === 'enum')
    return sampleCount >= ENOUGH_SAMPLES.enum || /UNSPECIFIED$/.test(field.enum?.values[0]?.name ?? '')
  if (kind !== 'number') return false
  if (isOwnName || (place.now.length > 1 && isOtherwiseSame(field, place))) return true
  return sampleCount >= (SERIALS.test(word) ? ENOUGH_SAMPLES.serial : ENOUGH_SAMPLES.number)
}

const isNamedAfter = ({ name }: DescField, { type }: WireMessage): boolean =>
  wordsOf(type.name).includes(wordsOf(name)[0] ?? '')

/** Whether these are the recorded data still, but for one field. */
function isOtherwiseSame(gone: DescField, { now, recorded }: Place): boolean {
  const restOf = (message: WireMessage): string => {
    const others = message.type.fields.filter((field) => field !== gone && message.has(field))
    return others
      .map((field) => `${field.number}:${message.valuesOf(field).map(({ bytes }) => bytes.toString('hex'))}`)
      .join()
  }
  const old = new Set(recorded.map(restOf))
  return now.map(restOf).every((rest) => rest !== '' && old.has(rest))
}

/** Whether such a message could not be empty with other data, as a count or a page of a list could. */
export function hasSubstance(message: WireMessage): boolean {
  const kinds = message.fieldsSet.filter((field) => !isPaging(field)).map((field) => message.kindOf(field))
  if (kinds.includes('message') || kinds.includes('text')) return true
  return kinds.length >= MANY_SCALARS && !kinds.includes('list')
}
