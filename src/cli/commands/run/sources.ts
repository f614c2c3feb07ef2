import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { placed, usageError } from '../../../core/diagnostics/diagnostic.ts'
import { readSource } from '../../../core/fs/files.ts'
import { lookUp } from '../../../core/text/words.ts'
import { inferValue, type Value } from '../../../expr/value.ts'
import { Arguments, asUsage, type Flag, type Given, parseArguments } from '../../command.ts'
import { withPrefix } from '../../flags/variables.ts'
import type { RunArguments } from './flags.ts'
import { RUN_FLAGS } from './flags.ts'

/** The options that Hurl reads from `HURL_<NAME>` too. */
const IN_ENVIRONMENT =
  `color compressed connect-timeout continue-on-error delay error-format header http1.0 http1.1 http2 http3 insecure
  ipv4 ipv6 jobs limit-rate location location-trusted max-filesize max-redirs max-time no-assert no-color no-cookie-store no-output no-pretty
  pretty retry retry-interval test user user-agent verbose very-verbose verbosity`.split(/\s+/)

const environmentName = (option: string): string => option.toUpperCase().replaceAll('-', '_').replace('.', '')

/** The options of Hurl's config file, then of the environment, then of the command line, so that the later win. */
export function withAmbientOptions(args: RunArguments): RunArguments {
  const given = fromConfigFile()
  for (const name of IN_ENVIRONMENT) {
    const origin = `HURL_${environmentName(name)}`
    const text = process.env[origin]
    if (!text) continue
    if (lookUp<Flag>(RUN_FLAGS, name)?.value)
      given.push(...(name === 'header' ? text.split('|') : [text]).map((value) => ({ name, value, origin })))
    else if (/^(1|true)$/i.test(text)) given.push({ name, value: true, origin })
    else if (/^(0|false)$/i.test(text))
      given.splice(0, given.length, ...given.filter((earlier) => earlier.name !== name))
    else throw usageError(`${origin} must be 1, 0, true or false, not "${text}"`)
  }
  return new Arguments([...given, ...args.given], args.positionals)
}

function fromConfigFile(): Given[] {
  const file = join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'hurl', 'config')
  if (!existsSync(file)) return []
  const source = asUsage(() => readSource(file))
  return [...source.text.matchAll(/^[ \t]*([^\s#=]+)(?:[ \t]*=[ \t]*|[ \t]+|$)(.*?)[ \t]*$/gm)].flatMap((match) => {
    const [line, flag = '', value = ''] = match
    try {
      if (!flag.startsWith('--')) throw usageError('each line is an option, such as --verbose')
      const { given } = parseArguments([value ? `${flag}=${value.replace(/^"(.*)"$/, '$1')}` : flag], {
        flags: RUN_FLAGS,
      })
      return given.map((option) => ({ ...option, origin: `${source.name}:${source.lineAt(match.index)}: ${flag}` }))
    } catch (error) {
      throw placed(error, source.span(match.index + line.indexOf(flag), match.index + line.length))
    }
  })
}

/** Before Hurl 8, `HURL_name` set the variable `name`. */
export function olderEnvironmentVariables(): [string, Value][] {
  const options = IN_ENVIRONMENT.map(environmentName)
  return withPrefix('HURL_')
    .filter(([name]) => !options.includes(name) && !/^(VARIABLE|SECRET)_/.test(name))
    .map(([name, value]) => [name, inferValue(value)])
}

/** Before Hurl 4, `--retry` was a switch. */
export function withRetryCount(argv: string[]): string[] {
  const isOlder = (index: number): boolean => argv[index] === '--retry' && /^$|^--|\.hurl$/.test(argv[index + 1] ?? '')
  const count = argv.includes('--retry-max-count') ? argv[argv.indexOf('--retry-max-count') + 1] : undefined
  return argv.map((word, index) => (isOlder(index) ? `--retry=${count ?? 10}` : word))
}
