import { DURATION_UNITS, type DurationUnit } from '../core/duration.ts'
import { lookUp, suggest } from '../core/text/words.ts'
import { isReservedName } from '../expr/builtins/functions.ts'
import { VARIABLE_NAME } from '../expr/parse/expression.ts'
import { parseFilename, parseOperand } from '../expr/parse/operand.ts'
import type { Reader } from '../expr/parse/reader.ts'
import { parseTemplate, TEXT } from '../expr/parse/template.ts'
import type { Operand, Template } from '../expr/syntax.ts'
import type { Option } from './syntax.ts'

/** A `count` may be -1, for no limit. */
export type OptionKind = 'boolean' | 'natural' | 'count' | 'duration' | 'text' | 'filename' | 'verbosity' | 'variable'

export const OPTION_KINDS = {
  'aws-sigv4': 'text',
  cacert: 'filename',
  cert: 'filename',
  charset: 'text',
  compressed: 'boolean',
  'connect-timeout': 'duration',
  'connect-to': 'text',
  delay: 'duration',
  digest: 'boolean',
  envelope: 'text',
  header: 'text',
  'http1.0': 'boolean',
  'http1.1': 'boolean',
  http2: 'boolean',
  http3: 'boolean',
  insecure: 'boolean',
  ipv4: 'boolean',
  ipv6: 'boolean',
  key: 'filename',
  'limit-rate': 'natural',
  location: 'boolean',
  'location-trusted': 'boolean',
  'max-messages': 'natural',
  'max-redirs': 'count',
  'max-rows': 'natural',
  'max-time': 'duration',
  negotiate: 'boolean',
  netrc: 'boolean',
  'netrc-file': 'text',
  'netrc-optional': 'boolean',
  ntlm: 'boolean',
  output: 'filename',
  'path-as-is': 'boolean',
  pinnedpubkey: 'text',
  proxy: 'text',
  repeat: 'count',
  resolve: 'text',
  retry: 'count',
  'retry-for': 'duration',
  'retry-interval': 'duration',
  'retry-max-count': 'count',
  skip: 'boolean',
  'unix-socket': 'text',
  user: 'text',
  variable: 'variable',
  verbose: 'boolean',
  verbosity: 'verbosity',
  'very-verbose': 'boolean',
} as const satisfies Record<string, OptionKind>

export type OptionName = keyof typeof OPTION_KINDS

export const VERBOSITIES = ['brief', 'verbose', 'debug'] as const

export const EXPECTED = {
  boolean: 'true or false',
  natural: 'a whole number',
  count: 'a whole number, or -1 for no limit',
  duration: 'a duration such as 500ms or 2s',
} as const

const SPELLINGS: Record<keyof typeof EXPECTED, RegExp> = {
  boolean: /(?:true|false)\b/y,
  natural: /\d+(?![.\d])/y,
  count: /(?:-1|\d+)(?![.\d])/y,
  duration: /\d+(?![.\d])/y,
}

const bare = (template: Template): Option['value'] => ({ kind: 'bare', template, span: template.span })

export function parseOption(reader: Reader): Option | undefined {
  const start = reader.at
  const name = reader.match(/[\w.-]+(?=[ \t]*:)/y)
  if (name === undefined) return undefined
  const kind = lookUp<OptionKind>(OPTION_KINDS, name)
  if (!kind) throw reader.error(`unknown option "${name}"`, suggest(name, Object.keys(OPTION_KINDS)), start)
  reader.match(/[ \t]*:[ \t]*/y)
  if (kind === 'variable') return parseVariable(reader)
  if (kind === 'text') return { name, value: bare(parseTemplate(reader, TEXT.value)) }
  if (kind === 'filename') return { name, value: bare(parseFilename(reader)) }
  if (kind === 'verbosity') {
    const word = reader.peek(/\w*/y) ?? ''
    if (!VERBOSITIES.some((level) => level === word))
      throw reader.error('unknown verbosity', suggest(word, VERBOSITIES))
    return { name, value: bare(parseTemplate(reader, TEXT.value)) }
  }
  // Before Hurl 4, retry was true or false.
  const isOlderRetry = name === 'retry' && reader.peek(SPELLINGS.boolean) !== undefined
  if (!reader.sees('{{') && !isOlderRetry && reader.peek(SPELLINGS[kind]) === undefined) {
    throw reader.error(`${name} needs ${EXPECTED[kind]}`)
  }
  const value = parseOperand(reader) as Operand
  const unit = kind === 'duration' ? parseUnit(reader) : undefined
  return { name, value, ...(unit && { unit }) }
}

function parseUnit(reader: Reader): DurationUnit | undefined {
  const start = reader.at
  const unit = reader.match(/[A-Za-z]+/y)
  if (unit === undefined || lookUp(DURATION_UNITS, unit)) return unit as DurationUnit | undefined
  throw reader.error(`unknown unit "${unit}"`, suggest(unit, Object.keys(DURATION_UNITS)), start)
}

function parseVariable(reader: Reader): Option {
  const start = reader.at
  const variable = reader.match(VARIABLE_NAME)
  if (variable === undefined) throw reader.error('expected a variable, as in name=value')
  if (isReservedName(variable)) throw reader.error(`"${variable}" is a function`, 'choose another name', start)
  reader.spaces()
  reader.expect('=')
  reader.spaces()
  const isTyped = reader.peek(/"|(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?)[ \t]*(?:#|\r?$)/my) !== undefined
  return {
    name: 'variable',
    variable,
    value: isTyped ? (parseOperand(reader) as Operand) : bare(parseTemplate(reader, TEXT.value)),
  }
}
