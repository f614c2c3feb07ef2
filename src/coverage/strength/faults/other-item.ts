// An answer about another item differs from the right one where that repeats the request: in its id, filter or fields.
import { entryOf, groupBy } from '../../../core/collections.ts'
import { type Json, JsonNumber, type JsonScalar, jsonType, scalarText } from '../../../core/json/json.ts'
import { fieldNameOf } from '../../../core/json/pointer.ts'
import type { Exchange, Message } from '../../../core/message/message.ts'
import { wordsOf } from '../../../core/text/words.ts'
import type { BodyNode } from '../../../formats/tree/node.ts'
import { type Place, valuesIn } from '../../../formats/values.ts'
import { isIdName, singular } from '../../../traffic/values.ts'
import { queryOf } from './asserts.ts'
import type { Fault, Spellings } from './fault.ts'
import { type BodyPlace, placesOf } from './places.ts'

type Sent = [value: JsonScalar, place: Place]

const plainName = (name: string): string => wordsOf(name).join('')

const nameOf = ({ path }: BodyNode): string => plainName(fieldNameOf(path))

const isScalar = (value: Json | undefined): value is JsonScalar =>
  value !== undefined && !(value instanceof Map || Array.isArray(value))

/** These are alike by chance too often to count as repeated. */
const isBlank = (value: JsonScalar): boolean => /^(|0|false|null)$/.test(scalarText(value))

/** The version of JSON-RPC comes back too, and says nothing of what was asked for. */
const isArgument = ({ part, name }: Place): boolean => !/^(header|cookie|text)$/.test(part) && name !== 'jsonrpc'

/** Two values of each field that a service answers with. A real value is harder to notice than a made-up one. */
export class KnownValues {
  readonly #byName = new Map<string, Map<string, JsonScalar>>()

  add(response: Message): void {
    for (const node of [...placesOf(response).values()].flatMap(({ nodes }) => nodes)) {
      if (!isScalar(node.value) || isBlank(node.value)) continue
      const values = entryOf(this.#byName, `${jsonType(node.value)} ${nameOf(node)}`, () => new Map())
      if (values.size < 2) values.set(scalarText(node.value), node.value)
    }
  }

  otherThan(node: BodyNode): JsonScalar {
    const value = node.value as JsonScalar
    const known = this.#byName.get(`${jsonType(value)} ${nameOf(node)}`) ?? []
    return [...known].find(([text]) => text !== scalarText(value))?.[1] ?? lookalikeOf(value)
  }
}

/** One character is another, so that the value keeps its form. */
function lookalikeOf(value: JsonScalar): JsonScalar {
  if (typeof value === 'boolean') return !value
  const text = scalarText(value)
  const other = /\d/.test(text)
    ? text.replace(/\d(?=\D*$)/, (digit) => (digit === '1' ? '2' : '1'))
    : text.replace(/.$/su, (last) => (last === 'a' ? 'b' : 'a'))
  return value instanceof JsonNumber ? new JsonNumber(other) : other
}

/** `template` is the operation's path, which tells the segments that are values from those that are words. */
export function otherItemFaults({ request, response }: Exchange, template: string, known: KnownValues): Fault[] {
  const sent = valuesIn(request).filter(([value, place]) => isArgument(place) && !isBlank(value))
  const sentByText = groupBy(sent, ([value]) => scalarText(value))
  const variables = template.split('/').slice(1)
  const foundInPath = new Set<Sent>()
  const places = [...placesOf(response).values()].sort((a, b) => a.nodes[0].path.length - b.nodes[0].path.length)
  return places.flatMap((place) => {
    const [first] = place.nodes
    const text = isScalar(first.value) ? scalarText(first.value) : ''
    const source = sentByText
      .get(text)
      ?.find((each) => !foundInPath.has(each) && isSameThing(each[1], first, variables))
    if (!source || !place.nodes.every((node) => isScalar(node.value) && sentByText.has(scalarText(node.value))))
      return []
    // The id of something deeper in the answer may be the same by chance.
    if (source[1].part === 'path') foundInPath.add(source)
    return otherItemAt(place, known)
  })
}

function isSameThing({ part, name, path }: Place, node: BodyNode, variables: readonly string[]): boolean {
  if (part !== 'path') return plainName(name) === nameOf(node)
  const variable = variables[Number(path[0])] ?? ''
  if (!variable.startsWith('{')) return false
  const field = fieldNameOf(node.path)
  if (plainName(variable) === nameOf(node) && nameOf(node) !== 'id') return true
  if (!/^\d{1,6}$/.test(scalarText(node.value as JsonScalar))) return true
  // A small number could be anything, so it takes the name of an id: `id` for the last segment, or `userId` after `users`.
  const isLast = path[0] === variables.length - 1
  return nameOf(node) === 'id' ? isLast : isIdName(field) && nameOf(node).startsWith(singular(plainName(name)))
}

function otherItemAt(place: BodyPlace, known: KnownValues): Fault {
  const { name, nodes, tree } = place
  const [first] = nodes
  const asserts = (spellings: Spellings): string[] => {
    const query = queryOf(place, first)
    const operands = query ? spellings(first.value as JsonScalar) : []
    return operands.map((operand) => `${query} == ${operand}`)
  }
  const plant = (): Message => tree.replacing(new Map(nodes.map((node) => [node, known.otherThan(node)])))
  return { place: name, kind: 'other-item', plant, asserts }
}
