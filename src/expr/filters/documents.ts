import { Failure } from '../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { parsePointer, valueAt } from '../../core/json/pointer.ts'
import { prepareJsonPath, queryJson } from '../jsonpath/query.ts'
import type { Scope } from '../scope.ts'
import { toJson, type Value } from '../value.ts'
import { prepareXPath, queryMarkup } from '../xpath/query.ts'
import { asText, type Filter, wrongInput } from './definition.ts'

/** JSON text. Lists and objects pass too, as they did before Hurl 7. */
function asDocument(input: Value, { message }: Scope): Json {
  if (typeof input === 'string') return parseJson(input, message?.limits)
  if (input instanceof Map || Array.isArray(input)) return toJson(input)
  throw wrongInput('a string of JSON', input)
}

export function queryPointer(pointer: string, root: Json): Json | undefined {
  if (/^(\/([^~/]|~[01])*)*$/.test(pointer)) return valueAt(root, parsePointer(pointer))
  const expected = 'steps that each begin with "/", as in /items/0/id'
  throw new Failure({ code: 'invalid-jsonpointer', message: 'invalid JSON Pointer', expected, actual: pointer })
}

export const documentFilters: Record<string, Filter> = {
  jsonpath: {
    parameters: ['text'],
    prepare: prepareJsonPath,
    apply: (input, [path], scope) => queryJson(asText(path), asDocument(input, scope), scope),
  },
  jsonpointer: {
    parameters: ['text'],
    apply: (input, [pointer], scope) => queryPointer(asText(pointer), asDocument(input, scope)),
  },
  xpath: {
    parameters: ['text'],
    prepare: prepareXPath,
    apply: (input, [path]) => queryMarkup(asText(path), asText(input), true),
  },
}
