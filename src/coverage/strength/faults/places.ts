import { entryOf, groupBy } from '../../../core/collections.ts'
import { formatJsonPath } from '../../../core/json/pointer.ts'
import type { Message } from '../../../core/message/message.ts'
import type { BodyNode } from '../../../formats/tree/node.ts'
import { BodyTree } from '../../../formats/tree/tree.ts'
import { isDataKey, isMapName } from '../../../traffic/infer/values/map-keys.ts'

/** All that stands at one place of an answer: a field of every item of a list is one place. */
export interface BodyPlace {
  name: string
  /** There is at least one. */
  nodes: [BodyNode, ...BodyNode[]]
  tree: BodyTree
  response: Message
}

const placesByAnswer = new WeakMap<Message, Map<string, BodyPlace>>()

/** The places of a body by their names, each before those inside it. */
export const placesOf = (response: Message): Map<string, BodyPlace> =>
  entryOf(placesByAnswer, response, () => findPlaces(response))

function findPlaces(response: Message): Map<string, BodyPlace> {
  const tree = new BodyTree(response)
  const groups = groupBy(tree.nodes, (node) => placeNameOf(node, tree))
  return new Map(
    Array.from(groups, ([name, nodes]) => [name, { name, nodes: nodes as BodyPlace['nodes'], tree, response }]),
  )
}

export function placeNameOf(node: BodyNode, tree: BodyTree): string {
  const { path, parent } = node
  if (tree.format.elements) return `/${path.join('/')}`
  if (!parent) return formatJsonPath(path)
  return placeNameOf(parent, tree) + (isItem(node) ? '[*]' : formatJsonPath(path.slice(-1)).slice(1))
}

/** One of a list, or of a map, whose keys are data. */
export function isItem({ path, parent, isTyped }: BodyNode): boolean {
  const step = path.at(-1)
  if (typeof step === 'number') return true
  return isTyped && step !== undefined && (isDataKey(step) || isMapName(String(parent?.path.at(-1) ?? '')))
}

export function isMap({ path, value }: BodyNode): boolean {
  if (!(value instanceof Map)) return false
  return isMapName(String(path.at(-1) ?? '')) || [...value.keys()].every(isDataKey)
}
