import { type Json, JsonNumber } from '../../core/json/json.ts'
import { at, evaluateJsonOperand, evaluatePlaceholder } from '../evaluate.ts'
import { compileJsonPath } from '../jsonpath/query.ts'
import type { Scope } from '../scope.ts'
import { isPlaceholder, type Placeholder, type RuleSide } from '../syntax.ts'
import { render, toJson } from '../value.ts'

/** What one side of a rule stands for. */
export interface Items {
  items: Json[]
  /** The path leads nowhere. An empty list, or one in which a filter finds nothing, is not missing. */
  isMissing: boolean
  foundNothing: boolean
  isPath: boolean
}

export function evaluateSide(side: RuleSide, root: Json, scope: Scope): Items {
  if (side.kind !== 'path') {
    const value = toJson(evaluateJsonOperand(side, scope))
    return { items: Array.isArray(value) ? value : [value], isMissing: false, foundNothing: false, isPath: false }
  }
  const text = side.template.parts.map((part) => (isPlaceholder(part) ? inPath(part, scope) : part)).join('')
  return at(side.span, () => {
    const path = compileJsonPath(text)
    const found = path.select(root)
    const nodes = found.length === 0 && text.endsWith('.length') ? lengthsAt(text.slice(0, -7), root) : found
    const [first] = nodes
    const items = nodes.length === 1 && Array.isArray(first) ? first : nodes
    return {
      items,
      isMissing: nodes.length === 0 && !path.searches(root),
      foundNothing: nodes.length === 0,
      isPath: true,
    }
  })
}

/** A value is escaped, so that it cannot close the quotes that it stands in. */
function inPath(placeholder: Placeholder, scope: Scope): string {
  const text = at(placeholder.span, () => render(evaluatePlaceholder(placeholder, scope)))
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`
  return placeholder.quoted ? text.replace(/["'\\\p{Cc}]/gu, escaped) : text
}

/** `.length` where no field has that name: of each list or text, or else the number of nodes that a search found. */
function lengthsAt(text: string, root: Json): Json[] {
  const path = compileJsonPath(text.replace(/\.$/, ''))
  const nodes = path.select(root)
  const lengths = nodes.flatMap((node) =>
    typeof node === 'string' || Array.isArray(node) ? JsonNumber.of([...node].length) : [],
  )
  return lengths.length === 0 && path.searches(root) ? [JsonNumber.of(nodes.length)] : lengths
}
