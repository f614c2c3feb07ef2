import { fromPlain, type Json, type JsonObject } from '../../../core/json/json.ts'
import { wordsOf } from '../../../core/text/words.ts'
import { isHeartbeat } from '../../../openapi/bodies/events.ts'
import { type Kind, kindsBy, taggedKinds } from '../values/kinds.ts'

/** One kind of item of a stream. */
export interface StreamKind {
  name: string
  /** Completes "the stream lacks". */
  title: string
  condition: JsonObject
  items: Set<Json>
  /** It is only the usual layout among items of one kind, and has no name or tag of its own. */
  isLayout?: boolean
}

const CLOSING_WORDS =
  /^(done|end|ended|eof|stop|complete|completed|finish|finished|close|closed|final|last|summary|result|total|bye)$/
/** With so many streams, a kind that all of them have is no chance. */
const CONSTANT_EVIDENCE = 3

/** JSON values by a tag such as `type` or `done`, or else the last of each stream apart from the rest. */
export function kindsOfValues(streams: Json[][]): Kind[] {
  const objects = streams.flat()
  if (!objects.every((item) => item instanceof Map)) return []
  const tagged = taggedKinds(objects)
  if (tagged.length > 0) return tagged
  const isClosedByFlag = streams.every((stream) =>
    stream.every((item, index) => (item as JsonObject).get('done') === (index === stream.length - 1)),
  )
  return isClosedByFlag ? kindsBy('done', objects) : trailerKinds(streams as JsonObject[][])
}

/** A last item that has little in common with the others, such as one with a total. */
function trailerKinds(streams: JsonObject[][]): Kind[] {
  const lasts = streams.flatMap((stream) => stream.slice(-1))
  const others = streams.flatMap((stream) => stream.slice(0, -1))
  const otherKeys = new Set(others.flatMap((object) => [...object.keys()]))
  const keys = [...(lasts[0]?.keys() ?? [])]
  const own = keys.filter((key) => !otherKeys.has(key) && lasts.every((object) => object.has(key)))
  const [key] = own
  const lacksUsualKey = [...otherKeys].some(
    (each) => !keys.includes(each) && others.every((object) => object.has(each)),
  )
  if (key === undefined || !lacksUsualKey || own.length * 2 <= keys.length) return []
  const hasKey = fromPlain({ required: [key] }) as JsonObject
  return [
    { name: '', description: `no "${key}"`, condition: new Map([['not', hasKey]]), objects: others },
    { name: 'last', description: `"${key}"`, condition: hasKey, objects: lasts },
  ]
}

/**
 * The kinds that every stream must have. A feed of unrelated events has whichever happened, so a kind that each sample
 * had counts only on a further sign: it closes the stream, it is part of one that is closed so, or many samples had it.
 */
export function constantKinds(kinds: readonly StreamKind[], streams: Json[][]): StreamKind[] {
  const countsOf = ({ items }: StreamKind): number[] =>
    streams.map((stream) => stream.filter((item) => items.has(item)).length)
  const isOnlyAt = (kind: StreamKind, position: number): boolean =>
    countsOf(kind).every((count) => count === 1) &&
    streams.every((stream) => kind.items.has(stream.at(position) ?? null))
  const real = kinds.filter(({ name }) => !isHeartbeat(name))
  const always = real.filter((kind) => countsOf(kind).every((count) => count > 0))
  const named = always.filter(({ isLayout }) => !isLayout)
  const closing = named.find((kind) => isOnlyAt(kind, -1) && (streams.length > 1 || hasWord(kind, CLOSING_WORDS)))
  const isOnlyKind = real.filter(({ isLayout }) => !isLayout).length === 1
  if (!closing) return isOnlyKind || streams.length >= CONSTANT_EVIDENCE ? named : []
  if (streams.length > 1) return always
  const busiest = Math.max(...named.map(({ items }) => items.size))
  const isMain = ({ items, isLayout }: StreamKind): boolean =>
    isLayout || (items.size === busiest && (busiest > 1 || named.length === 2))
  // `message_delta` is a part of what `message_stop` closes.
  const isOfFamily = ({ name }: StreamKind): boolean =>
    wordsOf(name)[0] === wordsOf(closing.name)[0] && wordsOf(name).length === 2
  return always.filter((kind) => kind === closing || isOnlyAt(kind, 0) || isMain(kind) || isOfFamily(kind))
}

const hasWord = ({ name }: StreamKind, words: RegExp): boolean => wordsOf(name).some((word) => words.test(word))
