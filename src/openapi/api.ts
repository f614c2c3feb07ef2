import type { Message } from '../core/message/message.ts'
import type { Source } from '../core/source/source.ts'
import { closest } from '../core/text/words.ts'
import { compareTemplates, matchPath, parsePathTemplate, type Segment } from '../core/url/path-template.ts'
import { PathTree } from '../core/url/path-tree.ts'
import { Document } from './document.ts'
import { type Operation, UNNAMED } from './operation.ts'
import { readOperations } from './read.ts'
import { Schemas } from './schemas.ts'

export interface FoundOperation {
  operation: Operation
  /** The values of its path parameters. */
  variables: Map<string, string>
}

type Address = Pick<Message, 'method' | 'segments'>

interface Route {
  operation: Operation
  path: Segment[]
}

const bySpecificity = (a: Route, b: Route): number => compareTemplates(a.path, b.path)

/** The key by which a document says that `record` wrote it, and may add to it. */
export const INFERRED_KEY = 'x-bothways-inferred'

/** An OpenAPI document, ready to check exchanges against. */
export class OpenApi {
  readonly document: Document
  readonly operations: Operation[]
  readonly schemas: Schemas
  readonly #routes = new PathTree<Route[]>()

  /** `source` takes the place of what the file holds, for a document that is not written yet. */
  constructor(file: string, projectRoot: string, source?: Source) {
    this.document = new Document(file, projectRoot, source)
    checkHeading(this.document)
    const written = readOperations(this.document)
    this.operations = written.flatMap((operation) => (operation.named ? [...operation.named.values()] : operation))
    this.schemas = new Schemas(this.document)
    for (const operation of written) {
      // A client may or may not have the base path in the address that it was given.
      for (const base of ['', ...operation.basePaths]) {
        const path = [...parsePathTemplate(base), ...operation.path]
        const routes = this.#routes.at(path, () => [])
        routes.push({ operation, path })
        routes.sort(bySpecificity)
      }
    }
  }

  get isInferred(): boolean {
    return this.document.root[INFERRED_KEY] === true
  }

  /** The names under which its API keys travel. */
  get credentialNames(): string[] {
    const names = this.operations.flatMap(({ security }) => security.flat().map(({ name }) => name))
    return [...new Set(names)].filter((name) => !/^authorization$/i.test(name))
  }

  /** `ownName` is what the request's protocol calls its operation. It counts where the document tells those apart. */
  find(request: Address, ownName?: string): FoundOperation | undefined {
    const found = this.#atAddress(request)
    const named = found?.operation.named
    if (!named) return found
    const unnamed = named.get(UNNAMED)
    const operation = ownName === undefined ? (unnamed ?? found.operation) : (named.get(ownName) ?? unnamed?.undivided)
    return operation && { operation, variables: found.variables }
  }

  tellsOperationsApart(request: Address): boolean {
    return this.#atAddress(request)?.operation.named !== undefined
  }

  #atAddress({ method, segments }: Address): FoundOperation | undefined {
    const all = this.atPath(segments)
    const withMethod = (wanted: string): FoundOperation | undefined =>
      all.find(({ operation }) => operation.method === wanted)
    return withMethod(method) ?? (method === 'HEAD' ? withMethod('GET') : undefined)
  }

  /** The operations that a path fits, whatever their method, the most specific first. */
  atPath(segments: readonly string[]): FoundOperation[] {
    const lists = this.#routes.find(segments)
    const routes = lists.length > 1 ? lists.flat().sort(bySpecificity) : (lists[0] ?? [])
    const found: FoundOperation[] = []
    for (const { operation, path } of routes) {
      const variables = matchPath(path, segments)
      if (variables) found.push({ operation, variables })
    }
    return found
  }

  /** An operation that a request may have meant. */
  nearest({ segments }: Pick<Message, 'segments'>): Operation | undefined {
    return this.atPath(segments)[0]?.operation ?? [...this.#routes.near(segments, 0, 1)][0]?.[0]?.operation
  }
}

function checkHeading(document: Document): void {
  const { root } = document
  const misspelt = (key: string): string | undefined => (key in root ? undefined : closest(key, Object.keys(root)))
  const version = document
    .fieldOf(root)
    ?.get('swagger' in root ? 'swagger' : 'openapi')
    ?.text()
  for (const key of version === undefined ? ['openapi'] : ['paths']) {
    const written = misspelt(key)
    if (written) throw document.error(root, written, `unknown key "${written}"`, `did you mean "${key}"?`)
  }
  if (version === undefined)
    throw document.error(root, 'openapi', 'this is not an OpenAPI document', 'it should begin with "openapi: 3.1.0"')
  if (!/^(2(\.0)?$|3\.[012]\b)/.test(version))
    throw document.error(root, 'openapi', `OpenAPI ${version} is not supported`, 'use 2.0, 3.0 or 3.1')
}
