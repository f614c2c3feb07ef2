// Ids and tokens often travel inside other text: a link, a query, a page. Here they are found as words.
import type { Message } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { percentDecode } from '../../core/url/url.ts'
import { isOpaque } from '../values.ts'

export const UUIDS = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi

const WORDS = /[\w-]{8}[\w-]{0,2000}/g
export const ISO_TIMES = /\d{4}-\d\d-\d\dT[\d:.]{5,20}Z?/g
/** A larger body is searched for words only this far. */
const MOST_SEARCHED = 1024 * 1024
/** A value that is no one word, such as base64, is looked for in this many of the latest answers. */
const RECENT_ANSWERS = 20

/** Two times of one day begin alike, and neither was copied from the other. */
const START_OF_TIME = /^\d{4}-\d\d-\d\d(T\d\d)?$/

/** Long and mixed enough to be no word of a language. This is less sure than `isOpaque`, and enough to follow it. */
const isToken = (word: string): boolean =>
  isOpaque(word) || (word.length >= 20 && /[a-z]/.test(word) && (word.match(/[A-Z\d]/g)?.length ?? 0) > word.length / 4)

/** A text with each of its tokens replaced, unless `replace` gives nothing for it. A UUID counts inside a longer word too. */
export const replaceTokens = (text: string, replace: (token: string) => string | undefined): string =>
  text.length < 8 || text.length > MOST_SEARCHED
    ? text
    : text.replace(WORDS, (word) => {
        if (!isToken(word) || START_OF_TIME.test(word)) return word
        return replace(word) ?? word.replace(UUIDS, (uuid) => (uuid === word ? uuid : (replace(uuid) ?? uuid)))
      })

/** All that a message says, as one text. */
export function textOf(message: Message): string {
  const headers = message.headers.map(([, value]) => value).join('\n')
  const head = `${message.target}\n${headers}`
  return `${head}\n${percentDecode(head)}\n${message.textIfAny()?.slice(0, MOST_SEARCHED) ?? ''}`
}

export const wordsIn = (text: string): string[] =>
  [WORDS, UUIDS, ISO_TIMES].flatMap((pattern) => text.match(pattern) ?? [])

/** Knows which answer was the first to say each word, unless the client had said it before. */
export class GivenWords<Giver> {
  /** Undefined for a word of the client's own. */
  readonly #givers = new Map<string, Giver | undefined>()
  readonly #recent: { text: string; giver: Giver }[] = []
  readonly #recentlySent: string[] = []

  noteSent(request: Message): void {
    const text = textOf(request)
    this.#note(text, undefined)
    if (this.#recentlySent.push(text) > RECENT_ANSWERS) this.#recentlySent.shift()
  }

  noteGiven(response: Message, giver: Giver): void {
    const text = textOf(response)
    this.#note(text, giver)
    if (this.#recent.push({ text, giver }) > RECENT_ANSWERS) this.#recent.shift()
  }

  giverOf(value: string): Giver | undefined {
    if (this.#givers.has(value) || value.length < 8) return this.#givers.get(value)
    if (this.#recentlySent.some((text) => text.includes(value))) return undefined
    return this.#recent.find(({ text }) => text.includes(value))?.giver
  }

  #note(text: string, giver: Giver | undefined): void {
    for (const word of wordsIn(text)) if (!this.#givers.has(word)) this.#givers.set(word, giver)
  }
}

const LEADS = [12, 30, 80]

/** A regex that finds a word by the text around it, and so finds another in its place. Undefined if that text is not telling. */
export function regexFinding(word: string, text: string): string | undefined {
  const start = text.indexOf(word)
  if (start < 0) return undefined
  const next = text.charAt(start + word.length)
  const isRunOn = next !== '' && word.includes(next)
  const group = isRunOn ? `(.{${word.length}})` : `([^${next ? escapeInClass(next) : ''}\\s]+)`
  const patterns = LEADS.map((length) => steadyLead(text, start, length) + group + (next ? '' : '$'))
  return patterns.find((pattern) => new RegExp(pattern).exec(text)?.[1] === word)
}

const escapeInClass = (character: string): string =>
  /\s/.test(character) ? '' : character.replace(/[\\\]^[&~-]/, '\\$&')

/** The text before a place, from after the last thing in it that will be another next time: a token, a number, a secret, the host. */
function steadyLead(text: string, end: number, length: number): string {
  const window = text.slice(Math.max(0, end - length - 60), end)
  const varying = [...window.matchAll(/this-mock\.invalid|[\w-]+|\n/g)].findLast(
    ([word]) => word === '\n' || /\d{3}|^\d+$|redacted-|__bothways|this-mock\./.test(word) || isToken(word),
  )
  const steady = window.slice(varying ? varying.index + varying[0].length : 0).slice(-length)
  return (steady.length === end ? '^' : '') + escapeRegExp(steady)
}
