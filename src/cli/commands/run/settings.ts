import { EXIT, Failure, usageError } from '../../../core/diagnostics/diagnostic.ts'
import { parseDuration } from '../../../core/duration.ts'
import { lookUp } from '../../../core/text/words.ts'
import { OPTION_KINDS, type OptionKind, VERBOSITIES } from '../../../hurl/options.ts'
import { type Settings, type SettingValue, withSetting } from '../../../runner/settings.ts'
import { type Arguments, choiceOf, type Given, integerOf } from '../../command.ts'

/** As flags these three are about the whole run, not each entry. */
const NOT_PER_ENTRY = ['output', 'repeat', 'variable']
const ONLY_FLAGS: Record<string, OptionKind> = { 'max-filesize': 'natural', 'no-proxy': 'text', 'user-agent': 'text' }

/** The settings that every entry starts from. */
export function settingsFrom(args: Arguments<never>): Settings {
  let settings: Settings = {}
  for (const given of args.given) {
    const kind = lookUp<OptionKind>(OPTION_KINDS, given.name) ?? lookUp(ONLY_FLAGS, given.name)
    if (kind && !NOT_PER_ENTRY.includes(given.name))
      settings = withSetting(settings, given.name, settingOf(given, kind))
  }
  return settings
}

function settingOf(given: Given, kind: OptionKind): SettingValue {
  const { name, value, origin } = given
  if (kind === 'natural' || kind === 'count') return integerOf(given, kind === 'count' ? -1 : 0)
  if (kind === 'verbosity') return choiceOf(given, VERBOSITIES)
  if (name === 'header' && !/^[^:\r\n]+:[^\r\n]*$/.test(String(value))) {
    throw new Failure({ code: 'usage', message: `${origin} needs "Name: value"`, actual: String(value) }, EXIT.usage)
  }
  if (kind !== 'duration') return value
  const milliseconds = parseDuration(String(value), name === 'max-time' || name === 'connect-timeout' ? 's' : 'ms')
  if (milliseconds === undefined) throw usageError(`${origin} must be a duration such as 500ms or 2s, not "${value}"`)
  return milliseconds
}
