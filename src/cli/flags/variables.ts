import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { readSource } from '../../core/fs/files.ts'
import { splitOnce } from '../../core/url/url.ts'
import { isReservedName } from '../../expr/builtins/functions.ts'
import { inferValue, PaddedNumber, type Value } from '../../expr/value.ts'
import { type ArgumentsFor, asUsage, type Flags } from '../command.ts'
import { secrets } from '../output/output.ts'

export const VARIABLE_FLAGS = {
  variable: { value: 'name=value', help: 'Set a variable' },
  'variables-file': { value: 'file', help: 'Set variables from lines of name=value' },
  secret: { value: 'name=value', help: 'Set a variable that is hidden in all logs and reports' },
  'secrets-file': { value: 'file', help: 'Set secrets from lines of name=value' },
} satisfies Flags

type Definition = [name: string, value: string]

/** The variables and secrets of the environment, then of files, then of flags. Later ones win. */
export function variablesFrom(args: ArgumentsFor<typeof VARIABLE_FLAGS>): Map<string, Value> {
  const plain = definitions(args, 'HURL_VARIABLE_', 'variables-file', 'variable')
  const secretSources = Object.values(definitions(args, 'HURL_SECRET_', 'secrets-file', 'secret'))
  const hidden = secretSources.flat()
  for (const [, value] of hidden) secrets.add(value)
  const variables = new Map<string, Value>()
  for (const [name, text] of plain.environment) variables.set(name, inferValue(text))
  for (const [name, text] of plain.files) variables.set(name, inferFromFile(text))
  for (const [name, text] of plain.flags) variables.set(name, inferValue(text))
  const both = hidden.find(([name]) => variables.has(name))
  if (both) throw usageError(`"${both[0]}" is both a secret and a variable`, 'rename one of them')
  for (const source of secretSources) refuseRepeatedSecret(source)
  const all = new Map<string, Value>([...variables, ...hidden])
  for (const name of all.keys())
    if (isReservedName(name))
      throw usageError(`"${name}" is a function, and cannot be a variable`, 'choose another name')
  return all
}

function refuseRepeatedSecret(source: Definition[]): void {
  const repeated = source.find(([name], index) => source.findIndex(([other]) => other === name) < index)
  if (repeated) throw usageError(`the secret "${repeated[0]}" is set twice`)
}

/** In a file, 01234 and +4420 are more often a postcode and a phone number than sums. */
const inferFromFile = (text: string): Value => (/^(\+|-?0)\d+$/.test(text) ? new PaddedNumber(text) : inferValue(text))

function definitions(
  args: ArgumentsFor<typeof VARIABLE_FLAGS>,
  prefix: string,
  fileFlag: 'variables-file' | 'secrets-file',
  flag: 'variable' | 'secret',
): Record<'environment' | 'files' | 'flags', Definition[]> {
  const fromFlags = args.list(flag).map((text): Definition => {
    const [name, value] = splitOnce(text, '=')
    if (!name || value === undefined) throw usageError(`--${flag} needs name=value`)
    return [name, value]
  })
  return { environment: withPrefix(prefix), files: args.list(fileFlag).flatMap(readDefinitions), flags: fromFlags }
}

export const withPrefix = (prefix: string): Definition[] =>
  Object.entries(process.env).flatMap(([name, value = '']) =>
    name.startsWith(prefix) && name !== prefix ? [[name.slice(prefix.length), value]] : [],
  )

function readDefinitions(file: string): Definition[] {
  const { text, name: shown } = asUsage(() => readSource(file))
  return text.split(/\r\n?|\n/).flatMap((line, index): Definition[] => {
    if (/^\s*(#|$)/.test(line)) return []
    const [name, value] = splitOnce(line.trim(), '=')
    // The line is not shown: it may be a secret.
    if (!name || value === undefined) throw usageError(`${shown}:${index + 1}: expected name=value`)
    return name === name.trim() ? [[name, value]] : [[name.trim(), value.trim()]]
  })
}
