import type { Json } from '../core/json/json.ts'
import { essenceOf, isJsonType } from '../core/message/media-type.ts'
import type { Segment } from '../core/url/path-template.ts'
import type { Node } from './document.ts'

/** The key under which an Operation Object holds one more for each operation that shares its method and path. */
export const OPERATIONS_KEY = 'x-bothways-operations'
/** The name there for requests that name no operation. */
export const UNNAMED = '*'
/** Marks that one if it once described all the operations together. */
export const UNDIVIDED_KEY = 'x-bothways-undivided'
/** Marks a last path parameter whose value may hold slashes. */
export const SLASHES_KEY = 'x-bothways-slashes'
/** Marks a media type whose recorded bodies could not be read as that type. They are not looked into. */
export const UNREADABLE_KEY = 'x-bothways-unreadable'
/** OpenAPI's registered extension for `itemSchema` in a document that is older than 3.2. */
export const ITEM_SCHEMA_KEY = 'x-oai-itemSchema'

/** An operation's name in reports, from its method and path and what its protocol calls it. */
export const fullName = (address: string, ownName: string | undefined): string =>
  ownName === undefined ? address : `${address} (${ownName})`

/** The two parts of a full name. */
export function splitName(name: string): { address: string; ownName: string | undefined } {
  const [, address = name, ownName] = /^(\S+ \S+) \((.*)\)$/s.exec(name) ?? []
  return { address, ownName }
}

/** OpenAPI 2.0, 3.0 and 3.1 all come to this. Each `node` is the place in the document. */
export interface Operation {
  /** `GET /pets/{id}`, or `POST /graphql (query GetUser)` */
  name: string
  /** What its protocol calls it, where several operations share a method and a path. */
  ownName?: string
  /** Those operations, by their own names. This one then describes them all together, for other tools. */
  named?: Map<string, Operation>
  /** What described it before the operations were told apart. Exchanges from that time fit only this. */
  undivided?: Operation
  method: string
  pathText: string
  path: Segment[]
  /** The paths of its servers' URLs, such as `/v1`. */
  basePaths: string[]
  parameters: Parameter[]
  body?: { required: boolean; content: Media[] }
  responses: ResponseSpec[]
  /** Alternatives, each a set of credentials that must all be sent. */
  security: CredentialSpec[][]
  node: Node
}

export interface Described {
  schema: Node | undefined
  /** By name. One given as `example` has an empty name. */
  examples: [name: string, value: Json][]
  node: Node
}

export interface Parameter extends Described {
  name: string
  in: 'path' | 'query' | 'header' | 'cookie'
  required: boolean
  /** `json` for a parameter with JSON content. */
  style: string
  explode: boolean
}

export interface Media extends Described {
  /** In lower case, without parameters. It may hold a `*`. */
  type: string
  /** For a stream: the schema of each item. */
  itemSchema?: Node
}

export interface ResponseSpec {
  /** `200`, `4XX` or `DEFAULT` */
  status: string
  headers: Parameter[]
  content: Media[]
  node: Node
}

export interface CredentialSpec {
  in: 'query' | 'header' | 'cookie'
  name: string
  /** For an Authorization header: `Bearer` or `Basic`. */
  scheme?: string
}

export function responseFor({ responses }: Pick<Operation, 'responses'>, status: number): ResponseSpec | undefined {
  for (const key of [String(status), `${Math.floor(status / 100)}XX`, 'DEFAULT']) {
    const found = responses.find((response) => response.status === key)
    if (found) return found
  }
  return undefined
}

/** The most exact of the declared types that a Content-Type fits. */
export function mediaFor(content: readonly Media[], contentType: string): Media | undefined {
  const type = essenceOf(contentType)
  if (content[0]?.type === type) return content[0]
  const fitting = [type, type.replace(/^([^/]*)\/.*\+/, '$1/*+'), type.replace(/\/.*/, '/*'), '*/*'].flatMap((key) =>
    content.filter((media) => media.type === key),
  )
  // Services are lax about application/json and application/problem+json.
  return fitting[0] ?? (isJsonType(type) ? content.find((media) => isJsonType(media.type)) : undefined)
}
