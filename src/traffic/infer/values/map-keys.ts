import { wordsOf } from '../../../core/text/words.ts'
import { isMapKey, singular } from '../../values.ts'

const VERSION = /^v?\d+(\.\d+){1,3}([-+][\w.+-]+)?$/

/** A key that is data wherever it stands: an id or a version. */
export const isDataKey = (key: string): boolean => VERSION.test(key) || isMapKey(key)

/**
 * Whether a key could be the name of a field. A path, a file's name, a scoped package or a language tag could not,
 * while `@odata.count` and `Content-Type` could.
 */
export const isPlainName = (key: string): boolean =>
  !/\/|\.(txt|md|json|ya?ml|js|ts|css|html|png|jpe?g|gif|svg|pdf|zip|com|org|net|io)$|^[a-z]{2}-[A-Z]{2}$|^[#:]\w/.test(
    key,
  )

const MAP_NOUNS = /^(dependencies|labels|annotations|tags|headers|env|attachments|translations|versions|scripts|rates)$/

/** A field with a name such as `devDependencies`, `usersByName` or `priceMap` holds a map, if it holds an object. */
export function isMapName(name: string): boolean {
  const words = wordsOf(name)
  const last = words.at(-1) ?? ''
  return MAP_NOUNS.test(last) || words.at(-2) === 'by' || (last === 'map' && words.length > 1)
}

/** What to call the things in a list or a map. Those in `rates` are each a rate, and no maps themselves. */
export function nameOfMembers(name: string): string {
  if (!isMapName(name)) return name
  return isMapName(singular(name)) ? '' : singular(name)
}
