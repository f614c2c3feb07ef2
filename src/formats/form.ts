import { lazy } from '../core/lazy.ts'
import { FORM_TYPE } from '../core/message/media-type.ts'
import { formDecode, parsePairs, percentEncode, percentEncodeLike, splitOnce } from '../core/url/url.ts'
import { countCharacters } from './bytes.ts'
import type { BodyFormat, Walk } from './format.ts'
import { formNodes } from './tree/field-nodes.ts'

export const form: BodyFormat = {
  name: 'form',
  owns: ({ mediaType }) => mediaType === FORM_TYPE,
  rewrite(message, walk) {
    const text = message.textIfAny()
    return text && rewritePairs(text, 'form', walk, message.charset)
  },
  fields: (message) => message.form(),
  structure: { nodes: (text, { charset }) => formNodes(text, charset), escape: percentEncode },
  countValues: (bytes) => 2 * countCharacters(bytes, '&'),
}

/** A URL's query is written as a form is. */
export function rewritePairs(text: string, part: 'query' | 'form', walk: Walk, charset?: string): string {
  const values = lazy(() => new Map(parsePairs(text, charset)))
  const beside = (name: string): string | undefined => values().get(name)
  const pairs = text.split('&').map((pair) => {
    const [writtenName, written = ''] = splitOnce(pair, '=')
    const name = formDecode(writtenName, charset)
    const label = labelNamesFor(name).map(beside).find(Boolean)
    const changed = walk.text(formDecode(written, charset), { part, name, path: [], label, beside })
    return changed === undefined
      ? pair
      : `${writtenName}=${percentEncodeLike(written, changed, UNSAFE_IN_PAIRS, charset)}`
  })
  return pairs.join('&')
}

export const UNSAFE_IN_PAIRS = /[^\w.~*-]+/g

/** The parameters that may say what this one is: `Tag.1.Key` for `Tag.1.Value`, or `f[0][name]` for `f[0][value]`. */
function labelNamesFor(name: string): string[] {
  const [, before, initial, after] = /^(.*)(v)alue(\]?\d*)$/i.exec(name) ?? []
  if (before === undefined) return []
  return (initial === 'V' ? ['Name', 'Key'] : ['name', 'key']).map((word) => before + word + after)
}
