import type { ErrorObject } from 'ajv'
import { type Json, type JsonPath, jsonType, stringifyJson } from '../../core/json/json.ts'
import { resolvePointer, valueAt } from '../../core/json/pointer.ts'
import { either, plural } from '../../core/text/words.ts'
import type { SchemaObject } from './dialect.ts'

export interface SchemaViolation {
  path: JsonPath
  keyword: string
  /** Completes a sentence that begins with the path. */
  problem: string
  expected: string
  actual: string
  /** The schema that holds the keyword. */
  schema: unknown
}

export function describeJson(value: Json | undefined): string {
  if (value === undefined) return 'nothing'
  return value === null ? 'null' : `${jsonType(value)} ${stringifyJson(value)}`
}

type Wording = (params: ErrorObject['params']) => [problem: string, expected: string]

const bound: Wording = ({ comparison, limit }) => ['is out of range', `a number ${comparison} ${limit}`]
const size =
  (problem: string, side: string, noun: string): Wording =>
  ({ limit }) => [problem, `at ${side} ${plural(limit, noun)}`]
const undeclared: Wording = () => ['is not allowed', 'no such field']

const WORDINGS: Record<string, Wording> = {
  type: ({ type }) => ['has the wrong type', either([...new Set([type].flat())])],
  enum: ({ allowedValues }) => [
    'is not an allowed value',
    either(allowedValues.map((value: unknown) => JSON.stringify(value))),
  ],
  const: ({ allowedValue }) => ['is not the allowed value', JSON.stringify(allowedValue)],
  format: ({ format }) => ['has the wrong format', `the format ${format}`],
  pattern: ({ pattern }) => ['does not match the pattern', `/${pattern}/`],
  minimum: bound,
  maximum: bound,
  exclusiveMinimum: bound,
  exclusiveMaximum: bound,
  minLength: size('is too short', 'least', 'character'),
  maxLength: size('is too long', 'most', 'character'),
  minItems: size('has too few items', 'least', 'item'),
  maxItems: size('has too many items', 'most', 'item'),
  additionalProperties: undeclared,
  unevaluatedProperties: undeclared,
  'false schema': () => ['is not allowed', 'nothing'],
  oneOf: () => ['fits more than one alternative', 'a value that fits exactly one schema of the oneOf'],
}

/** One of ajv's errors in our words, about the field itself rather than the object that holds it. */
export function describeError(error: ErrorObject, root: Json): SchemaViolation {
  const { keyword, params, parentSchema: schema } = error
  const field = params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty
  const path = [...resolvePointer(root, error.instancePath), ...(field === undefined ? [] : [field])]
  const declared = (schema?.properties as Record<string, SchemaObject> | undefined)?.[field]?.type
  const [problem, expected] =
    params.missingProperty === undefined
      ? (WORDINGS[keyword]?.(params) ?? [
          `breaks the rule "${keyword}"`,
          `a value that ${error.message?.replace(/^must NOT/, 'must not')}`,
        ])
      : ['is required but missing', declared ? either([declared as string].flat()) : 'a value']
  return { path, keyword, problem, expected, actual: describeJson(valueAt(root, path)), schema }
}
