import { type Json, scalarText } from '../../core/json/json.ts'
import { percentDecode } from '../../core/url/url.ts'
import { ANY, textMatches } from '../../expr/builtins/json-match.ts'

/** What a mock may ask beyond the request itself. */
const CONDITIONS = ['headers', 'cookies']
const LEAST_VARYING = 6

/**
 * Whether two patterns are for the same request of a flow, in an earlier recording and in this one. If so, it gives the
 * values of the new one that differ and look made up. Undefined if they are different requests.
 */
export function varyingValues(old: Json | undefined, fresh: Json | undefined, key = ''): string[] | undefined {
  if (key === 'path' && typeof old === 'string' && typeof fresh === 'string')
    return inAll(segmentsOf(old), segmentsOf(fresh))
  if (Array.isArray(old) && Array.isArray(fresh)) return inAll(old, fresh)
  if (old instanceof Map && fresh instanceof Map) {
    const names = [...new Set([...old.keys(), ...fresh.keys()])].filter(
      (name) => key !== '' || !CONDITIONS.includes(name),
    )
    return joined(names.map((name) => varyingValues(old.get(name), fresh.get(name), key === '' ? name : 'value')))
  }
  if (
    old === undefined ||
    fresh === undefined ||
    [old, fresh].some((each) => each instanceof Map || Array.isArray(each))
  )
    return old === ANY && fresh !== undefined ? [] : undefined
  return inText(scalarText(old), scalarText(fresh))
}

const segmentsOf = (path: string): string[] =>
  path.split('/').map((segment) => percentDecode(segment.replace(/\{[^{}]+\}/g, ANY)))

const inAll = (old: Json[], fresh: Json[]): string[] | undefined =>
  old.length === fresh.length ? joined(old.map((item, index) => varyingValues(item, fresh[index], 'value'))) : undefined

const joined = (lists: (string[] | undefined)[]): string[] | undefined =>
  lists.includes(undefined) ? undefined : (lists.flat() as string[])

function inText(old: string, fresh: string): string[] | undefined {
  if (old === fresh || (fresh.includes(ANY) && textMatches(fresh, old))) return []
  if (old.includes(ANY)) return inPlaceOfAny(old, fresh)
  return differingWords(old, fresh) ?? (old.length >= 16 && looksRandom(old, fresh) ? [fresh] : undefined)
}

/** What the earlier recording had learnt to take any value for. */
function inPlaceOfAny(old: string, fresh: string): string[] | undefined {
  if (!textMatches(old, fresh)) return undefined
  const [before = '', after = '', ...more] = old.split(ANY)
  const value = fresh.slice(before.length, fresh.length - after.length)
  return more.length === 0 && value.length >= LEAST_VARYING && !value.includes(ANY) ? [value] : []
}

/** The words in which two texts differ, if they all look made up. */
function differingWords(old: string, fresh: string): string[] | undefined {
  const oldWords = old.split(/([A-Za-z\d]+)/)
  const freshWords = fresh.split(/([A-Za-z\d]+)/)
  const isAlike = (word: string, index: number): boolean =>
    word === oldWords[index] || looksRandom(oldWords[index] ?? '', word)
  if (oldWords.length !== freshWords.length || !freshWords.every(isAlike)) return undefined
  return freshWords.filter((word, index) => word !== oldWords[index])
}

/** Two values of one length, or nearly, that no person would have chosen: not words, round sums or card numbers. */
function looksRandom(old: string, fresh: string): boolean {
  const isOfOneForm = [old, fresh].every(
    (text) => /^[\w-]+$/.test(text) && text.length >= LEAST_VARYING && !/000$|^\d{14,19}$/.test(text),
  )
  const isMixed = /\d/.test(old + fresh) || [old, fresh].every((text) => /[a-z][A-Z].*[a-z][A-Z]/.test(text))
  const same = [...fresh].filter((character, index) => character === old[index]).length
  return isOfOneForm && isMixed && Math.abs(old.length - fresh.length) <= 2 && fresh.length - same >= 4
}
