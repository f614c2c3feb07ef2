import { wordsOf } from '../../../core/text/words.ts'

/** What leads to another page of a list. The last page has none, or has it null or empty. */
export function isPagingName(name: string): boolean {
  const words = wordsOf(name).filter((word) => word !== 'x')
  const isTurn = /^(next|prev|previous)$/.test(words[0] ?? '')
  const isPointer = words.slice(1).every((word) => POINTER_WORDS.test(word))
  return (
    (isTurn && isPointer) || /(^| )(cursor|continuation( token)?|next link|last evaluated key)$/.test(words.join(' '))
  )
}

const POINTER_WORDS =
  /^(page|token|cursor|marker|key|link|url|uri|href|offset|continuation|id|version|upload|part|number)$/

/** What people type. That it was an address or a date is chance. */
export const isFreeText = (lastWord: string): boolean =>
  /^(name|title|label|subject|summary|description|text|message|comment|note|notes|content|body|value|query|term|login|username)$/.test(
    lastWord,
  )

export const isTimeName = (lastWord: string): boolean =>
  /^(at|time|timestamp|ts|date|created|updated|modified|exp|iat|nbf|expires|expiry)$/.test(lastWord)

const MEASURES = new Set([
  ...'price amount total subtotal cost fee tax balance discount salary revenue budget'.split(' '),
  ...'rate ratio percent percentage score rating progress probability confidence average avg mean median'.split(' '),
  ...'weight height width length depth distance radius area volume speed temperature temp humidity pressure'.split(' '),
  ...'lat latitude lng lon longitude altitude x y z value duration elapsed latency uptime'.split(' '),
])

/** A whole number under such a name is whole by chance. */
export const isMeasure = (lastWord: string): boolean =>
  MEASURES.has(lastWord) || MEASURES.has(lastWord.replace(/s$/, ''))
