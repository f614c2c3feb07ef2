import { entryOf } from '../../../core/collections.ts'
import { isObject } from '../../../expr/schema/dialect.ts'
import type { OpenApi } from '../../../openapi/api.ts'
import type { Document, Node } from '../../../openapi/document.ts'
import type { Operation } from '../../../openapi/operation.ts'
import { type Reading, SchemaReader } from '../schema/read.ts'
import type { Schema } from '../schema/schema.ts'
import { operationsOf } from './unserved.ts'

const GROUPS = ['schemas', 'responses', 'requestBodies', 'parameters', 'headers', 'mediaTypes']

/** One of the two documents. */
export class DocumentVersion {
  readonly document: Document
  readonly operations: Operation[]
  readonly #names = new Map<Node, string>()
  readonly #readers = new Map<string, SchemaReader>()

  constructor(api: OpenApi) {
    const { document } = api
    this.document = document
    this.operations = operationsOf(api)
    const { root } = document
    const components = root.swagger === undefined ? document.follow(root.components) : root
    for (const group of [root.definitions, ...GROUPS.map((key) => components[key])]) {
      for (const [name, node] of Object.entries(document.follow(group))) if (isObject(node)) this.#names.set(node, name)
    }
  }

  /** `owner` is the response, body or parameter that has the schema, and may be a component itself. */
  schemaOf(node: unknown, owner: Node, reading: Reading): Schema {
    const key = `${reading.hides} ${reading.isXml}`
    const reader = entryOf(this.#readers, key, () => new SchemaReader(this.document, this.#names, reading))
    return reader.read(node, { name: this.#names.get(owner), path: '' })
  }
}
