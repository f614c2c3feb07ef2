import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { displayPath } from '../core/fs/files.ts'
import { scalarText } from '../core/json/json.ts'
import { isToken } from '../core/message/message.ts'
import type { Field } from '../core/source/field.ts'
import type { Span } from '../core/source/source.ts'
import type { Project } from '../project/project.ts'
import type { RecordingResult } from '../traffic/record/sink.ts'
import type { RedactionRules } from '../traffic/redact/rules.ts'

export interface ImportRequest {
  project: Project
  service: string
  path: string
  rules: RedactionRules
  widen: boolean
  /** Replace what the contract has, where an importer cannot merge. */
  force: boolean
  /** For HAR: write nothing but the traffic profile. */
  trafficOnly?: boolean
  onProgress?(text: string): void
  /** For HAR and logs: the hosts to take. */
  hosts: readonly string[]
  /** For Postman: a file of variables. */
  environment: string | undefined
}

export type Importer = (request: ImportRequest) => RecordingResult | Promise<RecordingResult>

export const alreadyProfiled = (file: string, part = ''): Diagnostic => ({
  code: 'already-profiled',
  severity: 'notice',
  message: `the traffic profile has ${part}${displayPath(file)} already`,
})

/** A warning about something in the source that cannot be imported. Nothing is dropped without such a warning. */
export const notCarried = (what: string, span?: Span, hint?: string): Diagnostic => ({
  code: 'not-carried-over',
  severity: 'warning',
  message: what,
  span,
  hint,
})

/** Other tools' files are read leniently: a member that is null or of another type counts as absent. */
export function textAt(field: Field | undefined, key: string): string | undefined {
  const value = field?.get(key)?.value
  return value === undefined || value === null || value instanceof Map || Array.isArray(value)
    ? undefined
    : scalarText(value)
}

export const itemsAt = (field: Field | undefined, key: string): Field[] =>
  Array.isArray(field?.get(key)?.value) ? (field?.get(key)?.items() ?? []) : []

export const entriesAt = (field: Field | undefined, key: string): [string, Field][] =>
  field?.get(key)?.value instanceof Map ? (field.get(key)?.entries() ?? []) : []

export function methodIn(request: Field | undefined): string {
  const method = (textAt(request, 'method') || 'GET').toUpperCase()
  if (!isToken(method)) throw request?.get('method')?.wrongType('one HTTP method')
  return method
}
