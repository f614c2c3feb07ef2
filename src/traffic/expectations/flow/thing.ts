// One thing that a flow wrote, and what one write says about it.
import { bodyOf } from '../answer/body.ts'
import type { Field } from '../answer/scopes.ts'
import { type Exchange, type Question, sendsList } from './exchange.ts'
import { namesakeOf } from './matching.ts'
import { namesOwnId } from './names.ts'
import { isTelling, type Sent, type SentList } from './sent.ts'

/** A value that a write gave a thing. */
export interface Fact extends Sent {
  source: Exchange
}

export interface Thing {
  noun: string
  /** What it is known by in a case. */
  ids: Fact[]
  /** The field in which the service gave it an id. A case knows that id only if it captures it. */
  givenId?: Field
  /** By name, the latest last. */
  facts: Map<string, Fact>
  /** Those that later writes have replaced. */
  formerFacts: Fact[]
  lists: Map<string, SentList & { source: Exchange }>
  firstWrite: Exchange
  lastWrite: Exchange
  /** The flow gave it all its content, and did not only change some of what was there. */
  isWhole: boolean
  /** It was not there before, so all that it holds is the flow's own. */
  isNew: boolean
  deletedBy?: Exchange
}

const CREATES = /^(create|add|insert|register|new)$/
const REPLACES = /^(put|set|write|upsert|save)$/
const UPDATES = /^(update|patch|edit|modify|change)$/
const DELETES = /^(delete|remove|drop|destroy|purge)$/
/** The lists of a transaction that say when to write, and what to do if not. */
const CONDITIONS = /^(compare|(pre)?conditions?|checks?|failure|else)$/
const MOST_FORMER_FACTS = 20

const does = ({ verbs }: Question, what: RegExp): boolean => verbs.some((verb) => what.test(verb))
export const isDeletion = (question: Question): boolean => question.changes && does(question, DELETES)

const creates = (write: Exchange): boolean => write.response.status === 201 || does(write, CREATES)
export const setsWhole = (write: Exchange): boolean => creates(write) || does(write, REPLACES)

export const isUpdate = (write: Question): boolean => does(write, REPLACES) || does(write, UPDATES)

export function newThing(write: Exchange, isKnownToBeNew: boolean): Thing {
  const isNew = isKnownToBeNew || creates(write)
  const isWhole = isNew || setsWhole(write)
  const content = { ids: [], facts: new Map(), formerFacts: [], lists: new Map() }
  return { noun: write.noun, ...content, firstWrite: write, lastWrite: write, isNew, isWhole }
}

export function addFact(thing: Thing, fact: Fact): void {
  // A value may be written under a longer name than before, as within a transaction.
  const name = fact.names.find((each) => thing.facts.has(each)) ?? fact.names[0]
  const former = thing.facts.get(name)
  if (former?.text === fact.text) return
  if (former && thing.formerFacts.push(former) > MOST_FORMER_FACTS) thing.formerFacts.shift()
  thing.facts.delete(name)
  thing.facts.set(name, fact)
}

/** The values by which a request names what it is about. */
export const ownIdsIn = ({ noun }: Question, values: readonly Sent[]): Sent[] =>
  values.filter(({ part, names }) => part !== 'path' && namesOwnId(names[0], noun))

export const givenIdOf = ({ noun, fields }: Exchange): Field | undefined =>
  namesakeOf({ names: ['id', `${noun} id`, 'uuid'] }, fields)

/** A POST names a collection, and any other write the thing itself. */
export const isAtOwnPath = ({ isPlainHttp, request }: Question): boolean => isPlainHttp && request.method !== 'POST'

/** The items of a write that is about several things. The lists of a write about one thing are parts of it. */
export function bulkItemsOf(write: Exchange): Sent[][] {
  if (
    givenIdOf(write) ||
    (isAtOwnPath(write) && !sendsList(write.request)) ||
    ownIdsIn(write, write.sent.values).length > 0
  )
    return []
  const lists = write.sent.lists.filter(({ name }) => !CONDITIONS.test(name))
  return lists.flatMap(({ items }) => items).filter((item) => ownIdsIn(write, item).length > 0)
}

/** All that a write gives one thing. A parameter of its address says how to write, and is seldom what is written. */
export function contentOf(write: Exchange): Sent[] {
  const givenId = givenIdOf(write)
  return [
    ...write.sent.values.filter(({ part }) => part === 'body' || part === 'header'),
    ...sizeOf(write),
    ...write.fields.flatMap((field) => (field === givenId ? [] : capturedFact(write, field))),
  ]
}

/** The id that a write's answer gave, in its body or at the end of its Location, if the case captures it. */
export function capturedIds({ captured, response, noun }: Exchange, givenId: Field | undefined): Sent[] {
  const text = givenId?.text ?? response.header('location')?.replace(/.*\//, '') ?? ''
  const variable = captured.get(text)
  return variable ? [{ ...variable, part: 'answer', names: ['id', `${noun} id`, 'uuid'], text }] : []
}

/** Such as a revision. A small number is left out, since another field may have given the same. */
function capturedFact({ captured }: Exchange, { name, text }: Field): Sent[] {
  const variable = isTelling(text) ? captured.get(text) : undefined
  return variable ? [{ ...variable, part: 'answer', names: [name], text }] : []
}

/** A listing tells the length of a file that was uploaded. */
function sizeOf({ request, step }: Exchange): Sent[] {
  const { length } = request.bytesOrBody()
  const isFile =
    request.method === 'PUT' &&
    length > 0 &&
    !bodyOf(request) &&
    step.request.bytesOrBody().equals(request.bytesOrBody())
  return isFile ? [{ part: 'file', names: ['size'], text: String(length), template: String(length) }] : []
}
