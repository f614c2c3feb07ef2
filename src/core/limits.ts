import { usageError } from './diagnostics/diagnostic.ts'

const MIB = 1024 * 1024

/** The limits on traffic, which each server has for itself. */
const SERVER_DEFAULTS = {
  maxBodyBytes: 32 * MIB,
  maxBodyValues: 2_000_000,
  maxPendingBytes: 256 * MIB,
  maxReadMs: 60_000,
  maxCheckMs: 2000,
  maxPathSteps: 20_000_000,
  maxDepth: 512,
  journalEntries: 1000,
  journalBytes: 64 * MIB,
}

const DEFAULTS = { ...SERVER_DEFAULTS, maxFileBytes: 64 * MIB, profileBytes: 32 * MIB }

export type LimitName = keyof typeof DEFAULTS

export const SERVER_LIMIT_NAMES: readonly string[] = Object.keys(SERVER_DEFAULTS)

export interface Limits extends Readonly<Record<LimitName, number>> {
  /** Tells the user how to raise a limit, in the way that it was set. */
  hint(name: LimitName): string
}

/** `maxBodyBytes` gives `BOTHWAYS_MAX_BODY_BYTES`. */
const variableFor = (name: LimitName): string => `BOTHWAYS_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`

function fromEnvironment(name: LimitName): number | undefined {
  const variable = variableFor(name)
  const text = process.env[variable]
  if (!text) return undefined
  if (!/^[1-9]\d*$/.test(text)) throw usageError(`${variable} must be a positive whole number, not "${text}"`)
  return Number(text)
}

/** Each limit is the one given here, or else that of its environment variable, or else its default. */
export function createLimits(given: Partial<Record<LimitName, number>> = {}): Limits {
  const values = { ...DEFAULTS }
  for (const name of Object.keys(DEFAULTS) as LimitName[]) {
    const value = given[name]
    if (value !== undefined && !(Number.isSafeInteger(value) && value > 0))
      throw usageError(`limits.${name} must be a positive whole number, not ${JSON.stringify(value)}`)
    values[name] = value ?? fromEnvironment(name) ?? DEFAULTS[name]
  }
  const settingFor = (name: LimitName): string => (given[name] === undefined ? variableFor(name) : `limits.${name}`)
  return { ...values, hint: (name) => `set ${settingFor(name)} to allow more than ${values[name]}` }
}

let ofProcess: Limits | undefined

/** The limits for work that belongs to no server, such as reading a file or running a case. */
export function processLimits(): Limits {
  ofProcess ??= createLimits()
  return ofProcess
}
