import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { JsonNumber } from '../../../core/json/json.ts'
import { lazy } from '../../../core/lazy.ts'
import { Validator } from '../../../expr/schema/validator.ts'

const validator = lazy(() => new Validator())
const ids = new Map<string, string>()

/** Asks the validator that checks messages, which stops a pattern that takes too long. Undefined if it cannot say. */
export function fitsKeyword(keyword: 'pattern' | 'format', rule: string, value: string | number): boolean | undefined {
  return attempt(() => {
    const key = `${keyword} ${rule}`
    if (!ids.has(key)) {
      const id = `urn:rule:${ids.size}`
      ids.set(key, id)
      validator().add(id, { [keyword]: rule })
    }
    const json = typeof value === 'number' ? new JsonNumber(String(value)) : value
    return validator().check(ids.get(key) as string, json).length === 0
  })
}
