import type { JsonPath } from '../core/json/json.ts'
import type { Span } from '../core/source/source.ts'
import type { Parameter } from './operation.ts'

/** One way in which a message departs from an operation. */
export interface Finding {
  part: 'operation' | 'status' | 'credentials' | 'body' | Parameter['in']
  /** Of a parameter or header. */
  name?: string
  /** Within a body or a parameter's value. */
  path?: JsonPath
  /** The same in the terms of a format that is not JSON, such as `/order/@id` or `event 3 data $.text`. */
  place?: string
  /** The rule: a keyword of JSON Schema, or `added` for what is allowed though not declared. */
  keyword: string
  problem: string
  expected?: string
  actual?: string
  span: Span | undefined
}
