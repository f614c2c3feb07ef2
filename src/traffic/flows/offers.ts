import { scalarText } from '../../core/json/json.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { formDecode } from '../../core/url/url.ts'
import type { Call } from '../../expr/syntax.ts'
import { type Place, valuesIn } from '../../formats/values.ts'
import { callOf } from '../../hurl/build.ts'
import { holdsStandIn, STAND_INS } from '../../secrets/credentials.ts'
import { isOpaque, looksLikeId } from '../values.ts'
import { regexFinding } from './words.ts'

/** A value of a response that a later request might use, and the way for a case to capture it. */
interface Offer {
  text: string
  place: Place
  query: Call
  filters: Call[]
}

/** What ends a value inside a URL, a header or markup. */
const VALUE = '([^\\s"\'<>&;#,]+)'
const LONGEST_LEAD = 60

export function offersOf(response: Message): Offer[] {
  const values = valuesIn(response, { nested: false }).flatMap(([value, place]) =>
    value === null || typeof value === 'boolean' || value === '' ? [] : { text: scalarText(value), place },
  )
  const whole = values.flatMap(({ text, place }) => {
    const query = queryFor(place)
    return query ? { text, place, query, filters: [] } : []
  })
  const isPlain = ({ text, place }: Offer): boolean =>
    place.part !== 'text' &&
    !(place.part === 'header' && /^location$/i.test(place.name)) &&
    (!holdsStandIn(text) || /^redacted-[\w-]+$/.test(text))
  const inside = whole
    .filter(({ text }) => /[\s=]/.test(text))
    .flatMap((offer) => [...inLinks(offer), ...secretsIn(offer)])
  return [...whole.filter(isPlain), ...createdAt(response), ...inside]
}

/** The way to capture one value of a response, wherever it stands: by itself if it can be, and else by the text around it. */
export function offerOfWord(response: Message, word: string): Offer | undefined {
  const holders = valuesIn(response, { nested: false }).flatMap(([value, place]) => {
    const text = scalarText(value)
    const query = text.includes(word) && queryFor(place)
    return query ? { text, place, query, filters: [] } : []
  })
  const whole = holders.find(({ text }) => text === word)
  if (whole) return whole
  for (const { text, place, query } of holders) {
    const pattern = regexFinding(word, text)
    if (pattern) return { text: word, place, query, filters: [callOf('regex', pattern)] }
  }
  return undefined
}

export function queryFor({ part, name, path }: Place): Call | undefined {
  if (part === 'json') return callOf('jsonpath', formatJsonPath(path))
  if (part === 'header' || part === 'cookie') return callOf(part, name)
  return part === 'text' ? callOf('body') : undefined
}

function createdAt(response: Message): Offer[] {
  const [, name = '', text = ''] = /(?<![^/?])([^/?]*)\/([^/?]+)$/.exec(response.header('location') ?? '') ?? []
  const place: Place = { part: 'path', name, path: [] }
  return looksLikeId(text)
    ? [{ text, place, query: callOf('header', 'Location'), filters: [callOf('regex', '([^/]+)$')] }]
    : []
}

/** Cursors and codes in the query of a link. A `Link` header's relation tells its links apart. */
function inLinks({ text, query }: Offer): Offer[] {
  return Array.from(text.matchAll(/[?&]([\w.-]+)=([^\s"'<>&;#,]+)(?=(?:[^<>]*>; *rel="?(\w+))?)/g)).flatMap(
    ([, name = '', found = '', relation]) => {
      const pattern = `[?&]${escapeRegExp(name)}=${VALUE}${relation ? `[^<>]*>; *rel="?${relation}` : ''}`
      const isTelling = isOpaque(formDecode(found)) || holdsStandIn(found) || /cursor|token/i.test(name)
      if (!isTelling || new RegExp(pattern).exec(text)?.[1] !== found) return []
      const filters = [callOf('regex', pattern), callOf('urlDecode')]
      return { text: formDecode(found), place: { part: 'query', name, path: [] }, query, filters }
    },
  )
}

/** A secret within other text, such as `Bearer x` or a form's hidden field, is found by the words before it. */
function secretsIn({ text, place, query }: Offer): Offer[] {
  return Array.from(text.matchAll(STAND_INS)).flatMap(({ 0: standIn, 1: name = '', index }) => {
    const before = text.slice(Math.max(0, index - LONGEST_LEAD), index).replace(/^.*\n/s, '')
    const leads = Array.from(before.matchAll(/\b[A-Za-z]{3}/g), (word) => before.slice(word.index)).reverse()
    const pattern = leads
      .filter((lead) => !holdsStandIn(lead) && !/^(value|content)=/.test(lead))
      .map((lead) => escapeRegExp(lead) + VALUE)
      .find((candidate) => new RegExp(candidate).exec(text)?.[1] === standIn)
    return pattern ? { text: standIn, place: { ...place, name }, query, filters: [callOf('regex', pattern)] } : []
  })
}
