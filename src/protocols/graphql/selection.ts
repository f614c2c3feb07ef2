// Without a schema it is not known which fragments apply to an object. So each field keeps the conditions under
// which it was selected, and the object's own members show which of those hold.
import type { DirectiveNode, FieldNode, SelectionNode, SelectionSetNode } from 'graphql'
import { entryOf, groupBy } from '../../core/collections.ts'
import type { Json, JsonObject } from '../../core/json/json.ts'
import type { Fragments } from './document.ts'

/** What the selections of one operation are read with. */
export interface Execution {
  fragments: Fragments
  /** Undefined where a variable is neither true nor false. */
  flag(variable: string): boolean | undefined
  /** The answer came in increments, so what was deferred is there too. */
  hasDeferred: boolean
}

/** A set of selections that counts if all the conditions hold: a type's name, or a word of our own. */
interface Branch {
  selections: SelectionSetNode
  conditions: readonly string[]
}

/** One mention of a field. A key that is selected in several places has several. */
interface Mention {
  node: FieldNode
  conditions: readonly string[]
}

/** The conditions that are known to hold for an object. */
export type Holding = ReadonlySet<string>

/** Fragments that spread each other under ever new conditions could make branches without number. */
const MOST_BRANCHES = 5000

const isMet = ({ conditions }: Mention, holding: Holding): boolean => conditions.every((each) => holding.has(each))

const isTypeName = (condition: string): boolean => /^\w/.test(condition)

/** All that a query selects in one place. */
export class Selection {
  readonly #execution: Execution
  readonly #mentions: Map<string, Mention[]>
  readonly #children = new Map<string, Selection | undefined>()

  constructor(branches: readonly Branch[], execution: Execution) {
    this.#execution = execution
    this.#mentions = groupBy(mentionsIn(branches, execution), ({ node }) => (node.alias ?? node.name).value)
  }

  /** A valid operation can only name types at its top that the top is of. */
  get allTypes(): string[] {
    return [...this.#mentions.values()].flat().flatMap(({ conditions }) => conditions.filter(isTypeName))
  }

  /** The object's `__typename`, under whatever alias. */
  typeOf(object: JsonObject): string | undefined {
    for (const [key, mentions] of this.#mentions) {
      const value = mentions[0]?.node.name.value === '__typename' ? object.get(key) : undefined
      if (typeof value === 'string') return value
    }
    return undefined
  }

  /** The conditions that an object proves: its type, and those without which one of its members could not have come. */
  provenBy(object: JsonObject): Set<string> {
    const type = this.typeOf(object)
    const proven = new Set(type === undefined ? [] : [type])
    for (const key of object.keys()) {
      const [first, ...others] = this.#mentions.get(key) ?? []
      for (const condition of first?.conditions ?? [])
        if (others.every(({ conditions }) => conditions.includes(condition))) proven.add(condition)
    }
    return proven
  }

  /** The keys that an object lacks. A member that several fragments share needs one of those to have come whole. */
  missingFrom(object: JsonObject, holding: Holding): string[] {
    const missing = new Set(this.#absent(object, holding))
    for (const key of object.keys()) {
      const mentions = this.#mentions.get(key) ?? []
      if (mentions.some((mention) => isMet(mention, holding))) continue
      const choices = mentions.map(({ conditions }) => this.#absent(object, new Set([...holding, ...conditions])))
      const [nearest = []] = choices.sort((a, b) => a.length - b.length)
      for (const each of nearest) missing.add(each)
    }
    return [...missing]
  }

  /** What is selected inside a member. Undefined for a leaf, and for a member that was not asked for. */
  within(key: string, holding: Holding): Selection | undefined {
    const mentions = this.#mentions.get(key) ?? []
    const signature = `${key} ${mentions.map((mention) => Number(isMet(mention, holding))).join('')}`
    if (!this.#children.has(signature)) this.#children.set(signature, this.#merge(mentions, holding))
    return this.#children.get(signature)
  }

  #merge(mentions: readonly Mention[], holding: Holding): Selection | undefined {
    const branches = mentions.flatMap(({ node, conditions }): Branch[] => {
      // A condition of the outer object that is still open says nothing of the inner one's type.
      const open = conditions.filter((each) => !holding.has(each)).map((each) => `^${each}`)
      return node.selectionSet ? [{ selections: node.selectionSet, conditions: open }] : []
    })
    return branches.length > 0 ? new Selection(branches, this.#execution) : undefined
  }

  #absent(object: JsonObject, holding: Holding): string[] {
    const absent = [...this.#mentions].filter(([key]) => !object.has(key))
    return absent.filter(([, mentions]) => mentions.some((each) => isMet(each, holding))).map(([key]) => key)
  }
}

function mentionsIn(first: readonly Branch[], execution: Execution): Mention[] {
  const mentions: Mention[] = []
  const branches = [...first]
  const entered = new Map<SelectionSetNode, Set<string>>()
  const words = new Map<DirectiveNode, string>()
  const wordFor = (directive: DirectiveNode): string => entryOf(words, directive, () => `@${words.size}`)
  const enter = (branch: Branch | undefined): void => {
    if (!branch || branches.length >= MOST_BRANCHES) return
    const ways = entryOf(entered, branch.selections, () => new Set())
    const way = branch.conditions.toSorted().join()
    if (!ways.has(way)) branches.push(branch)
    ways.add(way)
  }
  // The loop reaches the branches that are added on the way.
  for (const { selections, conditions: outer } of branches) {
    for (const node of selections.selections.filter((each) => !isLeftOut(each, execution))) {
      const conditions = [...outer, ...openDirectives(node, execution).map(wordFor)]
      if (node.kind === 'Field') mentions.push({ node, conditions })
      else enter(branchOf(node, conditions, execution))
    }
  }
  return mentions
}

function branchOf(
  node: Exclude<SelectionNode, FieldNode>,
  outer: string[],
  { fragments }: Execution,
): Branch | undefined {
  const fragment =
    node.kind === 'InlineFragment'
      ? { type: node.typeCondition?.name.value, selections: node.selectionSet }
      : fragments.get(node.name.value)
  if (!fragment) return undefined
  const conditions = new Set(fragment.type === undefined ? outer : [...outer, fragment.type])
  return { selections: fragment.selections, conditions: [...conditions] }
}

/** The value of a directive's `if`. Only `@defer` may be without one. */
function conditionOf(directive: DirectiveNode, { flag }: Execution): boolean | undefined {
  const value = directive.arguments?.find(({ name }) => name.value === 'if')?.value
  if (!value) return true
  if (value.kind === 'Variable') return flag(value.name.value)
  return value.kind === 'BooleanValue' ? value.value : undefined
}

function isLeftOut({ directives = [] }: SelectionNode, execution: Execution): boolean {
  return directives.some((directive) => {
    const holds = conditionOf(directive, execution)
    return directive.name.value === 'skip' ? holds === true : directive.name.value === 'include' && holds === false
  })
}

/** The directives that may or may not have left a selection out. One that a server has made up could do anything. */
function openDirectives({ directives = [] }: SelectionNode, execution: Execution): DirectiveNode[] {
  return directives.filter((directive) => {
    const name = directive.name.value
    if (name === 'skip' || name === 'include') return conditionOf(directive, execution) === undefined
    if (name === 'defer') return !execution.hasDeferred && conditionOf(directive, execution) !== false
    return name !== 'stream'
  })
}

/** The objects in a value, however deeply its lists are nested. */
export function objectsIn(value: Json | undefined): JsonObject[] {
  if (Array.isArray(value)) return value.flatMap(objectsIn)
  return value instanceof Map ? [value] : []
}
