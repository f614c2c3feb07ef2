// The values that a client makes up afresh each time that it runs: its ids, nonces and times.
import { entryOf } from '../../core/collections.ts'
import { type JsonScalar, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { wordsOf } from '../../core/text/words.ts'
import { type Place, valuesIn } from '../../formats/values.ts'
import { hasMarker } from '../../hurl/build.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import type { Recorded } from '../recorded.ts'
import { clockTimeOf, isFromClock, isOpaque, isUuid, isVolatileName, snakeName } from '../values.ts'
import { subjectOf } from './ids.ts'
import { deletes, hasSucceeded, isNotFound, isWrite, verbsOf } from './relations.ts'
import { GivenWords, ISO_TIMES, textOf, UUIDS, wordsIn } from './words.ts'

export interface MadeUp {
  text: string
  /** What it is called where it first stands. */
  name: string
  /** An id names one thing, and must be the same each time that it is sent. A reading of the clock need not be. */
  isId: boolean
  /** Whether a case makes it afresh. An id that may be that of something in the service is sent as it was. */
  isFresh: boolean
  /** For a time: the milliseconds from its request to it. */
  offsetMs?: number
  /** The positions in the traffic of the requests that have it. */
  uses: number[]
}

/** One place in which a request has a value. */
interface Use {
  position: number
  recorded: Recorded
  place: Place
}

const EPOCH_TIMES = /(?<!\d)1\d{9}(?:\d{3})?(?![\d.])/g
/** OAuth's and OpenID's own, besides the names that say that a value is for one use. */
const ONE_USE_NAME = /^(state|jti|code challenge|client token|client mutation id)$/
const OWN_ID_NAME = /^(id|uuid|guid|key|pk|sk|ref|reference|(client|external|merchant) (\w+ )?(id|ref|reference|no))$/
const HASH = /^([\da-f]{40}|[\da-f]{64})$/i

/** `learnt` are values that differed when the same flow was recorded before. */
export function findMadeUp(traffic: readonly Recorded[], learnt: ReadonlySet<string> = new Set()): MadeUp[] {
  const words = new GivenWords<true>()
  const uses = new Map<string, Use[]>()
  /** Where the client has put a reading of its own clock, a later time is its own too, even if an answer had the same. */
  const clockPlaces = new Set<string>()
  const note = (text: string, use: Use): void => {
    const { part, name, path } = use.place
    const clockPlace = isFromClock(text, use.recorded.time) ? [part, name, ...path].join(' ') : ''
    const isOwn = uses.has(text) || isSecond(text) || clockPlaces.has(clockPlace) || !words.giverOf(text)
    if (!isOwn) return
    entryOf(uses, text, () => []).push(use)
    if (clockPlace) clockPlaces.add(clockPlace)
  }
  for (const [position, recorded] of traffic.entries()) {
    for (const [value, place] of valuesIn(recorded.request))
      for (const text of candidatesIn(value, place, recorded.time, learnt)) note(text, { position, recorded, place })
    words.noteSent(recorded.request)
    if (recorded.response) words.noteGiven(recorded.response, true)
  }
  const found = [...uses].flatMap(([text, own]) => judge(text, own as [Use, ...Use[]], learnt.has(text)) ?? [])
  return withAllUses(found, traffic)
}

/** The client's clock and the service's may well show the same second. */
const isSecond = (text: string): boolean => /^1\d{9}$/.test(text)

/** The text that a value is the base64 of, if it is. gRPC's bytes fields are written so. */
function encodedText(value: string): string | undefined {
  if (value.length % 4 !== 0 || value.length > 100_000 || !/^[A-Za-z\d+/]{8,}={0,2}$/.test(value)) return undefined
  const text = Buffer.from(value, 'base64').toString()
  return /^[^\p{Cc}\ufffd]+$/u.test(text.replace(/\s/g, ' ')) ? text : undefined
}

const holdsMadeUp = (text: string, now: number): boolean =>
  text.search(UUIDS) >= 0 ||
  [...wordsIn(text), ...(text.match(EPOCH_TIMES) ?? [])].some((word) => isFromClock(word, now))

/** The value itself, or the parts of it, that a machine may have made. */
function candidatesIn(value: JsonScalar, place: Place, now: number, learnt: ReadonlySet<string>): string[] {
  const text = scalarText(value)
  if (text.length < 6 || place.part === 'cookie' || holdsStandIn(text) || hasMarker(text)) return []
  const inside = [
    ...(text.match(UUIDS) ?? []),
    ...(text.match(EPOCH_TIMES) ?? []).filter((time) => isFromClock(time, now)),
    ...[...learnt].filter((word) => text.includes(word)),
  ]
  if (isFromClock(text, now)) return [text]
  if (inside.length > 0) return inside
  const decoded = encodedText(text)
  if (decoded !== undefined && !isForOneUse(place)) return holdsMadeUp(decoded, now) ? [text] : []
  return isOpaque(text) || (isForOneUse(place) && /\d|[a-z][A-Z].*[a-z][A-Z]/.test(text) && text.length >= 8)
    ? [text]
    : []
}

const spoken = (name: string): string => wordsOf(name).join(' ')
const isForOneUse = ({ name, part }: Place): boolean =>
  part !== 'path' && (isVolatileName(name) || ONE_USE_NAME.test(spoken(name)))

/** A wrapper that gives a value's type, such as `{"S": …}`, is passed over. */
const fieldName = ({ name, path }: Place): string =>
  /^([A-Z]{1,2}|\w+Value)$/.test(name) ? String(path.at(-2) ?? name) : name

function judge(text: string, uses: [Use, ...Use[]], isLearnt: boolean): MadeUp | undefined {
  const [{ place, recorded }] = uses
  const found = { text, name: snakeName(place.part === 'path' ? 'id' : fieldName(place)), uses: [] }
  if (isFromClock(text, recorded.time)) {
    const isId = uses.some((use) => use.place.part === 'path' || namesOwnId(use)) && /^\d+$/.test(text)
    return { ...found, isId, isFresh: true, offsetMs: clockTimeOf(text) - recorded.time }
  }
  if (isLearnt || uses.some((use) => isForOneUse(use.place))) return { ...found, isId: true, isFresh: true }
  if (wasThereBefore(text, uses)) return undefined
  const kind = kindOfId(text, uses)
  return kind && { ...found, isId: true, isFresh: kind === 'created' }
}

/** `created` is surely the client's own. `unknown` may be, or may name something that the service had. */
function kindOfId(text: string, uses: readonly Use[]): 'created' | 'unknown' | undefined {
  const isEncoded = encodedText(text) !== undefined
  const isCreated = uses.some((use, index) => namesOwnId(use) && creates(use, uses.slice(0, index)))
  const isRandom = isUuid(text) || (text.length >= 12 && /^[\w-]+$/.test(text) && !HASH.test(text))
  if (isCreated && isRandom && !isEncoded) return 'created'
  if (!isUuid(text) && !isEncoded) return undefined
  const writes = uses.filter(({ recorded }) => isWrite(recorded) && hasSucceeded(recorded))
  // A header that every request has, such as a tenant's id, says where a request goes. One on writes alone is their data.
  const isWritten =
    writes.some((use) => !leadsTheWay(use)) ||
    (writes.length === 1 && uses.length === 1 && writes[0]?.place.part === 'header')
  return isWritten || uses.every((use) => isNotFound(use.recorded)) ? 'unknown' : undefined
}

/** The service has shown it before anything wrote it. */
function wasThereBefore(text: string, [{ recorded, place }]: [Use, ...Use[]]): boolean {
  if (isWrite(recorded) || !hasSucceeded(recorded) || !recorded.response) return false
  return place.part === 'path' || textOf(recorded.response).includes(text)
}

/** In a path, only the last segment of a PUT can bring something into being. Elsewhere it says where a write goes. */
function leadsTheWay({ place, recorded }: Use): boolean {
  const { method, segments } = recorded.request
  if (place.part === 'header' || deletes(recorded)) return true
  return place.part === 'path' && !(method === 'PUT' && place.path[0] === segments.length - 1)
}

/** Whether the value stands as the id of what the request is about, and not of something that it refers to. */
function namesOwnId(use: Use): boolean {
  const { place, recorded } = use
  if (place.part === 'path' || place.part === 'header') return !leadsTheWay(use)
  const name = spoken(fieldName(place))
  const subjects = [subjectOf(recorded.request), verbsOf(recorded.request).at(-1)]
  const isInList = place.path.some((step) => typeof step === 'number')
  const isNested = place.path.length > 1 && verbsOf(recorded.request).length === 1
  // The id of a line's product, or of an order's customer, is not the order's own.
  if (isInList || (isNested && !/^(data|item|doc|record)$/i.test(String(place.path[0])))) return false
  return OWN_ID_NAME.test(name) || subjects.some((subject) => name === `${subject} id`)
}

function creates({ recorded, place }: Use, earlier: readonly Use[]): boolean {
  if (!isWrite(recorded) || !hasSucceeded(recorded)) return false
  if (recorded.response?.status === 201 || earlier.some((use) => isNotFound(use.recorded))) return true
  const verbs = verbsOf(recorded.request)
  return (
    place.part !== 'path' &&
    verbs.length > 1 &&
    verbs.some((verb) => /^(create|put|add|insert|register|new)$/.test(verb))
  )
}

/** A value that is made up is so wherever it stands, also under a name that would not have told. */
function withAllUses(values: MadeUp[], traffic: readonly Recorded[]): MadeUp[] {
  const finder = new MadeUpFinder(values)
  for (const [position, { request }] of traffic.entries())
    for (const value of finder.inRequest(request)) value.uses.push(position)
  return values.filter(({ uses }) => uses.length > 0)
}

/** Finds made-up values in texts, in time that does not grow with their number. */
export class MadeUpFinder {
  readonly #byText: Map<string, MadeUp>
  readonly #pattern: RegExp

  constructor(values: readonly MadeUp[]) {
    this.#byText = new Map(values.map((value) => [value.text, value]))
    const irregular = values
      .filter(({ text }) => !isUuid(text) && !/^1\d{9}(\d{3})?$/.test(text))
      .map(({ text }) => text)
    // Most are looked up whole. Only a few, such as those learnt from a second recording, lie inside other text.
    const embedded = irregular
      .filter((text) => /^[\w-]+$/.test(text))
      .slice(0, 200)
      .sort((a, b) => b.length - a.length)
    const spelt = embedded.map((text) => `(?<![A-Za-z\\d])${escapeRegExp(text)}(?![A-Za-z\\d])`)
    const regular = [UUIDS.source.replaceAll('a-f', 'a-fA-F'), EPOCH_TIMES.source, ISO_TIMES.source]
    this.#pattern = new RegExp([...spelt, ...regular].join('|'), 'g')
  }

  /** A text with each made-up value in it replaced. */
  replace(text: string, replacement: (value: MadeUp) => string): string {
    if (this.#byText.size === 0) return text
    const whole = this.#byText.get(text)
    if (whole) return replacement(whole)
    return text.replace(this.#pattern, (found) => {
      const value = this.#byText.get(found)
      return value ? replacement(value) : found
    })
  }

  inRequest(request: Message): MadeUp[] {
    if (this.#byText.size === 0) return []
    const found = new Set<MadeUp>()
    for (const [value] of valuesIn(request)) this.replace(scalarText(value), (each) => found.add(each) && each.text)
    return [...found]
  }
}
