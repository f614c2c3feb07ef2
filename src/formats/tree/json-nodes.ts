import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Json, JsonPath } from '../../core/json/json.ts'
import { type Places, parseJsonFile } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Limits } from '../../core/limits.ts'
import { Source } from '../../core/source/source.ts'
import type { BodyNode } from './node.ts'

/** Where a piece of JSON stands in its body. */
export interface Setting extends Pick<BodyNode, 'path' | 'parent' | 'whole'> {
  offset: number
  limits: Limits | undefined
}

/** The nodes of a JSON text, each before those inside it. None if it is not JSON. */
export function jsonNodes(given: string, { offset, limits, ...position }: Setting): BodyNode[] {
  const text = given.replace(/^\ufeff/, ' ')
  const places: Places = new Map()
  const value = attempt(() => parseJsonFile(new Source('', text), places, limits))
  if (value === undefined) return []
  const nodes: BodyNode[] = []
  const visit = (node: BodyNode): void => {
    nodes.push(node)
    const members = [...(places.get(node.value as Json[]) ?? [])].sort(([, a], [, b]) => a.start - b.start)
    const row: BodyNode[] = []
    for (const [step, { keyStart, start, end }] of members) {
      const path: JsonPath = [...node.path, step]
      const whole = { start: offset + keyStart, end: offset + end }
      const content = { value: valueAt(node.value, [step]), start: offset + start, end: whole.end }
      row.push({ path, parent: node, isTyped: true, whole, row, ...content })
    }
    for (const member of row) visit(member)
  }
  const start = offset + text.length - text.trimStart().length
  visit({ ...position, value, isTyped: true, start, end: offset + text.trimEnd().length })
  return nodes
}
