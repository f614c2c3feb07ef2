import { dirname, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { invalid } from '../../core/diagnostics/diagnostic.ts'
import { readSource } from '../../core/fs/files.ts'
import { type Json, stringifyJson, toPlain } from '../../core/json/json.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { Lru } from '../../core/lru.ts'
import { Field } from '../../core/source/field.ts'
import { splitOnce } from '../../core/url/url.ts'
import { resolveFile } from '../evaluate.ts'
import type { Scope } from '../scope.ts'
import type { Operand } from '../syntax.ts'
import { isObject, mapSubschemas, modernize, type Schema, type SchemaObject } from './dialect.ts'
import { Validator } from './validator.ts'

const validators = new Lru<string, Validator>(200)

/** For `matchesSchema`: a line for each way in which a value breaks a schema of draft 4 to 2020-12. */
export function violationsOfSchema(value: Json, schema: Json, scope: Scope, operand: Operand | undefined): string[] {
  const file =
    operand?.kind === 'file'
      ? resolveFile(operand.name, scope, 'schema')
      : resolve(scope.resolveFile?.('.', 'schema') ?? '.', 'inline schema')
  const id = pathToFileURL(file).href
  const validator = validators.get(`${id} ${stringifyJson(schema)}`, () => load(id, schema, scope))
  return validator
    .check(id, value, scope.message?.limits)
    .map(
      ({ path, problem, expected, actual }) =>
        `${formatJsonPath(path)} ${problem}: expected ${expected}, got ${actual}`,
    )
}

/** Adds a schema and the files that it refers to. Each is known by its file, whatever `$id` it gives itself. */
function load(rootId: string, root: Json, scope: Scope): Validator {
  const validator = new Validator()
  const documents = new Map([[rootId, root]])
  for (const [id, document] of documents) {
    const schema = toPlain(document)
    if (typeof schema !== 'boolean' && !isObject(schema))
      throw invalid({ code: 'invalid-schema', message: 'a schema must be an object' })
    const ownId = isObject(schema) ? splitOnce(String(schema.$id ?? schema.id ?? ''), '#')[0] : ''
    const ignoresSiblings = isObject(schema) && /draft-0[467]/.test(String(schema.$schema))
    const embedded = new Set([...stringifyJson(document).matchAll(/"\$id":"([^"]+)"/g)].map((match) => match[1]))
    const link = (ref: string): string => {
      const [address, fragment = ''] = splitOnce(ref, '#')
      if (address === '' || address === ownId) return `#${fragment}`
      if (embedded.has(address)) return ref
      if (/^\w+:/.test(address)) {
        throw invalid({
          code: 'invalid-schema',
          message: `$ref never fetches a URL: ${ref}`,
          hint: 'save the schema beside this one',
        })
      }
      const wanted = resolve(dirname(fileURLToPath(id)), decodeURI(address))
      const file = scope.resolveFile?.(wanted, 'schema') ?? wanted
      const target = pathToFileURL(file).href
      if (!documents.has(target)) documents.set(target, Field.parse(readSource(file)).value)
      return `${target}#${fragment}`
    }
    const convert = (node: SchemaObject): Schema => {
      const { $ref, definitions, $defs } = node
      const kept =
        typeof $ref === 'string' && ignoresSiblings
          ? { $ref, ...(isObject(definitions) && { definitions }), ...(isObject($defs) && { $defs }) }
          : node
      const copy = mapSubschemas(kept, convert)
      if (typeof $ref === 'string') copy.$ref = link($ref)
      if (node === schema) delete copy.$id
      return modernize(copy)
    }
    validator.add(id, isObject(schema) ? convert(schema) : schema)
  }
  return validator
}
