import type { Span } from '../../core/source/source.ts'

/** In the JSON output these share the `code` "rule-changed", which programs rely on. */
const RULE_IDS = [
  'bound-changed',
  'multiple-changed',
  'pattern-changed',
  'uniqueness-changed',
  'contains-changed',
  'other-fields-changed',
] as const

/** Every kind of change. Teams write these in their files, so none is ever renamed. */
export const CHANGE_IDS = [
  'schema-added',
  'schema-removed',
  'operation-added',
  'operation-removed',
  'base-path-changed',
  'security-changed',
  'parameter-added',
  'parameter-removed',
  'parameter-required',
  'style-changed',
  'body-required',
  'media-type-added',
  'media-type-removed',
  'response-added',
  'response-removed',
  'type-changed',
  'format-changed',
  'enum-changed',
  'value-added',
  'value-removed',
  'default-changed',
  ...RULE_IDS,
  'field-added',
  'field-removed',
  'field-required',
  'field-optional',
  'variant-added',
  'variant-removed',
  'variants-overlap',
  'exclusion-changed',
  'condition-changed',
  'xml-changed',
  'not-compared',
  'method-added',
  'method-removed',
  'streaming-changed',
  'number-changed',
  'number-reused',
  'field-renamed',
  'value-renamed',
  'oneof-changed',
] as const

export type ChangeId = (typeof CHANGE_IDS)[number]

export const codeOf = (id: ChangeId): string => (RULE_IDS.some((each) => each === id) ? 'rule-changed' : id)

export type Verdict = 'breaking' | 'undecided' | 'compatible'

export const verdictOf = (breaks: boolean): Verdict => (breaks ? 'breaking' : 'compatible')

/** The part of an old operation that a change reaches. */
export interface Reach {
  operation: string
  /** For HTTP: `request`, or the status of a response. Without it, the whole operation. */
  side?: string
}

/** One difference between two versions of a schema. */
export interface Change {
  id: ChangeId
  /** Whether a client of the old version could fail against the new. True also where that cannot be decided. */
  breaks: boolean
  isUndecided?: boolean
  /** The operation, method or type. */
  subject: string
  message: string
  /** For gRPC: which encodings it breaks. */
  encodings?: ('wire' | 'json')[]
  reaches: Reach[]
  /** The name of the field or parameter that was removed. */
  removed?: string
  /** In the old schema. */
  span?: Span
}
