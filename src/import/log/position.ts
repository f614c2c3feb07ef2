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

/** The line counts of the earlier positions in logs that begin with the same line as this one. */
function candidateEnds(position: LogPosition, sources: readonly string[]): number[] {
  const [firstLine] = String(position).split(':')
  return sources.filter((source) => source.startsWith(`${firstLine}:`)).map((source) => Number(source.split(':')[1]))
}

/** How many lines of a file, blank ones aside, have been read before. `sources` are earlier positions. */
export async function linesSeenBefore(file: string, sources: readonly string[]): Promise<number> {
  const position = new LogPosition()
  let seen = 0
  let ends: number[] | undefined
  const isLastToCheck = (line: string): boolean => {
    position.pass(line)
    ends ??= candidateEnds(position, sources)
    if (ends.includes(position.lines) && sources.includes(String(position))) seen = position.lines
    return ends.every((end) => end <= position.lines)
  }
  try {
    for await (const lines of linesOf(file)) {
      for (const line of lines) if (line && isLastToCheck(line)) return seen
    }
  } catch {
    // The import reads the file next, and reports what is wrong with it.
  }
  return seen
}
