import type { DocumentNode, SelectionSetNode } from 'graphql'
import { lazyPackage } from '../../core/lazy.ts'
import { Lru } from '../../core/lru.ts'

/** Only the parser is loaded, since the whole package would slow the start. */
const parser = lazyPackage<typeof import('graphql/language/parser.js')>('graphql/language/parser.js')

const MOST_TOKENS = 100_000
const LONGEST_CACHED = 20_000

export interface GraphqlOperation {
  type: 'query' | 'mutation' | 'subscription'
  name: string | undefined
  /** If it has no name: the fields that it selects at the top, by their names in the schema, in alphabetical order. */
  fields: string[]
}

const documents = new Lru<string, GraphqlOperation[]>(500)

/** The operations of a document. None, for a text that is not GraphQL. */
export function operationsIn(text: string): GraphqlOperation[] {
  if (!/^[\s,]*(#|\{|(query|mutation|subscription|fragment)\b)/.test(text)) return []
  return text.length <= LONGEST_CACHED ? documents.get(text, readOperations) : readOperations(text)
}

function parse(text: string): DocumentNode | undefined {
  try {
    return parser().parse(text, { noLocation: true, maxTokens: MOST_TOKENS })
  } catch {
    return undefined
  }
}

function readOperations(text: string): GraphqlOperation[] {
  const definitions = parse(text)?.definitions ?? []
  const fragments = new Map<string, SelectionSetNode>()
  for (const each of definitions)
    if (each.kind === 'FragmentDefinition') fragments.set(each.name.value, each.selectionSet)
  return definitions
    .filter((each) => each.kind === 'OperationDefinition')
    .map(({ operation, name, selectionSet }) => ({
      type: operation,
      name: name?.value,
      fields: name ? [] : fieldsOf(selectionSet, fragments),
    }))
}

function fieldsOf(top: SelectionSetNode, fragments: ReadonlyMap<string, SelectionSetNode>): string[] {
  const fields = new Set<string>()
  // The loop reaches what is added on the way, and each fragment only once.
  const sets = new Set<SelectionSetNode | undefined>([top])
  for (const set of sets) {
    for (const selection of set?.selections ?? []) {
      if (selection.kind === 'Field') fields.add(selection.name.value)
      else if (selection.kind === 'InlineFragment') sets.add(selection.selectionSet)
      else sets.add(fragments.get(selection.name.value))
    }
  }
  return [...fields].sort()
}
