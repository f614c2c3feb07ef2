import { randomUUID } from 'node:crypto'
import { Instant } from './date/instant.ts'
import type { Scope, Signature } from './scope.ts'
import type { Value } from './value.ts'

export interface TemplateFunction extends Signature {
  call(args: Value[], scope: Scope): Value
}

export const FUNCTIONS: Record<string, TemplateFunction> = {
  newUuid: { call: () => randomUUID() },
  newDate: { call: () => Instant.now() },
}

/** Names that Hurl keeps from variables. */
export const isReservedName = (name: string): boolean => ['newUuid', 'newDate', 'getEnv'].includes(name)
