import {
  eachScalar,
  type Json,
  type JsonObject,
  type JsonPath,
  type JsonScalar,
  stringifyJson,
} from '../core/json/json.ts'
import { type Places, parseJsonFile } from '../core/json/parse.ts'
import { fieldNameOf, valueAt } from '../core/json/pointer.ts'
import { isJsonType } from '../core/message/media-type.ts'
import type { Message } from '../core/message/message.ts'
import { Source } from '../core/source/source.ts'
import { textInBase64 } from '../core/text/base64.ts'
import { countCharacters } from './bytes.ts'
import { applyEdits, type Edit } from './edits.ts'
import type { BodyFormat, Place, Walk } from './format.ts'
import { isLabelName, isWrapperName } from './labels.ts'
import { jsonNodes } from './tree/json-nodes.ts'

export const json: BodyFormat = {
  name: 'JSON',
  owns: ({ mediaType }) => isJsonType(mediaType),
  beginsWith: '{[',
  rewrite,
  data: (message) => message.json(),
  structure: { nodes: (text, { limits }) => jsonNodes(text, { path: [], parent: undefined, offset: 0, limits }) },
  countValues: (bytes) => countCharacters(bytes, ',{['),
}

interface Replacement {
  path: JsonPath
  value: JsonScalar
}

/** A scalar that stands alone has no name, and is left to be walked as text. */
function rewrite(message: Message, walk: Walk): string | Buffer | undefined {
  const root = message.jsonIfAny()
  if (!(root instanceof Map || Array.isArray(root))) return undefined
  const replacements: Replacement[] = []
  eachScalar(root, (scalar, path) => {
    const value = walk.scalar(scalar, placeIn(root, path))
    if (value !== undefined) replacements.push({ path, value })
  })
  return replacements.length === 0 ? message.bytes() : applyEdits(message.text(), editsFor(message, replacements))
}

function placeIn(root: Json, path: JsonPath): Place {
  const name = fieldNameOf(path)
  const beside = (other: string): string | undefined => textAt(root, [...path.slice(0, -1), other])
  const label = isWrapperName(name) ? labelOfWrapped(root, path) : labelOfTuple(root, path)
  return { part: 'json', name, path, label, beside }
}

function textAt(root: Json, path: JsonPath): string | undefined {
  const value = valueAt(root, path)
  return typeof value === 'string' ? value : undefined
}

/** Goes outwards through the wrappers, to an object that names its value or else to a field with a name of its own. */
function labelOfWrapped(root: Json, path: JsonPath): string | undefined {
  for (const [depth, step] of [...path.entries()].reverse()) {
    if (typeof step === 'number') continue
    if (!isWrapperName(step)) return step
    const owner = valueAt(root, path.slice(0, depth))
    const label = owner instanceof Map ? labelAmong(owner) : undefined
    if (label !== undefined) return textInBase64(label) ?? label
  }
  return undefined
}

/** An object with more members than this is no pair of a name and a value. */
const MOST_PAIR_MEMBERS = 30

function labelAmong(members: JsonObject): string | undefined {
  if (members.size > MOST_PAIR_MEMBERS) return undefined
  for (const [name, value] of members) if (typeof value === 'string' && isLabelName(name)) return value
  return undefined
}

/** In a list of pairs, such as `[["Accept", "text/html"]]`, the first item of each names the second. */
function labelOfTuple(root: Json, path: JsonPath): string | undefined {
  if (path.at(-1) !== 1 || typeof path.at(-2) !== 'number') return undefined
  const tuple = valueAt(root, path.slice(0, -1))
  return Array.isArray(tuple) && tuple.length === 2 ? textAt(tuple, [0]) : undefined
}

/** Only a body that changes pays for a second reading, which notes where each value stands. */
function editsFor(message: Message, replacements: readonly Replacement[]): Edit[] {
  const places: Places = new Map()
  const root = parseJsonFile(new Source('', message.text().replace(/^\ufeff/, ' ')), places, message.limits)
  return replacements.flatMap(({ path, value }) => {
    const parent = valueAt(root, path.slice(0, -1)) as Json[]
    const member = places.get(parent)?.get(path.at(-1) ?? '')
    return member ? { start: member.start, end: member.end, text: stringifyJson(value) } : []
  })
}
