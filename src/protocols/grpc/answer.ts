// Holds the messages of an answer against those that were recorded.
import type { DescField } from '@bufbuild/protobuf'
import type { JsonPath } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { plural } from '../../core/text/words.ts'
import type { WireMessage } from '../../wire/protobuf/on-wire.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import type { Flaw, Recording } from '../answers/flaw.ts'
import { allHave, hasSubstance, isPaging, noneHas, type Place, successorOf, whyRequired } from './evidence.ts'
import { messagesOf, type Samples, samplesOf } from './samples.ts'

/** Stands for every item of a list. */
const ANY_ITEM = 0

interface Comparison {
  samples: Samples
  /** Otherwise the recorded messages answered other requests, and show only what the fields are. */
  isOwn: boolean
}

export function flawsOfAnswer(
  method: RpcMethod,
  answer: Message,
  recording: Recording,
  methods: ReadonlyMap<string, RpcMethod>,
): Flaw[] {
  const { isOwn, ofContract } = recording
  const ofMethod = (): Message[] => ofContract().flatMap((each) => (each.operation === method.name ? each.answer : []))
  const recorded = (isOwn ? recording.answers : ofMethod()).flatMap((each) => messagesOf(each, method))
  const now = messagesOf(answer, method)
  if (method.serverStreams && now.length === 0 && recorded.length > 0 && isOwn)
    return [{ path: [], problem: 'has no message', isUncertain: true }]
  const comparison = { samples: samplesOf(recording, methods), isOwn }
  return flawsAt([], { now, recorded, isInList: method.serverStreams }, comparison)
}

function flawsAt(path: JsonPath, given: Omit<Place, 'samples' | 'samplesHere'>, comparison: Comparison): Flaw[] {
  const [first] = given.now
  // A time of whole seconds has no nanos, a wrapper may hold a zero, and a Struct anything.
  if (!first || given.recorded.length === 0 || first.type.typeName.startsWith('google.protobuf.')) return []
  const { typeName } = first.type
  const names = path.filter((step) => typeof step === 'string')
  const place = {
    ...given,
    samples: comparison.samples.of(typeName),
    samplesHere: comparison.samples.of(typeName, names),
  }
  const empty = comparison.isOwn ? emptied(path, place) : undefined
  if (empty) return [empty]
  return first.type.fields.flatMap((field) => {
    if (noneHas(place.recorded, field)) return []
    const own = [...path, field.jsonName]
    return noneHas(place.now, field)
      ? absent(own, field, place, comparison)
      : flawsInside(own, field, place, comparison)
  })
}

function emptied(path: JsonPath, { now, recorded, samples, isInList }: Place): Flaw | undefined {
  const count = now.filter(({ fieldsSet, unknown }) => fieldsSet.length + unknown.length === 0).length
  const isKnownEmpty = isInList && samples.some(({ fieldsSet }) => fieldsSet.length === 0)
  const [example] = recorded
  if (count === 0 || !example || isKnownEmpty || !recorded.every(hasSubstance)) return undefined
  return {
    path,
    problem: 'is an empty message, where the recording had fields',
    expected: `${example.type.typeName} with ${example.fieldsSet.map(({ jsonName }) => jsonName).join(', ')}`,
    actual: now.length > 1 ? `no field in ${count} of ${plural(now.length, 'message')}` : 'no field',
    isByRecording: true,
  }
}

function flawsInside(path: JsonPath, field: DescField, place: Place, comparison: Comparison): Flaw[] {
  const holdsMessage = (message: WireMessage): boolean => message.holdsMessage(field)
  if (place.now.some(holdsMessage) && !place.samples.some(holdsMessage)) {
    const problem = 'holds a message, where the recording had a text'
    return [{ path, problem, expected: 'a string', actual: 'the bytes of a message', isByRecording: true }]
  }
  const inside = (messages: readonly WireMessage[]): WireMessage[] => messages.flatMap((each) => each.messagesIn(field))
  const isList = field.fieldKind === 'list' || field.fieldKind === 'map'
  const inner = { now: inside(place.now), recorded: inside(place.recorded), isInList: place.isInList || isList }
  return flawsAt(isList ? [...path, ANY_ITEM] : path, inner, comparison)
}

function absent(path: JsonPath, field: DescField, place: Place, { isOwn }: Comparison): Flaw[] {
  const expected = `field ${field.number} of ${field.parent.typeName}`
  const successor = successorOf(field, place)
  if (successor) {
    const actual = `the unknown field ${successor.number} in its place`
    return [{ path, problem: 'seems to have been given another number', expected, actual, isByRecording: true }]
  }
  if (!isOwn) return []
  const reason = whyRequired(field, place)
  if (reason)
    return [{ path, problem: `is absent, though ${reason}`, expected, actual: 'nothing', isByRecording: true }]
  if (!allHave(place.recorded, field) || isPaging(field)) return []
  return [{ path, problem: 'is absent or zero', isUncertain: true }]
}
