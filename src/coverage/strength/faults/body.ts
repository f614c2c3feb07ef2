import { entryOf } from '../../../core/collections.ts'
import { isJsonNumberText, type Json, JsonNumber, jsonEquals, scalarText } from '../../../core/json/json.ts'
import type { Message } from '../../../core/message/message.ts'
import type { BodyNode } from '../../../formats/tree/node.ts'
import { withBody } from '../../../formats/tree/tree.ts'
import { isTime } from '../../../traffic/values.ts'
import { assertsAgainst, type BodyFaultKind } from './asserts.ts'
import type { Fault } from './fault.ts'
import { type BodyPlace, isItem, isMap, placeNameOf, placesOf } from './places.ts'

/** What a fault makes of a node. Undefined if it does not apply. */
type Change = (node: BodyNode, place: BodyPlace) => Json | undefined

/** Fields dropped, retyped and blanked, lists emptied, and no body at all. */
export function bodyFaults(response: Message): Fault[] {
  if (response.body.length === 0) return []
  const inside = [...placesOf(response).values()].flatMap((place) => [
    ...changed(place, 'emptied', emptied),
    ...dropped(place),
    ...changed(place, 'blanked', blanked),
    ...changed(place, 'retyped', retyped),
  ])
  return [...inside, blankBody(response)]
}

function dropped(place: BodyPlace): Fault[] {
  const { name, nodes, tree } = place
  const [first] = nodes
  if (!first.whole || isItem(first)) return []
  const isShownBy = (other: Message): boolean => {
    const places = placesOf(other)
    const hasOwner = first.parent ? places.get(placeNameOf(first.parent, tree))?.nodes.some(isThere) : places.size > 0
    return Boolean(hasOwner) && !places.has(name)
  }
  const asserts = (): string[] => assertsAgainst('dropped', place, first)
  return [{ place: name, kind: 'dropped', plant: () => tree.without(nodes), asserts, isShownBy }]
}

const isThere = ({ value }: BodyNode): boolean => value !== null

function changed(place: BodyPlace, kind: BodyFaultKind, change: Change): Fault[] {
  const values = new Map<BodyNode, Json>()
  for (const node of place.nodes) {
    const value = change(node, place)
    if (value !== undefined && !jsonEquals(value, node.value)) values.set(node, value)
  }
  const [[node, value] = []] = values
  if (!node) return []
  return [
    {
      place: place.name,
      kind,
      plant: () => place.tree.replacing(values),
      asserts: () => assertsAgainst(kind, place, node),
      isShownBy: (other) =>
        placesOf(other)
          .get(place.name)
          ?.nodes.every((each) => jsonEquals(each.value, value)) ?? false,
    },
  ]
}

const emptied: Change = (node) => {
  if (Array.isArray(node.value)) return []
  return isMap(node) ? new Map() : undefined
}

/** A boolean and an object have no blank value of their own, so they become null. */
const blanked: Change = ({ value, isTyped, parent }) => {
  if (typeof value === 'string') return !isTyped && isJsonNumberText(value) ? '0' : ''
  if (value instanceof JsonNumber) return JsonNumber.of(0)
  return typeof value === 'boolean' || (value instanceof Map && parent) ? null : undefined
}

const retyped: Change = ({ value, isTyped }, place) => {
  if (value === undefined || value === null) return undefined
  if (!isTyped) return holdsTypedTexts(place) ? 'text' : undefined
  if (typeof value === 'string') return new JsonNumber(isJsonNumberText(value) ? value : '1')
  if (Array.isArray(value)) return new Map()
  return value instanceof Map ? [] : scalarText(value)
}

const typedPlaces = new WeakMap<BodyPlace, boolean>()

/** In XML all is text, and only a number, a boolean or a time shows a type. */
function holdsTypedTexts(place: BodyPlace): boolean {
  const isTypedText = ({ value }: BodyNode): boolean =>
    typeof value === 'string' && (isJsonNumberText(value) || /^(true|false)$/.test(value) || isTime(value))
  return place.tree.format.elements !== undefined && entryOf(typedPlaces, place, () => place.nodes.every(isTypedText))
}

function blankBody(response: Message): Fault {
  const isRpc = response.protocol === 'grpc'
  // A gRPC call that succeeds has a message, though it may have no bytes.
  const emptyMessage = Array.isArray(response.jsonIfAny()) ? '[]' : '{}'
  const asserts = (): string[] => {
    if (!isRpc) return ['bytes count > 0']
    const places = [...placesOf(response).values()]
    return places.flatMap((place) => assertsAgainst('dropped', place, place.nodes[0]))
  }
  return {
    place: 'body',
    kind: 'blanked',
    plant: () => withBody(response, Buffer.from(isRpc ? emptyMessage : '')),
    asserts,
    isShownBy: (other) => other.body.length === 0,
  }
}
