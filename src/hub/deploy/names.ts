import { wordsOf } from '../../core/text/words.ts'

const GENERIC_WORDS = new Set(['api', 'app', 'service', 'svc', 'server'])

/** A name without its scope, its style, a plural, and words that any service could have. */
function stemOf(name: string): string {
  const words = wordsOf(name.replace(/^.*\//, ''))
  const own = words.filter((word) => !GENERIC_WORDS.has(word))
  return (own.length > 0 ? own : words).join('').replace(/s$/, '')
}

/** Whether two different names may well be those of one service, as `@acme/shop` and `shop-service` are. */
export const mayBeOneService = (a: string, b: string): boolean => a !== b && stemOf(a) !== '' && stemOf(a) === stemOf(b)

/** Whether two different names may well be those of one environment. `prod-eu` is not `prod`, and `Production` is. */
export function mayBeOneEnvironment(a: string, b: string): boolean {
  const [one, other] = [wordsOf(a), wordsOf(b)]
  const isShortFor = (short: string, long: string): boolean =>
    short === long || (short.length >= 3 && !/\d/.test(short) && long.startsWith(short.replace(/e$/, '')))
  const areAlike = (word: string, at: number): boolean =>
    isShortFor(word, other[at] ?? '') || isShortFor(other[at] ?? '', word)
  return a !== b && one.length === other.length && one.every(areAlike)
}
