import { lazy } from '../core/lazy.ts'
import { formDecode, parsePairs, percentDecode, percentEncodeLike } from '../core/url/url.ts'
import { applyEdits, type Edit } from './edits.ts'
import { UNSAFE_IN_PAIRS } from './form.ts'
import type { Place, Walk } from './format.ts'

/** A way in which loose text gives a name and then its value. */
interface Mention {
  /** A text that does not match this has no such mention. It is much quicker to try than the pattern. */
  sign: RegExp
  /** Has the groups `value` and, unless the name is fixed, `name`. */
  pattern: RegExp
  name?: string
  part?: Place['part']
  /** For a value that may have percent-escapes. */
  decode?(written: string): string
}

const NAME_CHARACTER = String.raw`[\p{L}\p{N}_.%\[\]\-]`
const NAME = `(?<!${NAME_CHARACTER})(?<name>${NAME_CHARACTER}{1,60})`
const IN_PARAMETER = String.raw`[^&#;\s"'<>,\\]`

const patternOf = (source: string): RegExp => new RegExp(source, 'dgmu')

/** Where two of these find the same stretch of text, the earlier one has it. */
const MENTIONS: Mention[] = [
  // The password in a URL, and a key that stands in the place of the user.
  {
    sign: /:\/\/[^/]{0,400}@/,
    pattern: patternOf(String.raw`://[^\s/:?#"'<>]{0,100}:(?<value>[^\s/?#"'<>]{1,200})@`),
    name: 'password',
    decode: percentDecode,
  },
  {
    sign: /:\/\/[^/]{0,400}@/,
    pattern: patternOf(String.raw`://(?<value>[\w\-]{20,200}):?@`),
    name: 'token',
  },
  // The hidden fields and meta tags of HTML, with their attributes in either order, and elements.
  {
    sign: /name=/,
    pattern: patternOf(String.raw`\bname=["']${NAME}["'][^<>]{0,200}?\s(?:value|content)=["'](?<value>[^"']+)`),
  },
  {
    sign: /name=/,
    pattern: patternOf(
      String.raw`\s(?:value|content)=["'](?<value>[^"'<>]{1,4000})["'][^<>]{0,200}?\sname=["']${NAME}`,
    ),
  },
  {
    sign: /<\//,
    pattern: patternOf(
      String.raw`<(?:\w{1,40}:)?${NAME}(?:\s[^<>]{0,200})?>(?:<!\[CDATA\[)?(?<value>[^<>]{1,4000}?)(?:\]\]>)?</`,
    ),
  },
  // JSON that is broken or quoted in a sentence, GraphQL, scripts and attributes.
  {
    sign: /\\"/,
    pattern: patternOf(String.raw`${NAME}(?:\\")?\s{0,4}[:=]\s{0,4}\\"(?<value>[^"\\\n]{1,4000})\\"`),
  },
  {
    sign: /"/,
    pattern: patternOf(String.raw`${NAME}["']?\s{0,4}(?:=>|[:=])\s{0,4}"(?<value>(?:[^"\\\n]|\\.){1,4000})"`),
  },
  {
    sign: /'/,
    pattern: patternOf(String.raw`${NAME}'?\s{0,4}(?:=>|[:=])\s{0,4}'(?<value>(?:[^'\\\n]|\\.){1,4000})'`),
  },
  // A line of a properties, INI or .env file, unless it goes on to another pair.
  {
    sign: /\n| = /,
    pattern: patternOf(
      String.raw`^[ \t]{0,40}(?:export )?${NAME}[ \t]{0,40}=[ \t]{0,40}(?![=>"'\s]|.{0,4000}?[&;, \t][\w.\-]{1,40}=)(?<value>.*\S)`,
    ),
  },
  // URLs, forms, connection strings, command lines and logs. A comma ends the value only before a blank or another pair.
  {
    sign: /=/,
    pattern: patternOf(
      String.raw`${NAME}=(?!=)(?<value>${IN_PARAMETER}+(?:,(?![\w.\-]{1,40}=)${IN_PARAMETER}+){0,100})(?<![)}\]])`,
    ),
    part: 'query',
    decode: formDecode,
  },
  // YAML and headers. Without a digit it is more likely a message, such as "password: required".
  {
    sign: /: /,
    pattern: patternOf(
      String.raw`^[ \t<>\-]{0,40}${NAME}: +(?<value>(?:Bearer |Basic |(?=\S{0,200}\d))[^\s"'$\{][^\s"']*)[ \t]*$`,
    ),
  },
  // A whole text that says what it is, as an argument without a name may: `token:…`. With a plain number it is an id.
  {
    sign: /^[A-Za-z_]{1,40}:(?!\d+$)[^\s/:]{4,200}$/,
    pattern: patternOf(String.raw`^${NAME}:(?=\S{0,200}\d)(?<value>[^"'$\{]\S*)$`),
  },
  // Chinese puts a wide colon after a name, and no blank after the value.
  { sign: /：/, pattern: patternOf(`${NAME}： ?(?<value>[!-~]+)`) },
]

/** Shows the walk the values that a text mentions by name, and returns the text with the walk's changes. */
export function rewriteMentions(text: string, mentioned: readonly Mentioned[], walk: Walk): string {
  const edits: Edit[] = []
  const parameters = lazy(() => new Map(parsePairs(text.replace(/[?#]/g, '&'))))
  const beside = (name: string): string | undefined => parameters().get(name)
  for (const { start, end, name, mention } of mentioned) {
    const { part = 'mention', decode } = mention
    const written = text.slice(start, end)
    const value = decode?.(written) ?? written
    const changed = walk.text(value, { part, name, path: [], beside })
    if (changed === undefined) continue
    edits.push({ start, end, text: value === written ? changed : percentEncodeLike(written, changed, UNSAFE_IN_PAIRS) })
  }
  return applyEdits(text, edits)
}

interface Mentioned {
  start: number
  end: number
  name: string
  mention: Mention
}

/**
 * In the order of the text, and no more than `most` of each kind. A value inside another is left out, since the walk looks
 * into that one in its turn.
 */
export function mentionsIn(text: string, most: number): Mentioned[] {
  const all: Mentioned[] = []
  for (const mention of MENTIONS.filter(({ sign }) => sign.test(text))) {
    const enough = all.length + most
    for (const { groups, indices } of text.matchAll(mention.pattern)) {
      if (all.length >= enough) break
      const [start = 0, end = 0] = indices?.groups?.value ?? []
      all.push({ start, end, name: mention.name ?? percentDecode(groups?.name ?? ''), mention })
    }
  }
  let taken = 0
  return all
    .sort((a, b) => a.start - b.start)
    .filter(({ start, end }) => {
      if (start < taken) return false
      taken = end
      return true
    })
}
