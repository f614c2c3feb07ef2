import type { Place } from '../../formats/values.ts'
import { isPagingName } from '../../secrets/names.ts'
import { isIdName } from '../values.ts'

/** No id or paging token is longer, and a recording need not remember every text. */
const LONGEST_CHOICE = 2000

/** The values that earlier traffic has shown to choose an answer, and that a `key`, `code` or `token` may then carry. */
export class Choices {
  readonly #ids = new Set<string>()
  readonly #pagingTokens = new Set<string>()

  note(value: string, { name, label = name, path }: Place, side: 'request' | 'response'): void {
    if (value.length < 8 || value.length > LONGEST_CHOICE) return
    const isListed = /^(key|code)s?$/i.test(label) && path.some((step) => typeof step === 'number')
    if (isIdName(label) || (side === 'response' && isListed)) this.#ids.add(value)
    else if (side === 'response' && isPagingName(label)) this.#pagingTokens.add(value)
  }

  /** Some logins give their token as an `id`, so an id does not clear a `token`. */
  has(value: string, { part, name }: Place): boolean {
    if (part === 'header' || part === 'cookie') return false
    if (/^token$/i.test(name)) return this.#pagingTokens.has(value)
    return /^(key|code)$/i.test(name) && (this.#ids.has(value) || this.#pagingTokens.has(value))
  }
}
