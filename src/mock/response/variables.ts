import type { Field } from '../../core/source/field.ts'
import type { RequestScope } from '../scope.ts'
import { readJson, resolve } from './templates.ts'

/** Values that are worked out once for a request, so that its answer and callbacks can share a new id. */
export function readVariables(
  field: Field | undefined,
  pathNames: readonly string[],
): { names: string[]; assign(scope: RequestScope): void } {
  const names = [...pathNames]
  const definitions = (field?.entries() ?? []).map(([name, item]) => {
    const value = readJson(item, [...names])
    names.push(name)
    return [name, value] as const
  })
  return {
    names,
    assign(scope) {
      for (const [name, value] of definitions) scope.variables.set(name, resolve(value, scope))
    },
  }
}
