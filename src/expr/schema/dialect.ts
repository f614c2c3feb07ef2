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

/** Respells for Ajv, in place, the keywords that drafts 4 to 2019-09 and OpenAPI 2.0 and 3.0 write differently from 2020-12. */
export function modernize(schema: SchemaObject): SchemaObject {
  for (const [flag, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    if (typeof schema[flag] !== 'boolean') continue
    const exclusive = schema[flag] && bound in schema
    if (exclusive) schema[flag] = schema[bound]
    delete schema[exclusive ? bound : flag]
  }
  if (Array.isArray(schema.items)) {
    schema.prefixItems = schema.items
    schema.items = schema.additionalItems ?? true
  }
  // Ajv passes over a property of this name, but not over a pattern.
  const awkward = isObject(schema.properties) && Object.getOwnPropertyDescriptor(schema.properties, '__proto__')
  if (awkward)
    schema.patternProperties = { ...(schema.patternProperties as SchemaObject), '^__proto__$': awkward.value }
  if (schema.$recursiveRef) schema.$ref = '#'
  if (!Array.isArray(schema.required)) delete schema.required
  const nullable = schema.nullable === true || schema['x-nullable'] === true
  for (const keyword of [
    '$schema',
    'id',
    'additionalItems',
    '$recursiveRef',
    '$recursiveAnchor',
    'nullable',
    'x-nullable',
  ])
    delete schema[keyword]
  if (!nullable) return schema
  const isComposed = ['$ref', 'allOf', 'anyOf', 'oneOf', 'const'].some((keyword) => keyword in schema)
  if (isComposed) return { anyOf: [schema, { type: 'null' }] }
  if (schema.type) schema.type = [...new Set([schema.type, 'null'].flat())]
  if (Array.isArray(schema.enum) && !schema.enum.includes(null)) schema.enum = [...schema.enum, null]
  return schema
}
