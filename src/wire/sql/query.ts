import { Failure } from '../../core/diagnostics/diagnostic.ts'
import {
  ExactNumber,
  isJsonNumberText,
  type Json,
  JsonNumber,
  type JsonObject,
  mapScalars,
} from '../../core/json/json.ts'
import { processLimits } from '../../core/limits.ts'
import { plural } from '../../core/text/words.ts'

/** Numbers go as text, which keeps their digits. The database gives each parameter its type. */
export type SqlParameter = string | boolean | null | Buffer

export interface Query {
  statement: string
  parameters: SqlParameter[]
  maxRows: number
  timeoutMs: number
}

export const DEFAULT_MAX_ROWS = 1000

/** A value as its database wrote it: a number if it is one that JSON can hold. */
export const numberOrText = (text: string): Json => (isJsonNumberText(text) ? new ExactNumber(text) : text)

export const withExactNumbers = (json: Json): Json =>
  mapScalars(json, (value) => (value instanceof JsonNumber ? new ExactNumber(value.text) : value))

/** Gathers rows, and refuses more than were asked for: a check on a cut result could pass by mistake. */
export class Rows {
  readonly all: JsonObject[] = []
  readonly #most: number
  #bytes = 0

  constructor(most: number) {
    this.#most = most
  }

  /** A column whose name is taken gets `_2`, `_3` and so on. */
  add(columns: [name: string, value: Json][], bytes: number): void {
    this.#bytes += bytes
    if (this.all.length === this.#most) {
      const hint = 'narrow the statement, or raise the option max-rows'
      throw new Failure({
        code: 'too-many-rows',
        message: `the statement gives more than ${plural(this.#most, 'row')}`,
        hint,
      })
    }
    if (this.#bytes > processLimits().maxBodyBytes) {
      const hint = processLimits().hint('maxBodyBytes')
      throw new Failure({ code: 'too-many-rows', message: 'the result is too large', hint })
    }
    const row: JsonObject = new Map()
    for (const [name, value] of columns) {
      let free = name
      for (let count = 2; row.has(free); count++) free = `${name}_${count}`
      row.set(free, value)
    }
    this.all.push(row)
  }
}

/** One connection, for one query. What `connect` and `read` throw is their library's own error, or a Failure. */
export interface Connection {
  connect(): Promise<unknown>
  /** Reads in a read-only transaction, which is never committed. */
  read(query: Query, rows: Rows): Promise<void>
  close(): void
}
