import { DURATION_UNITS } from '../core/duration.ts'
import { JsonNumber } from '../core/json/json.ts'
import { evaluateOperand, renderTemplate, wrongValue } from '../expr/evaluate.ts'
import type { Scope } from '../expr/scope.ts'
import type { Value } from '../expr/value.ts'
import { EXPECTED, OPTION_KINDS, type OptionName, type VERBOSITIES } from '../hurl/options.ts'
import type { Option } from '../hurl/syntax.ts'
import type { ConnectionOptions } from '../wire/http/connection.ts'

export type Verbosity = (typeof VERBOSITIES)[number]

/** How one entry is run. Flags, the environment and `[Options]` all fill this, under Hurl's names. */
export interface Settings extends ConnectionOptions {
  'aws-sigv4'?: string
  /** In which a body that is written as text is sent. */
  charset?: string
  compressed?: boolean
  delay?: number
  digest?: boolean
  /** The name of one, or `none`. */
  envelope?: string
  header?: string[]
  location?: boolean
  'location-trusted'?: boolean
  'max-messages'?: number
  'max-redirs'?: number
  'max-rows'?: number
  negotiate?: boolean
  netrc?: boolean
  'netrc-file'?: string
  'netrc-optional'?: boolean
  ntlm?: boolean
  /** A name within the file root, or `-` for standard output. */
  output?: string
  'path-as-is'?: boolean
  repeat?: number
  retry?: number
  'retry-for'?: number
  'retry-interval'?: number
  skip?: boolean
  user?: string
  'user-agent'?: string
  verbosity?: Verbosity
}

export type SettingValue = boolean | number | string

/** What each version option selects when true, and when false. */
const HTTP_VERSIONS: Record<string, { on: Settings['httpVersion']; off?: Settings['httpVersion'] }> = {
  'http1.0': { on: '1.0' },
  'http1.1': { on: '1.1', off: '1.0' },
  http2: { on: '2', off: '1.1' },
  http3: { on: '3', off: '2' },
}

/** How often Hurl 3 and older retried, unless told otherwise. */
const OLDER_RETRY_COUNT = 10

export function withSetting(settings: Settings, name: string, value: SettingValue): Settings {
  return { ...settings, ...changeFor(settings, name, value) }
}

function changeFor(settings: Settings, name: string, value: SettingValue): Settings {
  const versions = HTTP_VERSIONS[name]
  if (versions) return { httpVersion: (value ? versions.on : versions.off) ?? settings.httpVersion }
  switch (name) {
    case 'header':
    case 'resolve':
    case 'connect-to':
      return { [name]: [...(settings[name] ?? []), value] }
    case 'ipv4':
    case 'ipv6':
      return { ipVersion: (name === 'ipv4') === value ? 4 : 6 }
    case 'verbose':
      return { verbosity: value ? 'verbose' : undefined }
    case 'very-verbose':
      return { verbosity: value ? 'debug' : undefined }
    case 'location-trusted':
      return { [name]: value === true, location: value === true || settings.location }
    case 'retry':
      return { retry: retryCount(value, settings) }
    case 'retry-max-count':
      return { retry: Number(value) }
    default:
      return { [name]: value }
  }
}

/** Before Hurl 4, `retry` was a switch. */
const retryCount = (value: SettingValue, settings: Settings): number =>
  value === true ? settings.retry || OLDER_RETRY_COUNT : Number(value)

/** The settings for an entry. Its `variable` options are set as they come, so later options can use them. */
export function applyOptions(base: Settings, options: Option[], scope: Scope, variables: Map<string, Value>): Settings {
  let settings = base
  for (const option of options) {
    if (option.variable === undefined) settings = withSetting(settings, option.name, settingOf(option, scope))
    else variables.set(option.variable, optionValue(option, scope))
  }
  return settings
}

const optionValue = ({ value }: Option, scope: Scope): Value =>
  value.kind === 'bare' ? renderTemplate(value.template, scope) : evaluateOperand(value, scope)

function settingOf(option: Option, scope: Scope): SettingValue {
  const { name, value: written, unit = 'ms' } = option
  const value = optionValue(option, scope)
  const kind = OPTION_KINDS[name as OptionName]
  if (kind !== 'boolean' && kind !== 'natural' && kind !== 'count' && kind !== 'duration') return value as string
  if (typeof value === 'boolean' && (kind === 'boolean' || written.kind === 'literal')) return value
  if (
    kind !== 'boolean' &&
    value instanceof JsonNumber &&
    value.isInteger &&
    value.value >= (kind === 'count' ? -1 : 0)
  ) {
    return value.value * DURATION_UNITS[unit]
  }
  throw wrongValue(EXPECTED[kind], value, written.span)
}
