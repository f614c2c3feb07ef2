import { wordsOf } from '../core/text/words.ts'

const READ_VERBS = new Set(
  `get list describe read fetch find search query scan range lookup look count check head has is exists
   retrieve select show view watch ping peek browse inspect estimate`.split(/\s+/),
)
const WRITE_VERBS = new Set(
  `create add insert put post set update upsert modify edit patch write save delete remove drop clear reset
   purge cancel send start stop move rename`.split(/\s+/),
)
/** These say how an operation is carried out, and its verb follows them: `BatchGetItem`. */
const MANNERS = new Set(['batch', 'bulk', 'multi', 'transact', 'admin'])

/** What stands before an operation's own name: `Store_2024.`, `tools/`, `urn:shop#`, or `eth_` before `getBalance`. */
const NAMESPACE = /^.*[./:#]|^[a-z\d]+_(?=[a-z]+[A-Z])/

function ownWords(name: string): string[] {
  const words = wordsOf(name.replace(NAMESPACE, ''))
  return MANNERS.has(words[0] ?? '') ? words.slice(1) : words
}

/** Some services run their words together, as in `getblockcount`. */
const isReadVerb = (word: string): boolean => READ_VERBS.has(word) || /^(get|list(?!en))[a-z]{3}/.test(word)

/** Whether an operation's name, or its namespace, begins with a verb that is known to change something. */
export const namesAWrite = (name: string): boolean =>
  WRITE_VERBS.has(ownWords(name)[0] ?? '') || WRITE_VERBS.has(wordsOf(name)[0] ?? '')

/** Whether an operation's name says that it changes nothing. A verb that we do not know may change anything. */
export function namesARead(name: string): boolean {
  const [verb = '', ...rest] = ownWords(name)
  const isCheckInOrOut = verb === 'check' && /^(in|out)$/.test(rest[0] ?? '')
  // As in GetOrCreate and findAndModify.
  const doesMore = rest.some((word) => word === 'and' || word === 'or')
  return isReadVerb(verb) && !isCheckInOrOut && !doesMore && !namesAWrite(name)
}
