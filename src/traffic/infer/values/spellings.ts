import { wordsOf } from '../../../core/text/words.ts'
import { isTimeName } from './field-names.ts'

export const HTTP_DATE = '^[A-Z][a-z]{2}, \\d{1,2} [A-Z][a-z]{2} \\d{4} \\d{2}:\\d{2}'

/** A number in a string, as amounts of money often are. */
export const DECIMAL = '^-?\\d+(\\.\\d+)?$'

/** Spellings for which JSON Schema has no format. Those of times fix the beginning, which is what a parser goes by. */
const PATTERNS = [
  '^\\d{4}-\\d{2}-\\d{2}T\\d{2}:\\d{2}',
  '^\\d{4}-\\d{2}-\\d{2} \\d{2}:\\d{2}',
  '^\\d{4}/\\d{2}/\\d{2}',
  '^\\d{1,2}/\\d{1,2}/\\d{4}',
  '^\\d{1,2}\\.\\d{1,2}\\.\\d{4}',
  '^\\d{8}T\\d{6}',
  HTTP_DATE,
  DECIMAL,
].map((source) => ({ source, pattern: new RegExp(source) }))

const LONGEST = 40

export const spellingOf = (text: string): string | undefined =>
  text.length > LONGEST ? undefined : PATTERNS.find(({ pattern }) => pattern.test(text))?.source

/** Any time of our age is below this in seconds since 1970, and above it in milliseconds. */
const BETWEEN_UNITS = 100_000_000_000

/** The bound that tells a time in seconds from one in milliseconds, for a field whose numbers were all in this range. */
export function epochBound(name: string, least: number, most: number): { minimum?: number; maximum?: number } {
  const words = wordsOf(name)
  if (!isTimeName(words.at(-1) ?? '')) return {}
  if (least >= 1e9 && most < 5e9) return { maximum: BETWEEN_UNITS }
  // Other times may be 0 for "never".
  const hasHappened = words.some((word) => /^(created|creation|updated|modified|timestamp|ts)$/.test(word))
  return hasHappened && least >= 1e12 && most < 5e12 ? { minimum: BETWEEN_UNITS } : {}
}

/** Whether a rule is one that we infer here, by how a finding words what it expected. */
export const isSpellingRule = (expected: string): boolean =>
  expected.endsWith(`= ${BETWEEN_UNITS}`) || PATTERNS.some(({ source }) => expected === `/${source}/`)

/** The keywords of a schema that hold such a rule. */
export function isSpellingKeyword(keyword: string, written: string): boolean {
  if (keyword === 'pattern') return PATTERNS.some(({ source }) => source === written)
  return (keyword === 'minimum' || keyword === 'maximum') && written === String(BETWEEN_UNITS)
}
