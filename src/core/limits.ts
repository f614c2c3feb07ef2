import { usageError } from './diagnostics/diagnostic.ts'

const MIB = 1024 * 1024

const DEFAULTS = {
  BOTHWAYS_MAX_BODY_BYTES: 32 * MIB,
  BOTHWAYS_MAX_BODY_VALUES: 2_000_000,
  BOTHWAYS_MAX_PENDING_BYTES: 256 * MIB,
  BOTHWAYS_MAX_READ_MS: 60_000,
  BOTHWAYS_MAX_CHECK_MS: 2000,
  BOTHWAYS_MAX_PATH_STEPS: 20_000_000,
  BOTHWAYS_MAX_FILE_BYTES: 64 * MIB,
  BOTHWAYS_MAX_DEPTH: 512,
  BOTHWAYS_JOURNAL_ENTRIES: 1000,
  BOTHWAYS_JOURNAL_BYTES: 64 * MIB,
  BOTHWAYS_PROFILE_BYTES: 32 * MIB,
}

export type Setting = keyof typeof DEFAULTS

const known = new Map<Setting, number>()

/** A limit, from the environment variable of the same name or its default. */
export function limit(setting: Setting): number {
  let value = known.get(setting)
  if (value === undefined) {
    const text = process.env[setting]
    if (text && !/^[1-9]\d*$/.test(text)) throw usageError(`${setting} must be a positive whole number, not "${text}"`)
    value = text ? Number(text) : DEFAULTS[setting]
    known.set(setting, value)
  }
  return value
}

export const limitHint = (setting: Setting): string => `set ${setting} to allow more than ${limit(setting)}`

/** Throws for a setting that is mistyped, which would otherwise show only when it is first needed. */
export function checkLimits(): void {
  for (const setting of Object.keys(DEFAULTS)) limit(setting as Setting)
}
