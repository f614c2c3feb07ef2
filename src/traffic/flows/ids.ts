// Small ids say little by themselves, so they are known by what they are the id of.
import { scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { wordsOf } from '../../core/text/words.ts'
import { type Place, valuesIn } from '../../formats/values.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import { isIdName, isOpaque, isTime, looksLikeId, singular } from '../values.ts'

/** `number` and `issue_no` are ids too. `page_number` then names a page, which no answer gives out. */
const NUMBER_NAME = /(?:^|[_-])(?:number|no|nr)$|[a-z](?:Number|No)$/
const WRAPPERS =
  /^(data|item|result|record|content|value|entry|element|node|edge|object|payload|body|embedded|list|row|hit)$/
export const nounOf = (name: string): string => singular(wordsOf(name).at(-1) ?? '')

/** What a request is about: the last word of its path, or of its gRPC method's name. */
export const subjectOf = (request: Message): string =>
  nounOf(request.segments.findLast((segment) => segment !== '' && !looksLikeId(segment)) ?? '')

/** What an id is the id of, going by where it stands. */
function ownerOf({ part, name, path }: Place, request: Message): string | undefined {
  if (part === 'path') return nounOf(name)
  if (!isIdName(name) && !NUMBER_NAME.test(name)) return undefined
  const words = wordsOf(name)
  if (words.length > 1) return singular(words.at(-2) as string)
  const parent = nounOf(path.filter((step) => typeof step === 'string').at(-2) ?? '')
  return parent === '' || WRAPPERS.test(parent) ? subjectOf(request) : parent
}

const VERSION = 'version'

/** A counter that a client sends back to say which state of a thing it means. */
const isVersion = (text: string, { name, part }: Place): boolean =>
  part !== 'path' &&
  /^[1-9]\d{0,8}$/.test(text) &&
  /^(revision|rev|version|generation|seq|sequence)$/.test(wordsOf(name).at(-1) ?? '')

/** Of the answers that have the same version, the latest is the one that a client goes by. */
export const isVersionKey = (key: string): boolean => key.startsWith(`${VERSION} `)

/** A value that could not be the same by chance is known by itself. A small id is known only with what it is the id of. */
export function idKey(text: string, place: Place, request: Message): string | undefined {
  if (isVersion(text, place)) return `${VERSION} ${text}`
  const isUnique =
    isOpaque(text) ||
    holdsStandIn(text) ||
    (/^\d{9}\d*$/.test(text) && !text.endsWith('000') && !isTime(text)) ||
    /^(etag|if-(none-)?match)$/i.test(place.name) ||
    (/cursor|token/i.test(place.name) && text.length >= 4)
  const owner = isUnique ? '' : ownerOf(place, request)
  return owner === undefined ? undefined : `${/^\d{6}\d*$/.test(text) ? '' : owner} ${text}`
}

/** A value's name, with what it is the id of where it says only "id": `order id`. */
export function fullName(place: Place, request: Message): string {
  if (place.part === 'path') return `${ownerOf(place, request)} id`
  const isBareId = (isIdName(place.name) || NUMBER_NAME.test(place.name)) && wordsOf(place.name).length === 1
  return isBareId ? `${ownerOf(place, request)} ${place.name}` : place.name
}

/** Whether a value is the answer's own: in its Location, in a field at the top, or in a wrapper such as `data.id`. */
export function isAtTop({ part, path }: Place): boolean {
  if (part !== 'json') return part === 'path'
  const [outer, inner, ...deeper] = path
  const isOuterPlain = typeof outer === 'string' && /^\w+$/.test(outer)
  return isOuterPlain && deeper.length === 0 && (inner === undefined || /^\D\w*$/.test(String(inner)))
}

/** Names for a part that something plays, which do not say what kind of thing it is. */
const ROLES =
  /^(parent|child|owner|author|creator|assignee|reviewer|member|sender|recipient|from|to|source|target|subject|variable|input|param|argument)$/

/** An id that an earlier write was answered with. */
export interface GivenId {
  text: string
  /** What it was the id of there. */
  noun: string
  /** That write. */
  request: Message
}

/**
 * Whether a value is an id that the service gave under another name, as `parent: 7` may be `id: 7`. A small number may
 * be the same by chance, so it takes some further sign.
 */
export function isSameId(given: GivenId, place: Place, request: Message, response: Message | undefined): boolean {
  const noun = ownerOf(place, request) ?? nounOf(place.name)
  const namesAnId = place.part === 'path' || isIdName(place.name)
  if (noun === given.noun) return true
  if (!namesAnId && !ROLES.test(noun)) return false
  if (given.text.length >= 4) return true
  const isCallArgument = /^(variable|input|param|argument)$/.test(noun)
  if (isCallArgument && mentions(request, given.noun)) return true
  return (ROLES.test(noun) && !isCallArgument) || (response !== undefined && sharesText(given.request, response))
}

const textsIn = (message: Message): string[] =>
  valuesIn(message, { nested: false }).flatMap(([value, { part }]) =>
    typeof value === 'string' && (part === 'json' || part === 'form') ? value : [],
  )

const mentions = (request: Message, noun: string): boolean =>
  [request.path, ...textsIn(request)].some((text) => wordsOf(text).some((word) => singular(word) === noun))

/** An answer that repeats what a write sent, such as a name, is about the thing that the write made. */
function sharesText(write: Message, response: Message): boolean {
  const sent = new Set(textsIn(write).filter((text) => text.length >= 3))
  return valuesIn(response, { nested: false }).some(([value]) => sent.has(scalarText(value)))
}
