import { attempt } from '../core/diagnostics/diagnostic.ts'
import { type Json, JsonNumber, type JsonObject, scalarText } from '../core/json/json.ts'
import { parseJson } from '../core/json/parse.ts'
import { EVENT_STREAM_TYPE } from '../core/message/media-type.ts'
import type { Message } from '../core/message/message.ts'
import { countCharacters } from './bytes.ts'
import { applyEdits, type Edit } from './edits.ts'
import { eventsIn, type FieldLine, joinedValue, type StreamEvent } from './event-lines.ts'
import type { BodyFormat, Walk } from './format.ts'
import { eventNodes } from './tree/stream-nodes.ts'

/** Server-sent events. */
export const eventStream: BodyFormat = {
  name: 'event stream',
  owns: ({ mediaType }) => mediaType === EVENT_STREAM_TYPE,
  hasLooseText: true,
  isStream: true,
  itemNoun: 'event',
  hasEvents: true,
  rewrite,
  items: dispatchedEvents,
  writeItems: (events) => events.map(formatEvent).join(''),
  data: (message) => Array.from(eventsIn(message.text()), (event) => eventToJson(event, message)),
  structure: { nodes: (text, { limits }) => eventNodes(text, limits) },
  countValues: (bytes) => countCharacters(bytes, ',{[\r\n'),
}

function rewrite(message: Message, walk: Walk): string | undefined {
  const text = message.textIfAny()
  if (text === undefined) return undefined
  const edits: Edit[] = []
  let index = 0
  for (const event of eventsIn(text)) {
    for (const [name, lines] of event) {
      const changed = walk.text(joinedValue(lines), { part: 'event', name, path: [index, name] })
      if (changed !== undefined) for (const edit of editsFor(name, lines, changed)) edits.push(edit)
    }
    index++
  }
  return applyEdits(text, edits)
}

/** Each line takes one line of the new value. The last takes all that are left, and those with none are removed. */
function editsFor(name: string, lines: readonly FieldLine[], changed: string): Edit[] {
  const values = changed.split(/\r\n?|\n/)
  return lines.map(({ value, lineStart, start, ending }, index) => {
    const end = start + value.length
    if (index >= values.length) return { start: lineStart, end: end + ending.length, text: '' }
    const own = values.slice(index, index === lines.length - 1 ? undefined : index + 1)
    const text = own.join(`${ending || '\n'}${name}: `)
    // A reader drops the first space after the colon.
    const losesSpace = text.startsWith(' ') && start - lineStart === `${name}:`.length
    return { start, end, text: losesSpace ? ` ${text}` : text }
  })
}

/** Data that is a JSON object or list is given as such. */
function eventToJson(event: StreamEvent, { limits }: Message): JsonObject {
  const members = Array.from(event, ([name, lines]): [string, Json] => {
    const value = joinedValue(lines)
    const mayBeJson = name === 'data' && /^\s*[[{]/.test(value)
    return [name, (mayBeJson && attempt(() => parseJson(value, limits))) || value]
  })
  return new Map(members)
}

/** The events that a client is given: those that have data and are ended by a blank line. */
function dispatchedEvents(message: Message): JsonObject[] {
  // A client reads every stream as UTF-8, and replaces what is not.
  const text = (message.textIfAny() ?? message.bytes().toString()).replace(/\r\n?/g, '\n')
  const ended = text.slice(0, text.lastIndexOf('\n\n') + 1)
  return [...eventsIn(ended)].filter((event) => event.has('data')).map(eventToItem)
}

function eventToItem(event: StreamEvent): JsonObject {
  const last = (name: string): string | undefined => event.get(name)?.at(-1)?.value
  const [name, id, retry = ''] = [last('event'), last('id'), last('retry')]
  const item: JsonObject = new Map()
  if (name) item.set('event', name)
  item.set('data', joinedValue(event.get('data') ?? []))
  if (id !== undefined) item.set('id', id)
  if (/^\d+$/.test(retry)) item.set('retry', JsonNumber.of(BigInt(retry)))
  return item
}

function formatEvent(event: Json): string {
  const fields: JsonObject = event instanceof Map ? event : new Map()
  const lines = ['event', 'id', 'retry', 'data'].flatMap((name) => {
    const value = fields.get(name) ?? (name === 'data' ? '' : undefined)
    return value === undefined ? [] : scalarText(value).replace(/^/gm, `${name}: `)
  })
  return `${lines.join('\n')}\n\n`
}
