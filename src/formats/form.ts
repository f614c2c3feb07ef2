import { FORM_TYPE } from '../core/message/media-type.ts'
import { formDecode, percentEncode, splitOnce } from '../core/url/url.ts'
import { countCharacters } from './bytes.ts'
import type { BodyFormat, Walk } from './format.ts'

export const form: BodyFormat = {
  name: 'form',
  owns: ({ mediaType }) => mediaType === FORM_TYPE,
  rewrite(message, walk) {
    const text = message.textIfAny()
    return text && rewritePairs(text, 'form', walk)
  },
  fields: (message) => message.form(),
  countValues: (bytes) => 2 * countCharacters(bytes, '&'),
}

/** A URL's query is written as a form is. */
export function rewritePairs(text: string, part: 'query' | 'form', walk: Walk): string {
  const pairs = text.split('&').map((pair) => {
    const [name, value = ''] = splitOnce(pair, '=')
    const changed = walk.text(formDecode(value), { part, name: formDecode(name), path: [] })
    return changed === undefined ? pair : `${name}=${percentEncode(changed, /[^\w.~*-]+/g)}`
  })
  return pairs.join('&')
}
