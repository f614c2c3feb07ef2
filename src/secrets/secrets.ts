import { escapeMarkup, escapeRegExp } from '../core/text/text.ts'
import { TextSet } from '../core/text/text-set.ts'
import { percentDecode, percentEncode } from '../core/url/url.ts'

export const HIDDEN = '***'

/** Beyond these a regular expression is too large, and a secret is looked for only as it was given. */
export const LONGEST_SPELT = 8000
const MOST_SPELLINGS = 5000

/** The spellings in which a value may turn up in a URL, a form, JSON, markup or a shell line. */
export function spellingsOf(secret: string): string[] {
  const inJson = (text: string): string => JSON.stringify(text).slice(1, -1)
  const json = inJson(secret)
  const encoded = [
    percentEncode(secret),
    encodeURIComponent(Buffer.from(secret).toString()),
    percentEncode(secret, /[^\w.~/-]+/g),
    percentEncode(secret, /[^!-~]+/g),
  ]
  const spellings = [
    secret,
    json,
    // A body that echoes a body, quoted in an error, inside a JSON report.
    inJson(json),
    inJson(inJson(json)),
    inJson(inJson(inJson(json))),
    json.replaceAll('/', '\\/'),
    json.replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`),
    escapeMarkup(secret),
    ...encoded,
    ...encoded.map((text) => text.replaceAll('%20', '+')),
    ...encoded.map((text) => text.replace(/%../g, (code) => code.toLowerCase())),
    new URLSearchParams({ s: secret }).toString().slice(2),
  ]
  // The encodings of a very short secret would turn up by chance.
  const bytes = Buffer.from(secret)
  if (bytes.length >= 6) spellings.push(bytes.toString('hex'), bytes.toString('base64').replace(/=+$/, ''))
  return [...new Set(spellings)]
}

/** Matches any of the texts, the longest first. */
export const anyOf = (texts: Iterable<string>): string =>
  [...texts]
    .sort((a, b) => b.length - a.length)
    .map(escapeRegExp)
    .join('|')

const hide = (text: string, pattern: RegExp, encoding: BufferEncoding): string =>
  text
    .replace(/\b(Basic\s+)([A-Za-z0-9+/]+=*)/gi, (whole, scheme: string, encoded: string) =>
      Buffer.from(encoded, 'base64').toString(encoding).search(pattern) >= 0 ? scheme + HIDDEN : whole,
    )
    .replace(pattern, HIDDEN)

/** Values that must not appear in any log, error or report. */
export class Secrets {
  readonly #spellings = new Set<string>()
  readonly #others = new TextSet()
  #pattern: RegExp | undefined

  add(secret: string): void {
    if (secret.length > LONGEST_SPELT || (this.#spellings.size > MOST_SPELLINGS && secret.length > 1)) {
      this.#others.add(secret)
      return
    }
    // Logs are written a line at a time, so each line of a key must be hidden by itself.
    const lines = secret.includes('\n') ? secret.split(/\r?\n/).filter((line) => line.trim().length >= 4) : []
    for (const part of secret ? [secret, ...lines] : [])
      for (const spelling of spellingsOf(part))
        (spelling.length > 2 * LONGEST_SPELT ? this.#others : this.#spellings).add(spelling)
    this.#pattern = undefined
  }

  /** For a part of a URL: as it stands there, and without its percent-escapes. */
  addEscaped(secret: string): void {
    this.add(secret)
    this.add(percentDecode(secret))
  }

  readonly redact = (given: string): string => {
    const text = this.#others.replaceIn(given, HIDDEN)
    if (this.#spellings.size === 0) return text
    this.#pattern ??= new RegExp(anyOf(this.#spellings), 'g')
    return hide(text, this.#pattern, 'utf8')
  }

  /** For a body, which need not be text. Bytes around a secret stay as they are. */
  redactBytes(given: Buffer): Buffer {
    const bytes =
      this.#others.size > 0 ? Buffer.from(this.#others.replaceIn(given.toString('latin1'), HIDDEN), 'latin1') : given
    if (this.#spellings.size === 0) return bytes
    const asBytes = [...this.#spellings].map((spelling) => Buffer.from(spelling).toString('latin1'))
    return Buffer.from(hide(bytes.toString('latin1'), new RegExp(anyOf(asBytes), 'g'), 'latin1'), 'latin1')
  }
}
