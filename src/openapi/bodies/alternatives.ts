import { isObject } from '../../expr/schema/dialect.ts'
import type { OpenApi } from '../api.ts'
import { listOf, type Node } from '../document.ts'

/** One way to satisfy some schemas, with one branch taken at each union. */
export interface Alternative {
  /** All that then describes the value, the outermost first. */
  parts: Node[]
  branches: Node[]
}

/** Unions side by side multiply. Past this many ways, the rest are not tried. */
const MOST_ALTERNATIVES = 500

const known = new WeakMap<Node, Alternative[]>()

/** A text has no type of its own, so how to read it depends on the branch. There is always at least one. */
export function alternativesOf(api: OpenApi, schemas: readonly Node[]): Alternative[] {
  const only = schemas.length === 1 ? schemas[0] : undefined
  const remembered = only && known.get(only)
  if (remembered) return remembered
  const found: Alternative[] = []
  const expand = (given: Node[], branches: Node[], decided: Node[][]): void => {
    if (found.length >= MOST_ALTERNATIVES) return
    const parts = partsOf(api, given)
    const open = parts.flatMap((part) => choicesAt(api, part, parts)).find((each) => !isAmong(each, decided))
    if (!open) found.push({ parts, branches })
    else for (const branch of open) expand([...given, branch], [...branches, branch], [...decided, open])
  }
  expand([...schemas], [], [])
  if (only) known.set(only, found)
  return found
}

const isAmong = (choice: Node[], decided: Node[][]): boolean =>
  decided.some((other) => other.length === choice.length && other[0] === choice[0])

/** The schemas, and all that they refer to or include by `allOf`. */
export function partsOf({ document }: OpenApi, schemas: readonly Node[]): Node[] {
  const parts = new Set(schemas)
  for (const node of parts)
    for (const other of [document.targetOf(node), ...listOf(node.allOf)]) if (isObject(other)) parts.add(other)
  return [...parts]
}

/** A schema with a discriminator may also stand for any that extends it. */
function choicesAt({ schemas }: OpenApi, node: Node, parts: readonly Node[]): Node[][] {
  const unions = [node.oneOf, node.anyOf].map((union) => listOf(union).filter(isObject))
  const heirs = schemas.heirsOf(node)?.variants.map(([, heir]) => heir) ?? []
  const isExtended = heirs.length === 0 || heirs.some((heir) => parts.includes(heir))
  return [...unions, isExtended ? [] : [node, ...heirs]].filter((choice) => choice.length > 0)
}

/** The types that every part allows. None means any. */
export function typesIn(parts: readonly Node[]): string[] {
  const lists = parts.map(ownTypes).filter((types) => types.length > 0)
  const common = lists.flat().filter((type) => lists.every((types) => types.includes(type)))
  const types = common.length > 0 ? common : lists.flat()
  const isNullable = types.length > 0 && parts.some((node) => node.nullable === true || node['x-nullable'] === true)
  return isNullable ? [...types, 'null'] : types
}

function ownTypes(node: Node): string[] {
  if (node.type !== undefined) return [node.type].flat().map(String)
  if (node.items || node.prefixItems) return ['array']
  if (node.properties || node.additionalProperties) return ['object']
  const values = 'const' in node ? [node.const] : listOf(node.enum)
  return values.map((value) => (value === null ? 'null' : typeof value))
}

/** The schemas that the parts give each of their properties. */
export function propertiesIn(parts: readonly Node[]): Map<string, Node[]> {
  const properties = new Map<string, Node[]>()
  for (const [key, schema] of parts.flatMap((node) =>
    isObject(node.properties) ? Object.entries(node.properties) : [],
  ))
    properties.set(key, [...(properties.get(key) ?? []), isObject(schema) ? schema : {}])
  return properties
}

/** What the parts have under a keyword that holds one schema, such as `items`. */
export const schemasUnder = (parts: readonly Node[], keyword: string): Node[] =>
  parts.map((node) => node[keyword]).filter(isObject)
