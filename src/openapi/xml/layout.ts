import { entryOf } from '../../core/collections.ts'
import { isObject } from '../../expr/schema/dialect.ts'
import type { OpenApi } from '../api.ts'
import { partsOf } from '../bodies/alternatives.ts'
import type { Node } from '../document.ts'

/** The property that holds the text beside attributes, and its mark where OpenAPI is too old for `nodeType`. */
export const TEXT_KEY = '#text'
export const TEXT_MARK = 'x-text'

/** How the value of a schema stands in XML, by its `xml` objects. */
export interface Layout {
  /** With `none` it has no node of its own, and its items or properties stand in its parent. */
  kind: 'element' | 'attribute' | 'text' | 'none'
  isList: boolean
  /** The name that the schema gives where it is used. It rules out all others. */
  ownName: string | undefined
  /** The names that it has from what it refers to. */
  otherNames: string[]
  namespace: string | undefined
  prefix: string | undefined
}

export const localName = (name: string): string => name.slice(name.indexOf(':') + 1).replace(/^@/, '')

const hintsOf = (nodes: readonly Node[]): Node[] => nodes.map(({ xml }) => xml).filter(isObject)

export const hasHints = (nodes: readonly Node[]): boolean => hintsOf(nodes).length > 0

const textIn = (value: unknown): string | undefined => (typeof value === 'string' && value !== '' ? value : undefined)

export const namesGivenBy = (nodes: readonly Node[]): string[] =>
  hintsOf(nodes).flatMap(({ name }) => (textIn(name) ? localName(String(name)) : []))

/** The names of the components that the schemas refer to. */
export const componentNamesOf = (nodes: readonly Node[]): string[] =>
  nodes.flatMap(({ $ref }) => /#\/(?:components\/schemas|definitions)\/([^/]+)$/.exec(String($ref))?.[1] ?? [])

/** The outermost schema that has a hint decides. */
export const hintIn = (nodes: readonly Node[], key: string): string | undefined =>
  textIn(hintsOf(nodes).find((hints) => key in hints)?.[key])

/** Undefined if any will do. An inferred root that names no namespace had none. */
export const namespaceOfBranch = ({ isInferred }: OpenApi, parts: readonly Node[]): string | undefined =>
  hintIn(parts, 'namespace') ?? (isInferred && namesGivenBy(parts).length > 0 ? '' : undefined)

export function layoutOf(api: OpenApi, schemas: readonly Node[], key = ''): Layout {
  const facets = schemas.flatMap((schema) => api.schemas.facetsOf(schema))
  // The branches of a union may each have a namespace of their own.
  const parts = partsOf(api, schemas)
  const isList = api.schemas.typesOf(schemas).includes('array')
  return {
    kind: kindOf(facets, isList, key),
    isList,
    ownName: namesGivenBy(schemas)[0],
    otherNames: [...namesGivenBy(facets), ...componentNamesOf(facets)],
    namespace: hintIn(parts, 'namespace'),
    prefix: hintIn(parts, 'prefix'),
  }
}

function kindOf(facets: readonly Node[], isList: boolean, key: string): Layout['kind'] {
  const nodeType = hintIn(facets, 'nodeType') ?? hintIn(facets, 'x-oai-nodeType')
  if (nodeType === 'element' || nodeType === 'attribute' || nodeType === 'none') return nodeType
  const isSet = (flag: string): boolean => hintsOf(facets).find((hints) => flag in hints)?.[flag] === true
  if (nodeType === 'text' || nodeType === 'cdata' || key === TEXT_KEY || isSet(TEXT_MARK) || isSet('x-ms-text'))
    return 'text'
  if (isSet('attribute')) return 'attribute'
  return isList && !isSet('wrapped') ? 'none' : 'element'
}

/** The names that a node may have, the likeliest first. `keys` are those that its place suggests. */
export const namesFor = ({ ownName, otherNames }: Layout, keys: readonly string[]): string[] =>
  ownName === undefined ? [...new Set([...keys.map(localName), ...otherNames])] : [ownName]

const isXmlInMind = new WeakMap<Node, boolean>()

/**
 * Whether a body's schema was written with XML in mind. Many are made for JSON and only listed under an XML type too. The
 * service then has names and wrappers of its own, which the schema cannot be taken to rule out.
 */
export function hasXmlInMind({ document, schemas }: OpenApi, schema: Node): boolean {
  return entryOf(isXmlInMind, schema, () => {
    const reached = new Set(schemas.facetsOf(schema))
    for (const node of reached) {
      const inner = [0, ...schemas.propertyNames([node])].flatMap((step) => schemas.below([node], step))
      for (const facet of inner.flatMap((each) => schemas.facetsOf(each))) reached.add(facet)
    }
    return /^3\.2/.test(String(document.root.openapi)) || hasHints([...reached])
  })
}
