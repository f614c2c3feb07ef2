import { EXIT, Failure, usageError } from '../core/diagnostics/diagnostic.ts'
import { closest, either, lookUp } from '../core/text/words.ts'
import { isWebUrl } from '../core/url/url.ts'

export interface Flag {
  help: string
  short?: string
  /** What its value is called in the help. Absent for a switch. */
  value?: string
  /** Other long names that mean the same. */
  aliases?: string[]
  /** The heading that it opens in the help. */
  section?: string
}

export type Flags = Record<string, Flag>

export interface Command<Name extends string = string> {
  /** What follows the command's name in the usage line. */
  usage: string
  flags: Record<Name, Flag>
  examples: string[]
  /** The first word that is no flag begins another program's command line. */
  takesCommand?: boolean
  /** Rewrites spellings that the flags cannot describe. */
  prepare?(argv: string[]): string[]
  run(args: Arguments<NoInfer<Name>>): Promise<number>
}

/** Ties a command's arguments to its flags, so that asking for a flag which it does not have does not compile. */
export const defineCommand = <Name extends string>(command: Command<Name>): Command<Name> => command

/** The arguments of any command that has at least these flags. */
export type ArgumentsFor<Table extends Flags> = Arguments<keyof Table & string>

export interface Given {
  name: string
  /** `true` for a switch. */
  value: string | true
  /** How the user wrote it, for messages: the flag, or an environment variable. */
  origin: string
}

/** A parsed command line. Of a flag that is repeated, the last counts, except for `list`. */
export class Arguments<in Name extends string> {
  readonly given: Given[]
  readonly positionals: string[]
  /** The positionals that follow `--`. */
  readonly afterDashes: string[]

  constructor(given: Given[], positionals: string[], afterDashes: string[] = []) {
    this.given = given
    this.positionals = positionals
    this.afterDashes = afterDashes
  }

  expectPositionals(most: number, hint?: string): void {
    if (this.positionals.length > most)
      throw usageError(`unexpected "${this.positionals[most]}"`, hint ?? '--help shows the usage')
  }

  /** For code that several commands share, of which only some have these flags. For the others they are never given. */
  withOptional<Extra extends string>(_flags: Record<Extra, Flag>): Arguments<Name | Extra> {
    return new Arguments(this.given, this.positionals, this.afterDashes)
  }

  last(...names: Name[]): Given | undefined {
    return this.given.findLast((given) => names.some((name) => name === given.name))
  }

  has(name: Name): boolean {
    return this.last(name) !== undefined
  }

  text(name: Name): string | undefined {
    return this.list(name).at(-1)
  }

  list(name: Name): string[] {
    return this.given.filter((given) => given.name === name).map(({ value }) => String(value))
  }

  integer(name: Name, min: number, max?: number): number | undefined {
    const given = this.last(name)
    return given && integerOf(given, min, max)
  }

  choice<const Choice extends string>(name: Name, choices: readonly Choice[]): Choice | undefined {
    const given = this.last(name)
    return given && choiceOf(given, choices)
  }
}

export function integerOf({ value, origin }: Given, min: number, max: number = Number.MAX_SAFE_INTEGER): number {
  const number = /^-?\d+$/.test(String(value)) ? Number(value) : Number.NaN
  if (number >= min && number <= max) return number
  const range = max < Number.MAX_SAFE_INTEGER ? `from ${min} to ${max}` : `of at least ${min}`
  throw usageError(`${origin} must be a whole number ${range}, not "${value}"`)
}

export function choiceOf<Choice extends string>({ value, origin }: Given, choices: readonly Choice[]): Choice {
  if (choices.includes(value as Choice)) return value as Choice
  throw usageError(`${origin} must be ${either(choices)}, not "${value}"`)
}

/** A flag, or else the environment variable of the same name, which keeps a secret out of the process list. */
export const settingOf = <Name extends string>(args: Arguments<Name>, flag: NoInfer<Name>): string | undefined =>
  args.text(flag) ?? (process.env[`BOTHWAYS_${flag.toUpperCase().replaceAll('-', '_')}`] || undefined)

/** The value of a flag that names an HTTP address, if it was given. */
export function checkUrlFlag(flag: string, url: string | undefined): string | undefined {
  if (url === undefined || isWebUrl(url)) return url
  throw usageError(`--${flag} must be an http:// or https:// URL`)
}

/** A file that a flag names, and that cannot be read, is a mistake in the command line. */
export function asUsage<T>(read: () => T): T {
  try {
    return read()
  } catch (error) {
    throw error instanceof Failure && error.exitCode === EXIT.runtime
      ? new Failure(error.diagnostics, EXIT.usage)
      : error
  }
}

export function parseArguments(
  argv: readonly string[],
  { flags, takesCommand }: Pick<Command, 'flags' | 'takesCommand'>,
): Arguments<string> {
  const rest = [...argv]
  const given: Given[] = []
  const positionals: string[] = []
  let afterDashes: string[] = []
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const [, written, attached] = /^(--[^=]+)(?:=(.*))?$/s.exec(word) ?? /^(-[^-])(.+)?$/s.exec(word) ?? []
    if (written === undefined) {
      if (word === '--') afterDashes = [...rest]
      else positionals.push(word)
      if (word === '--' || takesCommand) positionals.push(...rest.splice(0))
      continue
    }
    given.push(readFlag(written, attached, rest, flags))
  }
  return new Arguments(given, positionals, afterDashes)
}

/** `attached` is what follows the flag in the same word. A value that is not attached is taken from `rest`. */
function readFlag(written: string, attached: string | undefined, rest: string[], flags: Flags): Given {
  const [name, flag] = findFlag(written, flags)
  if (flag.value) {
    const value = attached ?? rest.shift()
    if (value === undefined) throw usageError(`${written} needs a value`, `write ${written} <${flag.value}>`)
    return { name, value, origin: written }
  }
  if (attached !== undefined) {
    if (written.startsWith('--')) throw usageError(`${written} takes no value`)
    // Short switches may be joined, as in -kv.
    rest.unshift(`-${attached}`)
  }
  return { name, value: true, origin: written }
}

function findFlag(written: string, flags: Flags): [name: string, flag: Flag] {
  const name = written.replace(/^--?/, '')
  const isLong = written.startsWith('--')
  const direct = isLong ? lookUp(flags, name) : undefined
  const found = direct
    ? [name, direct]
    : Object.entries(flags).find(([, flag]) => (isLong ? flag.aliases?.includes(name) : flag.short === name))
  if (found) return found as [string, Flag]
  const near = isLong ? closest(name, Object.keys(flags)) : undefined
  throw usageError(`unknown option ${written}`, near ? `did you mean --${near}?` : '--help lists the options')
}
