import type { Limits } from '../../core/limits.ts'
import { eventsIn, type FieldLine, joinedValue } from '../event-lines.ts'
import { jsonNodes } from './json-nodes.ts'
import type { BodyNode } from './node.ts'

const streamRoot = (text: string): BodyNode => ({
  path: [],
  parent: undefined,
  value: undefined,
  isTyped: false,
  start: 0,
  end: text.length,
})

/** A list with an item for each line that `pattern` finds. */
export function lineNodes(text: string, pattern: RegExp, limits: Limits | undefined): BodyNode[] {
  const root = streamRoot(text)
  const lines = [...text.matchAll(pattern)].filter(([line]) => line.trim() !== '')
  const items = lines.map(({ 0: line, index: offset }, index) =>
    jsonNodes(line, { path: [index], parent: root, offset, limits }),
  )
  return [root, ...items.flat()]
}

/** A list with an object for each event. Data that is a JSON object or list is given as such. */
export function eventNodes(text: string, limits: Limits | undefined): BodyNode[] {
  const root = streamRoot(text)
  const events = Array.from(eventsIn(text), (fields, index) => {
    const event: BodyNode = { ...root, path: [index], parent: root }
    const members = [...fields].flatMap(([name, lines]) => fieldNodes(name, lines, event, limits))
    event.start = members[0]?.whole?.start ?? 0
    event.end = members.reduce((last, { whole }) => Math.max(last, whole?.end ?? 0), 0)
    return [event, ...members]
  })
  return [root, ...events.flat()]
}

function fieldNodes(name: string, lines: FieldLine[], event: BodyNode, limits: Limits | undefined): BodyNode[] {
  const { start, lineStart } = lines[0] as FieldLine
  // Blanks stand for what is between the lines of one value, so that offsets in its JSON are those of the body.
  const padded = lines.reduce((all, line) => all.padEnd(line.start - start) + line.value, '')
  const end = start + padded.length
  const whole = { start: lineStart, end: end + (lines.at(-1)?.ending.length ?? 0) }
  const position = { path: [...event.path, name], parent: event, whole }
  const mayBeJson = name === 'data' && /^\s*[[{]/.test(padded)
  const nodes = mayBeJson ? jsonNodes(padded, { ...position, offset: start, limits }) : []
  return nodes.length > 0 ? nodes : [{ ...position, value: joinedValue(lines), isTyped: false, start, end }]
}
