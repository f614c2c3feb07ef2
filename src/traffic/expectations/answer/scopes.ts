// A body as records: the values outside any list are one, and each item of a list is another. Within a record a value
// has a fixed place, whereas an item must be searched for.
import { entryOf } from '../../../core/collections.ts'
import {
  type Json,
  JsonNumber,
  type JsonObject,
  type JsonPath,
  type JsonScalar,
  scalarText,
} from '../../../core/json/json.ts'
import { Lru } from '../../../core/lru.ts'
import { wordsOf } from '../../../core/text/words.ts'
import { isWrapperName } from '../../../formats/labels.ts'
import { holdsStandIn } from '../../../secrets/credentials.ts'
import { isMapKey, singular } from '../../values.ts'
import type { Body } from './body.ts'
import { OWN_TEXT } from './xml-tree.ts'

export interface Field {
  path: JsonPath
  /** In lower-case words. A wrapper that gives a type, such as `{"S": …}`, is passed over. */
  name: string
  /** The names of the objects that it stands in, from its record inwards. */
  parents: readonly string[]
  value: JsonScalar
  text: string
}

export interface Scope {
  path: JsonPath
  fields: Field[]
  lists: List[]
}

export interface List {
  path: JsonPath
  name: string
  parents: readonly string[]
  items: Scope[]
}

/** More values than this in one body add nothing to what can be learnt from it. */
const MOST_VALUES = 20_000
const ITEM_ELEMENTS = /^(item|entry|member|row|record|element|content)s?$/

const spokenNames = new Lru<string, string>(5000)

/** `TableName`, `table_name` and `table-name` are all "table name". */
export const spoken = (name: string): string => spokenNames.get(name, () => wordsOf(name).join(' '))

/** `5.50` and `5.5` are the same value. */
const comparable = (value: JsonScalar): string =>
  value instanceof JsonNumber && /^-?\d+\.\d+$/.test(value.text) ? value.text.replace(/\.?0*$/, '') : scalarText(value)

const saysOnlyType = (key: string): boolean => key === OWN_TEXT || /^(BOOL|M)$/.test(key) || isWrapperName(key)

const scopes = new WeakMap<Body, Scope>()

export const scopeOf = (body: Body | undefined): Scope =>
  body ? entryOf(scopes, body, () => new ScopeReader(body.kind === 'xml').read(body.root, [], '')) : emptyScope([])

const emptyScope = (path: JsonPath): Scope => ({ path, fields: [], lists: [] })

class ScopeReader {
  readonly #isXml: boolean
  #valuesLeft = MOST_VALUES

  constructor(isXml: boolean) {
    this.#isXml = isXml
  }

  /** A value that is a record by itself, as in a list of names, goes by `name`. */
  read(value: Json, path: JsonPath, name: string): Scope {
    const scope = emptyScope(path)
    this.#add(scope, value, path, value instanceof Map ? [] : [name])
    return scope
  }

  #add(scope: Scope, value: Json, path: JsonPath, names: readonly string[]): void {
    if (this.#valuesLeft-- <= 0) return
    const place = { path, name: names.at(-1) ?? '', parents: names.slice(0, -1) }
    if (!(value instanceof Map || Array.isArray(value))) {
      scope.fields.push({ ...place, value, text: comparable(value) })
      return
    }
    const itemName = singular(place.name)
    if (Array.isArray(value) || (value.size > 0 && [...value.keys()].every(isMapKey))) {
      const items = Array.from<[string | number, Json], Scope>(value.entries(), ([step, item]) =>
        this.read(item, [...path, step], itemName),
      )
      scope.lists.push({ ...place, items })
    } else this.#addMembers(scope, value, path, names)
  }

  #addMembers(scope: Scope, value: JsonObject, path: JsonPath, names: readonly string[]): void {
    for (const [key, member] of value) {
      if (isMapKey(key) || holdsStandIn(key)) continue
      const isWrapper = names.length > 0 && (key === OWN_TEXT || (value.size === 1 && saysOnlyType(key)))
      const name = spoken(key)
      const inner = [...path, key]
      if (this.#isXml && path.length > 0 && isListOfOne(name, names.at(-1) ?? '', member))
        scope.lists.push({ path: inner, name, parents: names, items: [this.read(member, inner, name)] })
      else this.#add(scope, member, inner, isWrapper ? names : [...names, name])
    }
  }
}

/** XML does not say which elements may repeat. Their names often do: `Buckets/Bucket`, `TagSet/Tag`, `item`. */
export function isListOfOne(name: string, parent: string, value: Json): boolean {
  if (Array.isArray(value)) return false
  const isNamedByParent = parent !== name && singular(parent.replace(/ (set|list|array)$|^array of /, '')) === name
  const holdsResults =
    /^(list|search|find|query)\b/.test(parent) ||
    parent.split(' ').some((word) => word !== name && singular(word) === name)
  const isRecord = value instanceof Map && [...value.values()].some((member) => typeof member === 'string')
  return isNamedByParent || (isRecord && (holdsResults || ITEM_ELEMENTS.test(name)))
}

/** Where a list stands, whichever items lead to it. */
export const shapeOf = ({ path }: Pick<List, 'path'>): string =>
  path.map((step) => (typeof step === 'number' ? '*' : step)).join('/')

export const isNested = ({ path }: List): boolean => path.some((step) => typeof step === 'number')

/** The lists of a record, and those inside their items. Lists that stand in the same place of several items are one. */
export function listsIn(scope: Scope): List[] {
  const lists = new Map<string, List>()
  const visit = (list: List): void => {
    if (list.path.some((step) => typeof step === 'string' && isMapKey(step))) return
    const { items } = entryOf(lists, shapeOf(list), () => ({ ...list, items: [] }))
    for (const item of list.items) {
      items.push(item)
      item.lists.forEach(visit)
    }
  }
  scope.lists.forEach(visit)
  return [...lists.values()]
}
