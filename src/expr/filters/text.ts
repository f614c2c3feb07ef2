import { lazyPackage } from '../../core/lazy.ts'
import { escapeMarkup } from '../../core/text/text.ts'
import { isWebUrl, parsePairs, percentDecode, percentEncode, valuesOf } from '../../core/url/url.ts'
import { Regex } from '../regex.ts'
import { asRegex, asText, type Filter, wrongInput } from './definition.ts'

const entities = lazyPackage<typeof import('entities')>('entities')

/** As in Rust, an empty separator is found at both ends too, and never inside a character. */
const splitText = (text: string, separator: string): string[] => (separator ? text.split(separator) : ['', ...text, ''])

export const textFilters: Record<string, Filter> = {
  split: { parameters: ['text'], apply: (input, [separator]) => splitText(asText(input), asText(separator)) },
  replace: {
    parameters: ['pattern', 'text'],
    // Before Hurl 7 this filter took a /regex/ too.
    apply: (input, [old, text]) =>
      old instanceof Regex
        ? old.replaceAll(asText(input), asText(text))
        : splitText(asText(input), asText(old)).join(asText(text)),
  },
  replaceRegex: {
    parameters: ['pattern', 'text'],
    apply: (input, [pattern, text]) => asRegex(pattern).replaceAll(asText(input), asText(text)),
  },
  regex: { parameters: ['pattern'], apply: (input, [pattern]) => asRegex(pattern).firstGroup(asText(input)) },
  htmlEscape: { apply: (input) => escapeMarkup(asText(input)) },
  htmlUnescape: { apply: (input) => entities().decodeHTML(asText(input)) },
  urlEncode: { apply: (input) => percentEncode(asText(input), /[^\w.~/-]+/g) },
  urlDecode: { apply: (input) => percentDecode(asText(input)) },
  urlQueryParam: {
    parameters: ['text'],
    apply(input, [name]) {
      const url = asText(input)
      if (!isWebUrl(url)) throw wrongInput('an http:// or https:// URL', input)
      return valuesOf(parsePairs(new URL(url).search.slice(1)), asText(name))[0]
    },
  },
}
