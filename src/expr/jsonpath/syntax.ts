import type { Json } from '../../core/json/json.ts'

export type Selector =
  | { kind: 'name'; name: string }
  | { kind: 'wildcard' }
  | { kind: 'index'; index: number }
  | { kind: 'slice'; start?: number; end?: number; step?: number }
  | { kind: 'filter'; test: Test }

export interface Segment {
  descendants: boolean
  selectors: Selector[]
}

export interface Path {
  kind: 'path'
  /** `@` rather than `$`. */
  relative: boolean
  segments: Segment[]
}

export type FunctionName = 'length' | 'count' | 'value' | 'match' | 'search'

export interface FunctionCall {
  kind: 'function'
  name: FunctionName
  args: Term[]
}

export type Term = Path | FunctionCall | { kind: 'literal'; value: Json }

export type Comparison = '==' | '!=' | '<' | '<=' | '>' | '>='

export type Test =
  | { kind: 'or' | 'and'; tests: Test[] }
  | { kind: 'not'; test: Test }
  | { kind: 'compare'; operator: Comparison; left: Term; right: Term }
  | Path
  | FunctionCall

/** Whether a path can select at most one node. */
export const isSingular = (path: Path): boolean =>
  path.segments.every(
    ({ descendants, selectors: [selector, ...others] }) =>
      !descendants && others.length === 0 && (selector?.kind === 'name' || selector?.kind === 'index'),
  )
