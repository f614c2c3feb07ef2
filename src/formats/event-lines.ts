/** One line of an event. */
export interface FieldLine {
  value: string
  /** Where the line begins, and where its value does. */
  lineStart: number
  start: number
  /** The line break that ends it. */
  ending: string
}

/** The lines of an event by the name of their field. Several lines of one name are one value. */
export type StreamEvent = Map<string, FieldLine[]>

const FIELD = /^\ufeff?(data|event|id|retry): ?/

export function* eventsIn(text: string): Generator<StreamEvent> {
  let event: StreamEvent = new Map()
  for (const { 1: line = '', 2: ending = '', index } of text.matchAll(/([^\r\n]*)(\r\n?|\n|$)/g)) {
    const [prefix, name] = FIELD.exec(line) ?? []
    if (prefix && name) {
      const lines = event.get(name) ?? []
      lines.push({ value: line.slice(prefix.length), lineStart: index, start: index + prefix.length, ending })
      event.set(name, lines)
    } else if (line === '' && event.size > 0) {
      yield event
      event = new Map()
    }
  }
}

export const joinedValue = (lines: readonly FieldLine[]): string => lines.map(({ value }) => value).join('\n')
