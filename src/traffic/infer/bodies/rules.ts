import type { JsonObject } from '../../../core/json/json.ts'
import { listOf } from '../merge/merge-schema.ts'

/** A parameter or an element is called required only after so many different requests have all had it. */
export const REQUIRED_EVIDENCE = 10

/** What is known of some bodies, beside their content. */
export interface BodyRules {
  isAnswer: boolean
  allOptional: boolean
  /** A member that may hold anything. */
  callId?: string
  /** A stream among them was cut off, so what they lack may have been still to come. */
  isCutOff?: boolean
}

/** A schema in which one member may hold anything, or be missing. */
export function withFreeMember(schema: JsonObject, name: string): JsonObject {
  const properties = schema.get('properties')
  if (properties instanceof Map && properties.has(name)) properties.set(name, new Map())
  const required = listOf(schema.get('required')).filter((each) => each !== name)
  if (required.length > 0) schema.set('required', required)
  else schema.delete('required')
  return schema
}
