import type { DocumentNode, OperationDefinitionNode, SelectionSetNode } from 'graphql'
import { lazyPackage } from '../../core/lazy.ts'
import { Lru } from '../../core/lru.ts'

/** Only the parser is loaded, since the whole package would slow the start. */
const parser = lazyPackage<typeof import('graphql/language/parser.js')>('graphql/language/parser.js')

const MOST_TOKENS = 100_000
const LONGEST_CACHED = 20_000

export type Fragments = ReadonlyMap<string, { type: string; selections: SelectionSetNode }>

export interface GraphqlOperation {
  type: 'query' | 'mutation' | 'subscription'
  name: string | undefined
  /** If it has no name: the fields that it selects at the top, by their names in the schema, in alphabetical order. */
  fields: string[]
  selections: SelectionSetNode
  fragments: Fragments
  /** The variables that are true or false unless they are given. */
  defaultFlags: ReadonlyMap<string, boolean>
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
  const fragments: Fragments = new Map(
    definitions
      .filter((each) => each.kind === 'FragmentDefinition')
      .map(({ name, typeCondition, selectionSet }) => [
        name.value,
        { type: typeCondition.name.value, selections: selectionSet },
      ]),
  )
  return definitions
    .filter((each) => each.kind === 'OperationDefinition')
    .map(({ operation, name, selectionSet, variableDefinitions }) => ({
      type: operation,
      name: name?.value,
      fields: name ? [] : fieldsOf(selectionSet, fragments),
      selections: selectionSet,
      fragments,
      defaultFlags: defaultFlagsOf(variableDefinitions),
    }))
}

function defaultFlagsOf(definitions: OperationDefinitionNode['variableDefinitions'] = []): Map<string, boolean> {
  const flags = new Map<string, boolean>()
  for (const { variable, defaultValue } of definitions)
    if (defaultValue?.kind === 'BooleanValue') flags.set(variable.name.value, defaultValue.value)
  return flags
}

function fieldsOf(top: SelectionSetNode, fragments: Fragments): string[] {
  const fields = new Set<string>()
  // The loop reaches what is added on the way, and each fragment only once.
  const sets = new Set<SelectionSetNode | undefined>([top])
  for (const set of sets) {
    for (const selection of set?.selections ?? []) {
      if (selection.kind === 'Field') fields.add(selection.name.value)
      else if (selection.kind === 'InlineFragment') sets.add(selection.selectionSet)
      else sets.add(fragments.get(selection.name.value)?.selections)
    }
  }
  return [...fields].sort()
}
