import { wordsOf } from '../../../core/text/words.ts'
import { singular } from '../../values.ts'

/** What the samples show of an element that never came twice in one parent. */
export interface Sighting {
  name: string
  parentName: string
  /** The names of the other elements in that parent. */
  siblings: string[]
  /** The names of the elements in it. */
  children: string[]
  hasAttributes: boolean
  /** In how many parents it came. */
  count: number
}

/** After so many parents with exactly one, a name alone no longer suggests that there could be none. */
const SINGLE_EVIDENCE = 10

const ITEM_NAMES = /^(item|entry|member|row|record|element|li)$/
const LIST_WORDS = /^(list|array|set|collection|feed|search|find|query|history|catalog|catalogue|inventory|index)$/
const COUNT_WORDS = /^(count|total|truncated|page|offset|results)$/

const lastWordOf = (name: string): string => wordsOf(name).at(-1) ?? ''
const isPlural = (word: string): boolean => word === 'children' || word === 'people' || singular(word) !== word
const suggestsList = (name: string): boolean => wordsOf(name).some((word) => LIST_WORDS.test(word) || isPlural(word))

/** As RSS and Atom call it. */
export const isFeedItem = (name: string): boolean => name === 'item' || name === 'entry'

/** Whether names say that it is an item of a list that happened to have one: `<books><book>`, or `<item>` anywhere. */
export function isListItem({ name, parentName, siblings, children, hasAttributes }: Sighting): boolean {
  const own = lastWordOf(name)
  const parentWords = wordsOf(parentName)
  const isNamedAfterIt = parentWords.some((word) => word !== own && singular(word) === own)
  const isRecord = children.length > 0 || hasAttributes
  const isAlone = siblings.length === 0
  const isInList = /^(list|array|set|collection)$/.test(parentWords.at(-1) ?? '') || /^ArrayOf/.test(parentName)
  return (
    ITEM_NAMES.test(name.toLowerCase()) ||
    (isFeedItem(parentName) && /^(category|enclosure)$/.test(name)) ||
    (isNamedAfterIt && (isAlone || isRecord)) ||
    (isAlone && (isInList || (isRecord && isPlural(parentWords.at(-1) ?? '') && !isPlural(own))))
  )
}

/** Whether other data may well have none of it, as the result of a search may. */
export function mayBeListItem({ name, parentName, siblings, children, hasAttributes, count }: Sighting): boolean {
  if (
    count >= SINGLE_EVIDENCE ||
    isEnvelopePart(parentName) ||
    siblings.some((sibling) => isListOf(parentName, sibling))
  )
    return false
  const isRecord = children.length > 1 || (hasAttributes && children.length === 0)
  const isCounted = siblings.some((sibling) => COUNT_WORDS.test(lastWordOf(sibling)))
  const isAloneInList = siblings.length === 0 && children.length === 0 && suggestsList(parentName)
  return isAloneInList || (isRecord && (isPlural(lastWordOf(name)) || suggestsList(parentName) || isCounted))
}

/** `<Books>` is the list of `<ListBooksResult>`, so nothing beside it is. */
function isListOf(parentName: string, name: string): boolean {
  const word = name.toLowerCase()
  return isPlural(word) && !COUNT_WORDS.test(word) && wordsOf(parentName).includes(word)
}

const isEnvelopePart = (name: string): boolean => name === 'Envelope' || name === 'Body'
