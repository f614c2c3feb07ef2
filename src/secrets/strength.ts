import { isPasswordName } from './names.ts'

/** How often a text turns from digits to letters or back, or from a small letter to a capital. */
const turnsIn = (text: string): number => text.match(/\d(?=[A-Za-z])|[A-Za-z](?=\d)|[a-z](?=[A-Z])/g)?.length ?? 0

/** Made by a machine, as far as can be told: not a word, a ticker or a count. */
export const looksRandom = (text: string): boolean =>
  text.length >= 8 && /\d/.test(text) && /[A-Za-z]/.test(text) && !/\s/.test(text)

/** A file's name, or a path or key that has a word between its separators. */
const NAMES_SOMETHING = /\.[a-z][a-z\d]{1,4}$|(^|[/.])[a-z][a-z_-]{2,20}[/.]|^\//

/** Long and without order, as a generated key is. A file's name, a path and words with a number are not. */
export function looksGenerated(text: string): boolean {
  if (text.length < 16 || /[^\w+/=.~-]/.test(text) || NAMES_SOMETHING.test(text.slice(0, 500))) return false
  const sample = text.slice(0, 200)
  const isCamelCase = /^[A-Z]?[a-z]+([A-Z][a-z]+)+\d*$/.test(sample) && turnsIn(sample) < sample.length / 4
  return !isCamelCase && turnsIn(sample) >= Math.max(3, sample.length / 10)
}

const COMMON_PASSWORD =
  /^(password|passwd|pass|pwd|admin|administrator|root|test|testing|demo|user|guest|secret|qwerty|welcome|letmein|changeme|hello|abc|abcd|a|aa|qq|postgres|mysql|default|example)[_@-]?\d{0,9}!?$/i

const PLAIN_WORD = /^([A-Za-z][a-z]{0,13}|[A-Z]{1,14})$/

/** A value shorter than this could turn up by chance. */
export const TRACEABLE_LENGTH = 6

const isEasyNumber = (text: string): boolean =>
  /^\d+$/.test(text) && (text.length <= 8 || /^(\d)\1+$/.test(text) || '01234567890 9876543210'.includes(text))

/** Whether a secret could stand elsewhere by chance, as a word, a count or a user's name. */
export const isWeak = (name: string, value: string): boolean =>
  value.length < TRACEABLE_LENGTH ||
  PLAIN_WORD.test(value) ||
  isEasyNumber(value) ||
  (isPasswordName(name) && COMMON_PASSWORD.test(value))

/** Words that a service puts where a token would be, to say how things stand. */
const STATE_WORD = /(ed|ing|ess|able|ive|ous|ion|nknown|ptional)$/i

/** A long word that serves as a token is unlikely to be a whole value by chance, as a password that is also a user's name is. */
export const isWordToken = (name: string, value: string): boolean =>
  value.length >= 8 &&
  PLAIN_WORD.test(value) &&
  !STATE_WORD.test(value) &&
  !COMMON_PASSWORD.test(value) &&
  !isPasswordName(name)
