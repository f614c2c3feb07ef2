import { Failure, firstDiagnosticOf } from '../core/diagnostics/diagnostic.ts'
import { type Json, stringifyJson } from '../core/json/json.ts'
import { parseJson } from '../core/json/parse.ts'
import type { Message } from '../core/message/message.ts'
import { countCharacters } from './bytes.ts'
import type { BodyFormat } from './format.ts'
import { lineNodes } from './tree/stream-nodes.ts'

/** In a JSON text sequence it stands before each value, which may then take several lines. */
const SEPARATOR = '\x1e'
const LINES = /[^\r\n\ufeff][^\r\n]*/g
const RECORDS = new RegExp(`[^${SEPARATOR}\ufeff][^${SEPARATOR}]*`, 'g')

const isSequence = (type: string): boolean => /[/+]json-seq$/.test(type)

/** One JSON value on each line, or in each record of a JSON text sequence. */
export const ndjson: BodyFormat = {
  name: 'NDJSON',
  owns: ({ mediaType }) => /^application\/(x-)?(ndjson|jsonl|json-?lines)$/.test(mediaType) || isSequence(mediaType),
  hasLooseText: true,
  isStream: true,
  itemNoun: 'item',
  rewrite(message, walk) {
    let index = 0
    return message
      .textIfAny()
      ?.replace(piecesOf(message), (line) => walk.text(line, { part: 'text', name: '', path: [index++] }) ?? line)
  },
  data: valuesOf,
  items: valuesOf,
  writeItems: (items, type) =>
    items.map((item) => `${isSequence(type) ? SEPARATOR : ''}${stringifyJson(item)}\n`).join(''),
  structure: { nodes: (text, message) => lineNodes(text, piecesOf(message), message.limits) },
  countValues: (bytes) => countCharacters(bytes, ',{[\r\n'),
}

const piecesOf = (message: Message): RegExp =>
  isSequence(message.mediaType) && message.bytesOrBody().includes(SEPARATOR) ? RECORDS : LINES

function valuesOf(message: Message): Json[] {
  const lines = (message.text().match(piecesOf(message)) ?? []).filter((line) => line.trim() !== '')
  return lines.map((line, index) => {
    try {
      return parseJson(line, message.limits)
    } catch (error) {
      const problem = firstDiagnosticOf(error)
      throw new Failure({ ...problem, message: `item ${index + 1}: ${problem.message}` })
    }
  })
}
