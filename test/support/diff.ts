import { join } from 'node:path'
import { diffOpenApi } from '../../src/contract/diff/openapi.ts'
import { OpenApi } from '../../src/openapi/api.ts'
import { scratch } from './cli.ts'

export const TEXT = { type: 'string' }
export const WHOLE = { type: 'integer' }
export const ref = (name) => ({ $ref: `#/components/schemas/${name}` })
export const object = (properties, required = [], more = {}) => ({ type: 'object', required, properties, ...more })
export const bodyOf = (schema, type = 'application/json') => ({ content: { [type]: { schema } } })

/** The changes between two documents, which are of OpenAPI 3.1 unless they say otherwise. */
export function changesOf(before, after) {
  const whole = (document) => (document.swagger ? document : { openapi: '3.1.0', ...document })
  const dir = scratch({ 'a.json': whole(before), 'b.json': whole(after) })
  return diffOpenApi(...['a.json', 'b.json'].map((name) => new OpenApi(join(dir, name), dir)))
}

/** `!` stands for a change that breaks, `?` for one that cannot be decided, and `+` for a compatible one. */
export const markOf = ({ breaks, isUndecided }) => (isUndecided ? '?' : breaks ? '!' : '+')

export const linesOf = (before, after) =>
  changesOf(before, after).map((change) => `${markOf(change)} ${change.subject}: ${change.message}`)
