export type SchemaObject = { [keyword: string]: unknown }
export type Schema = boolean | SchemaObject

export const isObject = (value: unknown): value is SchemaObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

const SUBSCHEMAS =
  /^(items|prefixItems|additionalItems|unevaluatedItems|contains|additionalProperties|unevaluatedProperties|propertyNames|not|if|then|else|allOf|anyOf|oneOf)$/
const NAMED_SUBSCHEMAS = /^(properties|patternProperties|dependentSchemas|dependencies|definitions|\$defs)$/

/** A copy of a schema in which `change` has replaced each schema directly below it. */
export function mapSubschemas(
  schema: SchemaObject,
  change: (child: SchemaObject, steps: (string | number)[]) => Schema,
): SchemaObject {
  const visit = (child: unknown, ...steps: (string | number)[]): unknown =>
    isObject(child) ? change(child, steps) : child
  const entries = Object.entries(schema).map(([keyword, value]) => {
    if (NAMED_SUBSCHEMAS.test(keyword) && isObject(value)) {
      return [
        keyword,
        Object.fromEntries(Object.entries(value).map(([name, child]) => [name, visit(child, keyword, name)])),
      ]
    }
    if (!SUBSCHEMAS.test(keyword)) return [keyword, value]
    return [
      keyword,
      Array.isArray(value) ? value.map((child, index) => visit(child, keyword, index)) : visit(value, keyword),
    ]
  })
  return Object.fromEntries(entries)
}

const OUTDATED_KEYWORDS = [
  '$schema',
  'id',
  'additionalItems',
  '$recursiveRef',
  '$recursiveAnchor',
  'nullable',
  'x-nullable',
]

/**
 * Respells for Ajv, in place, the keywords that drafts 4 to 2019-09 and OpenAPI 2.0 and 3.0 write differently from
 * 2020-12.
 */
export function modernize(schema: SchemaObject): SchemaObject {
  modernizeBound(schema, 'exclusiveMinimum', 'minimum')
  modernizeBound(schema, 'exclusiveMaximum', 'maximum')
  if (Array.isArray(schema.items)) {
    schema.prefixItems = schema.items
    schema.items = schema.additionalItems ?? true
  }
  // Ajv ignores a property named __proto__, but it does check a pattern that matches that name.
  const proto = isObject(schema.properties) && Object.getOwnPropertyDescriptor(schema.properties, '__proto__')
  if (proto) schema.patternProperties = { ...(schema.patternProperties as SchemaObject), '^__proto__$': proto.value }
  if (schema.$recursiveRef) schema.$ref = '#'
  if (!Array.isArray(schema.required)) delete schema.required
  const isNullable = schema.nullable === true || schema['x-nullable'] === true
  for (const keyword of OUTDATED_KEYWORDS) delete schema[keyword]
  return isNullable ? allowingNull(schema) : schema
}

/** In draft 4 `exclusiveMinimum` is a flag on `minimum`. Later it is the bound itself. */
function modernizeBound(schema: SchemaObject, flag: string, bound: string): void {
  if (typeof schema[flag] !== 'boolean') return
  const isExclusive = schema[flag] && bound in schema
  if (isExclusive) schema[flag] = schema[bound]
  delete schema[isExclusive ? bound : flag]
}

function allowingNull(schema: SchemaObject): SchemaObject {
  const isComposed = ['$ref', 'allOf', 'anyOf', 'oneOf', 'const'].some((keyword) => keyword in schema)
  if (isComposed) return { anyOf: [schema, { type: 'null' }] }
  if (schema.type) schema.type = [...new Set([schema.type, 'null'].flat())]
  if (Array.isArray(schema.enum) && !schema.enum.includes(null)) schema.enum = [...schema.enum, null]
  return schema
}
