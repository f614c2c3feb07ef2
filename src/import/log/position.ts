import { createHash } from 'node:crypto'
import { linesOf } from './lines.ts'

const short = (hash: ReturnType<typeof createHash>): string => hash.copy().digest('hex').slice(0, 16)

/** How far a log has been read, in a form that still fits once it has grown, moved or been compressed. */
export class LogPosition {
  lines = 0
  readonly #hash = createHash('sha256')
  #first = ''

  pass(line: string): void {
    this.#hash.update(`${line}\n`)
    if (this.lines++ === 0) this.#first = short(this.#hash)
  }

  toString(): string {
    return `${this.#first}:${this.lines}:${short(this.#hash)}`
  }
}

/** How many lines of a file, blank ones aside, have been read before. `sources` are earlier positions. */
export async function linesSeenBefore(file: string, sources: readonly string[]): Promise<number> {
  const position = new LogPosition()
  let [seen, ends]: [number, number[]] = [0, []]
  try {
    for await (const lines of linesOf(file)) {
      for (const line of lines) {
        if (!line) continue
        position.pass(line)
        if (position.lines === 1) {
          const [first] = String(position).split(':')
          ends = sources
            .filter((source) => source.startsWith(`${first}:`))
            .map((source) => Number(source.split(':')[1]))
        }
        if (ends.includes(position.lines) && sources.includes(String(position))) seen = position.lines
        if (ends.every((end) => end <= position.lines)) return seen
      }
    }
  } catch {
    // Reading it in earnest will report this.
  }
  return seen
}
