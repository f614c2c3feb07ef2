import { attempt, Failure } from '../../core/diagnostics/diagnostic.ts'
import { type Json, JsonNumber, jsonEquals } from '../../core/json/json.ts'
import { type Limits, processLimits } from '../../core/limits.ts'
import { compareText } from '../../core/text/text.ts'
import { Regex } from '../regex.ts'
import type { Comparison, FunctionCall, FunctionName, Path, Selector, Term, Test } from './syntax.ts'

/** The nodes that a path selects, over lossless JSON, so that big integers compare exactly. */
export function select(path: Path, root: Json, limits: Limits = processLimits()): Json[] {
  budget = { stepsLeft: limits.maxPathSteps, limits }
  return nodesAt(path, root, root)
}

/**
 * The work that the current selection may still do, as each `..` and each filter within a filter multiplies it.
 * A selection is synchronous, so one variable serves them all.
 */
let budget: { stepsLeft: number; limits: Limits }

function spend(steps: number): void {
  budget.stepsLeft -= steps
  if (budget.stepsLeft < 0)
    throw new Failure({
      code: 'too-slow',
      message: 'the JSONPath takes too many steps on this value',
      hint: budget.limits.hint('maxPathSteps'),
    })
}

function nodesAt(path: Path, root: Json, current: Json): Json[] {
  let nodes = [path.relative ? current : root]
  for (const { descendants, selectors } of path.segments) {
    const found: Json[] = []
    const visit = (node: Json): void => {
      spend(1)
      for (const selector of selectors) apply(selector, node, root, found)
      if (descendants) for (const child of childrenOf(node)) visit(child)
    }
    for (const node of nodes) visit(node)
    nodes = found
  }
  return nodes
}

/** The RFC leaves the order of an object's members open. Hurl sorts them by key. */
function childrenOf(node: Json): Json[] {
  if (!(node instanceof Map)) return Array.isArray(node) ? node : []
  spend(4 * node.size)
  return [...node.keys()].sort(compareText).map((key) => node.get(key) as Json)
}

function keep(value: Json | undefined, found: Json[]): void {
  spend(1)
  if (value !== undefined) found.push(value)
}

function apply(selector: Selector, node: Json, root: Json, found: Json[]): void {
  if (selector.kind === 'name') keep(node instanceof Map ? node.get(selector.name) : undefined, found)
  else if (selector.kind === 'index') keep(Array.isArray(node) ? node.at(selector.index) : undefined, found)
  else if (selector.kind === 'slice') applySlice(selector, node, found)
  else applyToChildren(selector.kind === 'wildcard' ? undefined : selector.test, node, root, found)
}

function applySlice(slice: Selector & { kind: 'slice' }, node: Json, found: Json[]): void {
  if (Array.isArray(node)) for (const index of sliceIndexes(slice, node.length)) keep(node[index], found)
}

function applyToChildren(filter: Test | undefined, node: Json, root: Json, found: Json[]): void {
  for (const child of childrenOf(node)) if (!filter || holds(filter, root, child)) keep(child, found)
}

function* sliceIndexes({ start, end, step = 1 }: Selector & { kind: 'slice' }, length: number): Generator<number> {
  const [low, high] = step > 0 ? [0, length] : [-1, length - 1]
  const bound = (index: number): number => Math.min(Math.max(index < 0 ? length + index : index, low), high)
  const [first, last] = step > 0 ? [low, high] : [high, low]
  const stop = end === undefined ? last : bound(end)
  for (let index = start === undefined ? first : bound(start); (stop - index) * step > 0; index += step) yield index
}

function holds(test: Test, root: Json, current: Json): boolean {
  spend(1)
  switch (test.kind) {
    case 'or':
      return test.tests.some((each) => holds(each, root, current))
    case 'and':
      return test.tests.every((each) => holds(each, root, current))
    case 'not':
      return !holds(test.test, root, current)
    case 'compare':
      return compare(test.operator, evaluate(test.left, root, current), evaluate(test.right, root, current))
    case 'path':
      return nodesAt(test, root, current).length > 0
    case 'function':
      return call(test, root, current) === true
  }
}

function evaluate(term: Term, root: Json, current: Json): Json | undefined {
  if (term.kind === 'literal') return term.value
  return term.kind === 'path' ? nodesAt(term, root, current)[0] : call(term, root, current)
}

function call({ name, args }: FunctionCall, root: Json, current: Json): Json | undefined {
  if (name === 'count' || name === 'value') {
    const nodes = nodesAt(args[0] as Path, root, current)
    if (name === 'count') return JsonNumber.of(nodes.length)
    return nodes.length === 1 ? nodes[0] : undefined
  }
  const [subject, pattern] = args.map((arg) => evaluate(arg, root, current))
  // A regex takes linear time, but a new one takes long to compile.
  spend((typeof subject === 'string' ? subject.length >> 4 : 0) + (args[1] && args[1].kind !== 'literal' ? 2000 : 0))
  if (name !== 'length') return typeof subject === 'string' && (patternOf(name, pattern)?.test(subject) ?? false)
  const hasLength = typeof subject === 'string' || Array.isArray(subject) || subject instanceof Map
  return hasLength ? JsonNumber.of([...subject].length) : undefined
}

/** The regex for `match()` or `search()`, or undefined if the pattern is not one. */
export function patternOf(name: FunctionName, pattern: Json | undefined): Regex | undefined {
  if (typeof pattern !== 'string') return undefined
  // In the RFC's regexes a dot does not match a carriage return either.
  const translated = pattern.replace(/\\.|\[(?:\\.|[^\]\\])*\]?|\./gs, (token) => (token === '.' ? '[^\\n\\r]' : token))
  return attempt(() => new Regex(name === 'match' ? `^(?:${translated})$` : translated))
}

function compare(operator: Comparison, a: Json | undefined, b: Json | undefined): boolean {
  if (operator === '!=') return !jsonEquals(a, b)
  if (operator.endsWith('=') && jsonEquals(a, b)) return true
  if (operator === '==') return false
  const [less, more] = operator.startsWith('<') ? [a, b] : [b, a]
  if (less instanceof JsonNumber && more instanceof JsonNumber) return less.compare(more) < 0
  return typeof less === 'string' && typeof more === 'string' && compareText(less, more) < 0
}
