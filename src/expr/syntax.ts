import type { JsonNumber } from '../core/json/json.ts'
import type { Span } from '../core/source/source.ts'
import type { Comparison } from './jsonpath/syntax.ts'

/** A query, filter, function or variable: a name with its arguments. */
export interface Call {
  name: string
  args: Operand[]
  span: Span
}

export interface Placeholder {
  head: Call
  filters: Call[]
  /** In a mock it may query the request, and call the functions that only mocks have. */
  inMock: boolean
  /** Inside a JSON string, where its text is escaped. */
  quoted?: boolean
  /** Text after the name that is no filter. Hurl ignores it. */
  ignored?: string
  span: Span
}

export interface Template {
  parts: (string | Placeholder)[]
  span: Span
}

export type BlockLanguage = '' | 'json' | 'xml' | 'graphql' | 'raw'

/** A value as written in a file: an argument, the right side of a predicate, or a body. */
export type Operand = { span: Span } & (
  | { kind: 'literal'; value: null | boolean | JsonNumber }
  | { kind: 'string'; template: Template }
  | { kind: 'backtick'; template: Template }
  | { kind: 'block'; language: BlockLanguage; template: Template; variables?: Template }
  | { kind: 'json'; template: Template }
  | { kind: 'xml'; text: string }
  | { kind: 'regex'; pattern: string }
  | { kind: 'hex' | 'base64'; bytes: Buffer }
  | { kind: 'file'; name: Template }
  | { kind: 'placeholder'; placeholder: Placeholder }
)

export interface Expression {
  query: Call
  filters: Call[]
}

export interface Predicate {
  not: boolean
  name: string
  operand?: Operand
  span: Span
}

export interface Assertion extends Expression {
  predicate: Predicate
  span: Span
}

export type RuleSide = (Operand & { kind: 'json' | 'placeholder' }) | { kind: 'path'; template: Template; span: Span }

/** A line of `[Rules]`. */
export interface Rule {
  left: RuleSide
  operator: Comparison
  right: RuleSide
  span: Span
}

export const isPlaceholder = (part: string | Placeholder): part is Placeholder => typeof part !== 'string'

/** The text of a template that has no placeholders. */
export const literalText = ({ parts }: Template): string | undefined =>
  parts.some(isPlaceholder) ? undefined : parts.join('')

/** The placeholder of a template that holds nothing else. */
export function solePlaceholder({ parts }: Template): Placeholder | undefined {
  const [first] = parts
  return parts.length === 1 && first !== undefined && isPlaceholder(first) ? first : undefined
}

/** Every placeholder in a syntax tree, or in any part of one. */
export function* placeholdersIn(node: unknown): Generator<Placeholder> {
  if (typeof node !== 'object' || node === null || Buffer.isBuffer(node)) return
  if ('head' in node) yield node as Placeholder
  for (const [key, child] of Object.entries(node)) if (key !== 'span') yield* placeholdersIn(child)
}

export const variablesIn = (node: unknown): string[] => Array.from(placeholdersIn(node), ({ head }) => head.name)
