import { causeOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { type Json, toPlain } from '../../core/json/json.ts'
import { parsePointer, valueAt } from '../../core/json/pointer.ts'
import { lazyPackage } from '../../core/lazy.ts'
import type { Limits } from '../../core/limits.ts'
import { Lru } from '../../core/lru.ts'
import type { Scope } from '../scope.ts'
import { parseJsonPath } from './parse.ts'
import { select } from './select.ts'
import { isSingular } from './syntax.ts'

const jsonPathPlus = lazyPackage<typeof import('jsonpath-plus')>('jsonpath-plus')

interface CompiledPath {
  singular: boolean
  select(root: Json, limits?: Limits): Json[]
  /** Whether its last step looks through a list or object that is there, with a filter, a wildcard or a slice. */
  searches(root: Json): boolean
}

export const compiledPaths: Lru<string, CompiledPath> = new Lru(2000)

/** Parent (`^`), key (`~`) and type selectors such as `@string()`. */
const EXTRA_OPERATOR = /[\^~]($|[.[])|@[a-z]+\(\)/

function compile(text: string): CompiledPath {
  try {
    const path = parseJsonPath(text, 'hurl')
    const parent = path.segments.slice(0, -1)
    const last = path.segments.at(-1)
    const isSearch = last?.selectors.some(({ kind }) => kind !== 'name' && kind !== 'index') ?? false
    const isContainer = (node: Json): boolean => node instanceof Map || Array.isArray(node)
    return {
      singular: isSingular(path),
      select: (root, limits) => select(path, root, limits),
      searches: (root) => isSearch && select({ ...path, segments: parent }, root).some(isContainer),
    }
  } catch (error) {
    if (!text.startsWith('$') || !EXTRA_OPERATOR.test(text)) throw error
    return { singular: false, select: (root) => selectWithExtras(text, root), searches: () => false }
  }
}

function selectWithExtras(path: string, root: Json): Json[] {
  const { JSONPath } = jsonPathPlus()
  let found: { value: unknown; pointer: string }[] | undefined
  try {
    // Without eval, no part of a path can run as JavaScript.
    found = JSONPath({ path, json: toPlain(root) as object, eval: false, resultType: 'all' })
  } catch (error) {
    const hint = 'a filter cannot be combined with ^, ~ or a type selector'
    throw new Failure({ code: 'invalid-jsonpath', message: `invalid JSONPath: ${causeOf(error)}`, actual: path, hint })
  } finally {
    // The library's own cache has no bound.
    Object.assign(JSONPath, { cache: {} })
  }
  return (found ?? []).map(({ value, pointer }) =>
    path.endsWith('~') ? String(value) : (valueAt(root, parsePointer(pointer)) ?? null),
  )
}

export const compileJsonPath = (text: string): CompiledPath => compiledPaths.get(text, compile)

/** A mock's path is refused at load. In a case it stays a failed assert, as in Hurl. */
export function prepareJsonPath(text: string | undefined, inMock: boolean): void {
  if (inMock && text !== undefined) compileJsonPath(text)
}

/**
 * Gives undefined if nothing is selected, the node if one is, and a list if several are. With `jsonPathLists`, the form
 * of the path decides instead.
 */
export function queryJson(
  text: string,
  root: Json,
  scope?: Pick<Scope, 'jsonPathLists' | 'message'>,
): Json | undefined {
  const path = compileJsonPath(text)
  const nodes = path.select(root, scope?.message?.limits)
  return nodes.length > 1 || (scope?.jsonPathLists && !path.singular) ? nodes : nodes[0]
}
