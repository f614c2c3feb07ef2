import type { DurationUnit } from '../core/duration.ts'
import type { Source, Span } from '../core/source/source.ts'
import type { Assertion, Expression, Operand, Rule, Template } from '../expr/syntax.ts'

export interface KeyValue {
  key: Template
  value: Template
}

export interface FilePart {
  key: Template
  file: Template
  contentType?: Template
}

export interface Option {
  name: string
  /** For `variable: name=value`. */
  variable?: string
  /** A `bare` value is text without quotes. */
  value: Operand | { kind: 'bare'; template: Template; span: Span }
  unit?: DurationUnit
}

export interface Capture extends Expression {
  name: Template
  redact: boolean
}

export interface Assert extends Assertion {
  /** For an expectation: what it was learnt from, as the comment above it says. */
  learnt?: string
}

export interface Request {
  method: string
  url: Template
  headers: KeyValue[]
  query: KeyValue[]
  form: KeyValue[]
  multipart: (KeyValue | FilePart)[]
  cookies: KeyValue[]
  basicAuth: KeyValue[]
  options: Option[]
  /** Of an SQL entry. */
  params?: KeyValue[]
  /** Of an AWAIT entry. */
  where?: Assertion[]
  body?: Operand
  /** The line with the method and URL. */
  span: Span
}

export interface Response {
  /** `1.0`, `1.1`, `2`, `3`, `*` for any, or `STATUS` for a response that is not HTTP. */
  version: { text: string; span: Span }
  /** Digits, the name of a gRPC status, or `*` for any. */
  status: { text: string; span: Span }
  headers: KeyValue[]
  captures: Capture[]
  asserts: Assert[]
  rules?: Rule[]
  failIf?: Assertion[]
  body?: Operand
}

export interface Entry {
  /** The comment lines above the request, without their `#`. Some are commands. */
  comments: string[]
  request: Request
  response?: Response
}

export interface HurlFile {
  source: Source
  entries: Entry[]
}
