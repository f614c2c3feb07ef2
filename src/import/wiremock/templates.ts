import { lookUp } from '../../core/text/words.ts'
import { quote } from '../asserts.ts'

const ALPHABETS: Record<string, string> = {
  NUMERIC: '0123456789',
  ALPHABETIC: 'abcdefghijklmnopqrstuvwxyz',
  HEXADECIMAL: '0123456789abcdef',
  ALPHANUMERIC: 'abcdefghijklmnopqrstuvwxyz0123456789',
}
const UNITS: Record<string, string> = {
  second: 's',
  minute: 'm',
  hour: 'h',
  day: 'd',
  week: 'w',
  month: 'mo',
  year: 'y',
}
const DATE_LETTERS: Record<string, string> = {
  yyyy: '%Y',
  yy: '%y',
  MMMM: '%B',
  MMM: '%b',
  MM: '%m',
  M: '%-m',
  dd: '%d',
  d: '%-d',
  EEEE: '%A',
  EEE: '%a',
  HH: '%H',
  H: '%-H',
  hh: '%I',
  mm: '%M',
  ss: '%S',
  SSS: '%3f',
  a: '%p',
  Z: '%z',
  z: '%Z',
  X: 'Z',
  XX: 'Z',
  XXX: 'Z',
}
const REQUEST_PARTS: Record<string, string> = {
  method: 'method',
  path: 'path',
  body: 'body',
  baseUrl: 'baseUrl',
  url: 'url regex "^[a-z]+://[^/]*(.*)"',
  host: 'header "Host" split ":" first',
}

/** Java's date pattern as strftime. */
function dateFormatOf(pattern: string): string | undefined {
  if (pattern === 'epoch' || pattern === 'unix') return pattern === 'epoch' ? '%s%3f' : '%s'
  const pieces = Array.from(pattern.matchAll(/'([^']*)'|([A-Za-z])\2*|./g), ([whole, literal, letter]) =>
    letter ? lookUp(DATE_LETTERS, whole) : (literal ?? whole).replaceAll('%', '%%'),
  )
  return pieces.includes(undefined) ? undefined : pieces.join('')
}

function requestValue(expression: string, pathVariables: readonly string[]): string | undefined {
  const [, part = '', name, index] =
    /^(?:originalR|r)equest\.(?:requestLine\.)?(\w+)(?:\.\[?([^.[\]]+)\]?)?(?:\.\[?(\w+)\]?)?$/.exec(expression) ?? []
  if (name === undefined) return lookUp(REQUEST_PARTS, part)
  if (/^path(Segments)?$/.test(part)) {
    if (/^\d+$/.test(name)) return `path split "/" nth ${Number(name) + 1}`
    return pathVariables.includes(name) ? name : undefined
  }
  const query = lookUp({ query: 'query', headers: 'header', cookies: 'cookie' }, part)
  return query && /^(0|first)$/.test(index ?? '0') ? `${query} ${quote(name)} default ""` : undefined
}

/** The value of a helper's `key=value` argument. */
type Option = (key: string) => string | undefined

function randomValue(option: Option): string | undefined {
  const type = option('type') ?? 'ALPHANUMERIC'
  if (type === 'UUID') return 'newUuid'
  const alphabet = lookUp(ALPHABETS, type)
  if (!alphabet) return undefined
  const characters = option('uppercase') === 'true' ? alphabet.toUpperCase() : alphabet
  return `randomString ${Number(option('length') ?? 36)} ${quote(characters)}`
}

function currentTime(option: Option): string | undefined {
  const [, count, unitName = ''] = /^([+-]?\d+) (\w+?)s?$/.exec(option('offset') ?? '0 days') ?? []
  const unit = lookUp(UNITS, unitName)
  const format = dateFormatOf(option('format') ?? "yyyy-MM-dd'T'HH:mm:ssX")
  const isUtc = /^(UTC|GMT)$/.test(option('timezone') ?? 'UTC')
  if (!format || !unit || !isUtc) return undefined
  const offset = option('offset') ? ` dateAdd "${count}${unit}"` : ''
  return `newDate${offset} dateFormat ${quote(format)}`
}

function helperValue(expression: string, pathVariables: readonly string[]): string | undefined {
  const words = Array.from(expression.matchAll(/(?:(\w+)=)?(?:'([^']*)'|"([^"]*)"|(\S+))/g), ([, key, ...values]) => ({
    key,
    value: values.find((value) => value !== undefined) ?? '',
  }))
  const [name = '', subject = '', argument = ''] = words.filter(({ key }) => !key).map(({ value }) => value)
  const option: Option = (wanted) => words.find(({ key }) => key === wanted)?.value
  const isOfBody = /^(originalR|r)equest\.body$/.test(subject)
  if (name === 'jsonPath' && isOfBody) return `jsonpath ${quote(argument)} default ${quote(option('default') ?? '')}`
  if (name === 'xPath' && isOfBody) return `xpath ${quote(`string(${argument})`)}`
  if (name === 'randomInt') return `randomInt ${Number(option('lower') ?? 0)} ${Number(option('upper') ?? 2 ** 31) - 1}`
  if (name === 'randomValue') return randomValue(option)
  if (name === 'now') return currentTime(option)
  return words.length === 1 ? requestValue(name, pathVariables) : undefined
}

/** Handlebars as our templates. What has no counterpart is added to `unknown`, and left as it is. */
export function convertTemplate(text: string, pathVariables: readonly string[], unknown: string[]): string {
  return text.replace(
    /\{\{\{([^{}]*)\}\}\}|\{\{([^{}]*)\}\}|\{\{(?!\{)/g,
    (whole, triple?: string, double?: string) => {
      const converted = helperValue((triple ?? double ?? '').trim(), pathVariables)
      if (converted === undefined) unknown.push(whole)
      return converted === undefined ? whole : `{{${converted}}}`
    },
  )
}
