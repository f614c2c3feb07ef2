import type { Span } from '../../core/source/source.ts'

/** One difference between two versions of a schema. */
export interface Change {
  /** Whether a client of the old version could fail against the new. */
  breaks: boolean
  code: string
  /** The operation, method or type. */
  subject: string
  message: string
  /** For gRPC: which encodings it breaks. */
  encodings?: ('wire' | 'json')[]
  /** For HTTP: `request`, or the status of the response that changed. */
  side?: string
  /** The old operations or methods that it touches. */
  operations: string[]
  /** In the old schema. */
  span?: Span
}
