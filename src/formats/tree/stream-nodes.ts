import { groupBy } from '../../core/collections.ts'
import type { Limits } from '../../core/limits.ts'
import { jsonNodes } from './json-nodes.ts'
import type { BodyNode, Stretch } from './node.ts'

const streamRoot = (text: string): BodyNode => ({
  path: [],
  parent: undefined,
  value: undefined,
  isTyped: false,
  start: 0,
  end: text.length,
})

/** A list with an item for each line. */
export function ndjsonNodes(text: string, limits: Limits | undefined): BodyNode[] {
  const root = streamRoot(text)
  const lines = Array.from(text.matchAll(/[^\r\n]*\S[^\r\n]*/g), ({ 0: line, index: offset }, index) =>
    jsonNodes(line, { path: [index], parent: root, offset, limits }),
  )
  return [root, ...lines.flat()]
}

/** One line of an event. Its stretch is that of its value. */
interface FieldLine extends Stretch {
  name: string
  line: Stretch
}

/** A list with an object for each event. Data that is a JSON object or list is given as such. */
export function eventNodes(text: string, limits: Limits | undefined): BodyNode[] {
  const root = streamRoot(text)
  const events = eventsIn(text).map((lines, index) => {
    const event: BodyNode = { ...root, ...stretchOf(lines.map(({ line }) => line)), path: [index], parent: root }
    const fields = [...groupBy(lines, ({ name }) => name).values()]
    return [event, ...fields.flatMap((own) => fieldNodes(text, own, event, limits))]
  })
  return [root, ...events.flat()]
}

function eventsIn(text: string): FieldLine[][] {
  const events: FieldLine[][] = [[]]
  for (const { 0: whole, 1: line = '', index } of text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
    const [prefix, name] = /^\ufeff?(data|event|id|retry): ?/.exec(line) ?? []
    if (line === '') events.push([])
    if (!prefix || !name) continue
    const value = { start: index + prefix.length, end: index + line.length }
    events.at(-1)?.push({ name, ...value, line: { start: index, end: index + whole.length } })
  }
  return events.filter((lines) => lines.length > 0)
}

const stretchOf = (parts: readonly Stretch[]): Stretch => ({
  start: parts[0]?.start ?? 0,
  end: parts.at(-1)?.end ?? 0,
})

function fieldNodes(text: string, lines: FieldLine[], event: BodyNode, limits: Limits | undefined): BodyNode[] {
  const { name } = lines[0] as FieldLine
  const position = { path: [...event.path, name], parent: event, whole: stretchOf(lines.map(({ line }) => line)) }
  const { start, end } = stretchOf(lines)
  // Blanks stand for what is between the lines of one value, so that offsets in its JSON are those of the body.
  const padded = lines.reduce((all, line) => all.padEnd(line.start - start) + text.slice(line.start, line.end), '')
  const mayBeJson = name === 'data' && /^\s*[[{]/.test(padded)
  const nodes = mayBeJson ? jsonNodes(padded, { ...position, offset: start, limits }) : []
  const value = lines.map((line) => text.slice(line.start, line.end)).join('\n')
  return nodes.length > 0 ? nodes : [{ ...position, value, isTyped: false, start, end }]
}
