import { usageError } from '../core/diagnostics/diagnostic.ts'
import { fromPlain, stringifyJson } from '../core/json/json.ts'
import { createLimits, SERVER_LIMIT_NAMES } from '../core/limits.ts'
import type { Field } from '../core/source/field.ts'
import { suggest } from '../core/text/words.ts'
import { parseDefinition } from '../server/added-mocks/read.ts'
import type { EngineOptions } from '../server/engine/engine.ts'
import { VALIDATION_MODES } from '../server/engine/handling.ts'
import type { MockOptions } from './types.ts'

/** Plain JavaScript has no compiler to catch a misspelt option, which would otherwise do nothing. */
export function checkOptions(options: unknown, keys: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options))
    throw usageError('the options must be an object', `as in { ${keys[0]}: … }`)
  const unknown = Object.keys(options).find((key) => !keys.includes(key))
  if (unknown !== undefined) throw usageError(`unknown option "${unknown}"`, suggest(unknown, keys))
}

/** Checks the options that every way of serving mocks takes, besides its `ownKeys`. */
export function engineOptionsFrom(options: MockOptions, ownKeys: readonly string[]): EngineOptions {
  checkOptions(options, ['dir', 'mocks', 'validate', 'seed', 'allowHosts', 'limits', ...ownKeys])
  const { validate = 'warn', mocks = [], allowHosts = [], limits = {}, seed } = options
  if (!VALIDATION_MODES.includes(validate))
    throw usageError(`validate cannot be "${validate}"`, suggest(validate, VALIDATION_MODES))
  if (!Array.isArray(mocks) || !Array.isArray(allowHosts)) throw usageError('mocks and allowHosts must be lists')
  checkOptions(limits, SERVER_LIMIT_NAMES)
  return { validate, allowHosts, seed: seed?.toString(), limits: createLimits(limits) }
}

/** A mock or a pattern as if it had been read from a file. */
export const fieldOf = (definition: unknown): Field =>
  parseDefinition(stringifyJson(fromPlain(asData(definition, '$', [])), 2))

function asData(value: unknown, path: string, above: unknown[]): unknown {
  if (typeof value === 'function' || typeof value === 'symbol' || value instanceof RegExp || above.includes(value)) {
    const hint = 'match with "where" or "pathRegex", and work answers out with {{placeholders}}'
    throw usageError(`a mock is plain data, which the value at ${path} is not`, hint)
  }
  if (typeof value !== 'object' || value === null) return value
  if (value instanceof Date) return value.toISOString()
  const inner = [...above, value]
  if (Array.isArray(value)) return value.map((item, index) => asData(item, `${path}[${index}]`, inner))
  const members = value instanceof Map ? [...value] : Object.entries(value)
  return new Map(members.map(([key, item]) => [String(key), asData(item, `${path}.${key}`, inner)]))
}
