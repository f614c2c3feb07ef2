// Reads the public surface as lists of plain lines, so that a release's list can be looked for in today's.

/** The flags that a `--help` lists, such as `-p, --port <value>`. */
export const flagsIn = (help) =>
  Array.from(
    help.matchAll(/^ +(-\w, )?(--[\w.-]+)( <)?/gm),
    ([, short = '', long, value]) => `${short}${long}${value ? ' <value>' : ''}`,
  )

const resolve = (document, { $ref }) =>
  $ref
    .split('/')
    .slice(1)
    .reduce((parent, key) => parent[key], document)

/** The path of every key that a JSON Schema names, and of every value that it lists, however it is split into parts. */
export function keysIn(schema, document = schema, path = '$', references = []) {
  if (typeof schema !== 'object') return []
  const below = (child, step) => keysIn(child, document, path + step, references)
  const referred =
    schema.$ref && !references.includes(schema.$ref)
      ? keysIn(resolve(document, schema), document, path, [...references, schema.$ref])
      : []
  const values = schema.enum ?? ('const' in schema ? [schema.const] : [])
  const branches = [schema.anyOf, schema.oneOf, schema.allOf].flatMap((list) => list ?? [])
  const keys = [
    ...referred,
    ...values.map((value) => `${path} = ${value}`),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, child]) => [
      `${path}.${key}`,
      ...below(child, `.${key}`),
    ]),
    ...below(schema.additionalProperties, '.*'),
    ...below(schema.items, '[]'),
    ...branches.flatMap((branch) => below(branch, '')),
  ]
  return [...new Set(keys)]
}

/** For each route of an OpenAPI document: its parameters, its statuses, and the keys of its bodies. */
export function routesIn(document) {
  const keysOfBody = ({ content = {} } = {}, name) =>
    Object.values(content).flatMap(({ schema }) => keysIn(schema, document, name))
  const describe = ({ parameters = [], requestBody, responses: { default: _, ...responses } }) => [
    ...parameters.map((each) => (each.$ref ? resolve(document, each) : each)).map((each) => `${each.in} ${each.name}`),
    ...keysOfBody(requestBody, 'request'),
    ...Object.entries(responses).flatMap(([status, response]) => [status, ...keysOfBody(response, status)]),
  ]
  return Object.fromEntries(
    Object.entries(document.paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, describe(operation)]),
    ),
  )
}
