import { entryOf } from '../core/collections.ts'
import type { Json, JsonObject } from '../core/json/json.ts'
import { formatJsonPath } from '../core/json/pointer.ts'
import type { Message } from '../core/message/message.ts'
import type { OpenApi } from './api.ts'
import { listOf, type Node } from './document.ts'
import { mediaFor, type Operation, responseFor } from './operation.ts'

type Variant = 'value' | 'null' | 'absent'

/** For a response field that may be null or absent: which of the ways that it may be were seen, and which not. */
interface FieldVariety {
  /** The status and the path, as in `200 $.items[*].note`. */
  field: string
  seen: Variant[]
  unseen: Variant[]
}

function variantOf(value: Json | undefined): Variant {
  if (value === undefined) return 'absent'
  return value === null ? 'null' : 'value'
}

/** The variety of the fields in an operation's responses. A field inside an object that never came is left out. */
export function varietyOf({ schemas }: OpenApi, operation: Operation, responses: readonly Message[]): FieldVariety[] {
  const fields = new Map<string, { allowed: Variant[]; seen: Set<Variant> }>()
  const facetsOf = (described: Node[]): Node[] => described.flatMap((schema) => schemas.facetsOf(schema))
  const allowedFor = (parent: Node[], name: string, own: Node[]): Variant[] => {
    const isNullable =
      schemas.typesOf(own).includes('null') || facetsOf(own).some((node) => node.nullable || node['x-nullable'])
    const isRequired = facetsOf(parent).some((node) => listOf(node.required).includes(name))
    return ['value', ...(isNullable ? ['null' as const] : []), ...(isRequired ? [] : ['absent' as const])]
  }
  const visit = (described: Node[], value: Json | undefined, place: string): void => {
    if (Array.isArray(value)) for (const item of value) visit(schemas.below(described, 0), item, `${place}[*]`)
    if (value instanceof Map) visitFields(described, value, place)
  }
  const visitFields = (described: Node[], object: JsonObject, place: string): void => {
    for (const name of new Set(schemas.propertyNames(described))) {
      const own = schemas.below(described, name)
      const field = place + formatJsonPath([name]).slice(1)
      const { seen } = entryOf(fields, field, () => ({
        allowed: allowedFor(described, name, own),
        seen: new Set<Variant>(),
      }))
      seen.add(variantOf(object.get(name)))
      visit(own, object.get(name), field)
    }
  }
  for (const response of responses) {
    const schema = mediaFor(responseFor(operation, response.status)?.content ?? [], response.mediaType)?.schema
    if (schema) visit([schema], response.jsonIfAny(), `${response.status} $`)
  }
  return [...fields]
    .filter(([, { allowed }]) => allowed.length > 1)
    .map(([field, { allowed, seen }]) => ({
      field,
      seen: allowed.filter((each) => seen.has(each)),
      unseen: allowed.filter((each) => !seen.has(each)),
    }))
}
