// The made-up API that every part measures.
export const range = (count) => Array.from({ length: count }, (_, index) => index)

export const itemOf = (id) => ({ id, name: `item ${id}`, tags: ['a', 'b'] })

export const mocksYaml = (count) =>
  `mocks:\n${range(count)
    .map(
      (id) => `  - request:
      method: GET
      path: /items/${id}
    response:
      status: 200
      json: { id: ${id}, name: item ${id}, tags: [a, b] }\n`,
    )
    .join('')}`

/** Requests for all of `mocksYaml`, with what each must be answered. */
export const itemRequests = (count) => range(count).map((id) => ({ path: `/items/${id}`, answer: itemOf(id) }))

export const hurlFile = (url, count) =>
  range(count)
    .map(
      (id) => `GET ${url}/items/${id}
HTTP 200
[Asserts]
header "Content-Type" contains "json"
jsonpath "$.id" == ${id}
jsonpath "$.tags" count == 2\n`,
    )
    .join('\n')

/** Each resource has a schema of its own, of twenty fields. */
export function openApi(resources) {
  const field = (index) => ({ type: 'string', maxLength: 64, description: `What field ${index} says of the resource.` })
  const contentOf = (id) => ({ 'application/json': { schema: { $ref: `#/components/schemas/Thing${id}` } } })
  const pathOf = (id) => ({
    get: { operationId: `get${id}`, responses: { 200: { description: 'The thing', content: contentOf(id) } } },
    put: { requestBody: { content: contentOf(id) }, responses: { 204: { description: 'Stored' } } },
  })
  const schemaOf = (id) => ({
    type: 'object',
    required: ['id'],
    properties: { id: { const: id }, ...Object.fromEntries(range(20).map((index) => [`field${index}`, field(index)])) },
  })
  return {
    openapi: '3.1.0',
    info: { title: 'things', version: '1' },
    paths: Object.fromEntries(range(resources).map((id) => [`/things${id}`, pathOf(id)])),
    components: { schemas: Object.fromEntries(range(resources).map((id) => [`Thing${id}`, schemaOf(id)])) },
  }
}
