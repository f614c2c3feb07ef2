import { eachScalar, type Json, type JsonPath, type JsonScalar, stringifyJson } from '../core/json/json.ts'
import { type Places, parseJsonFile } from '../core/json/parse.ts'
import { fieldNameOf, valueAt } from '../core/json/pointer.ts'
import { isJsonType } from '../core/message/media-type.ts'
import type { Message } from '../core/message/message.ts'
import { Source } from '../core/source/source.ts'
import { countCharacters } from './bytes.ts'
import { applyEdits, type Edit } from './edits.ts'
import type { BodyFormat, Walk } from './format.ts'

export const json: BodyFormat = {
  name: 'JSON',
  owns: ({ mediaType }) => isJsonType(mediaType),
  beginsWith: '{[',
  rewrite,
  data: (message) => message.json(),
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
    const value = walk.scalar(scalar, { part: 'json', name: fieldNameOf(path), path })
    if (value !== undefined) replacements.push({ path, value })
  })
  return replacements.length === 0 ? message.bytes() : applyEdits(message.text(), editsFor(message, replacements))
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
