import { parsePathTemplate } from '../../../core/url/path-template.ts'
import { isObject } from '../../../expr/schema/dialect.ts'
import type { OpenApi } from '../../../openapi/api.ts'
import { type Document, listOf, type Node } from '../../../openapi/document.ts'
import type { Operation, Parameter } from '../../../openapi/operation.ts'
import { readPathItem } from '../../../openapi/read.ts'

/** A document's operations, with two things of OpenAPI 3.2 that nothing else reads: other methods, and `querystring`. */
export function operationsOf({ document, operations }: OpenApi): Operation[] {
  const items = new Map(document.entriesOf(document.root.paths))
  const others = [...items].flatMap(([pathText, item]) => otherMethodsIn(document, pathText, item))
  return [...operations, ...others].map((operation) => {
    const written = [operation.node, items.get(operation.pathText)].flatMap((node) => listOf(node?.parameters))
    const query = written.map((each) => document.follow(each)).find((each) => each.in === 'querystring')
    return query ? { ...operation, parameters: [...operation.parameters, wholeQuery(document, query)] } : operation
  })
}

function otherMethodsIn(document: Document, pathText: string, { additionalOperations, parameters }: Node): Operation[] {
  return document.entriesOf(additionalOperations).flatMap(([method, post]) =>
    readPathItem(document, { post, parameters }).map((operation) => ({
      ...operation,
      name: `${method} ${pathText}`,
      method,
      pathText,
      path: parsePathTemplate(pathText),
    })),
  )
}

function wholeQuery(document: Document, node: Node): Parameter {
  const [style, media] = document.entriesOf(node.content)[0] ?? ['form', {}]
  const schema = isObject(media.schema) ? media.schema : undefined
  return {
    name: 'string',
    in: 'query',
    required: node.required === true,
    style,
    explode: false,
    schema,
    examples: [],
    node,
  }
}
