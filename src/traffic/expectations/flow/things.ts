// What a flow has written so far, as far as its requests and their answers tell.
import { entryOf } from '../../../core/collections.ts'
import { textInBase64 } from '../../../core/text/base64.ts'
import { isNotFound } from '../../flows/relations.ts'
import { looksLikeId } from '../../values.ts'
import { addressesOf, MissingPaths, pathOf } from './addresses.ts'
import type { Exchange, Question } from './exchange.ts'
import { namesPosition } from './names.ts'
import { isTelling, isVariable, type Sent, segmentsOf } from './sent.ts'
import {
  addFact,
  bulkItemsOf,
  capturedIds,
  contentOf,
  givenIdOf,
  isAtOwnPath,
  isDeletion,
  newThing,
  ownIdsIn,
  setsWhole,
  type Thing,
} from './thing.ts'

/** Bounds the work for one item of a list, and for one question about all things. */
const MOST_CANDIDATES = 4
const MOST_RECALLED = 200

/** A small id names one thing only within its kind. Outside plain HTTP, operations on one kind have all sorts of names. */
const keyOf = ({ noun, isPlainHttp }: Question, text: string): string =>
  isTelling(text) && (!isPlainHttp || text.length >= 16) ? ` ${text}` : `${noun} ${text}`

const isOwn = (thing: Thing | undefined): boolean => thing?.isNew === true && !thing.deletedBy

export class Things {
  /** By path, by the marker of a variable, and by id. */
  readonly #known = new Map<string, Thing>()
  /** By each text that an item of a list may know them by. */
  readonly #byText = new Map<string, Thing[]>()
  readonly #missingPaths = new MissingPaths()
  readonly #recent: Thing[] = []
  readonly #deleted: Thing[] = []
  readonly #written = new Map<Question['step'], Thing>()

  get lastDeleted(): Thing[] {
    return this.#deleted.slice(-MOST_CANDIDATES)
  }

  get living(): Thing[] {
    return this.#recent.slice(-MOST_RECALLED).filter(({ deletedBy }) => !deletedBy)
  }

  withText(text: string): readonly Thing[] {
    return this.#byText.get(text) ?? []
  }

  /** The one thing that a request writes or asks for. */
  subjectOf(question: Question): Thing | undefined {
    return question.changes ? this.#written.get(question.step) : this.#named(question)
  }

  /** Whether a request asks only within something that the flow has made, or only for what refers to that. */
  isWithinOwn(question: Question): boolean {
    const references = question.sent.values.filter(
      (sent) => isVariable(sent) && sent.part !== 'path' && !namesPosition(sent.names[0]),
    )
    return this.#isInsideOwn(question) || references.some(({ template }) => isOwn(this.#known.get(template)))
  }

  /** Whether a request's path or a name in it leads into something that the flow has made, such as its table or bucket. */
  #isInsideOwn({ isPlainHttp, request, sent }: Question): boolean {
    const segments = isPlainHttp ? segmentsOf(request) : []
    const above = segments.map((_, depth) => this.#known.get(`/${segments.slice(0, depth + 1).join('/')}`))
    const named = sent.values.flatMap(({ text, names }) => {
      const thing = this.#known.get(` ${text}`)
      return names[0] === `${thing?.noun} name` ? thing : []
    })
    return [...above, ...named].some(isOwn)
  }

  /** Whether a request names things of the flow's by the beginning of their ids. gRPC writes such keys in base64. */
  hasIdBeginning({ sent }: Question): boolean {
    const plain = (text: string): string => textInBase64(text) ?? text
    const starts = sent.values.filter(({ text }) => isTelling(text)).map(({ text }) => plain(text))
    return this.living.some(({ ids }) => ids.some(({ text }) => starts.some((start) => plain(text).startsWith(start))))
  }

  note(exchange: Exchange): void {
    if (exchange.isPlainHttp && isNotFound(exchange.step.recorded)) this.#missingPaths.add(pathOf(exchange))
    if (!exchange.changes || exchange.hasFailed) return
    if (isDeletion(exchange)) this.#noteDeletion(exchange)
    else this.#noteWrite(exchange)
  }

  #named(question: Question): Thing | undefined {
    const { isPlainHttp, sent, request } = question
    const byPath = isPlainHttp ? this.#known.get(pathOf(question)) : undefined
    const last = sent.values.filter(({ part, names }) => part === 'path' && names[0] === 'id')
    // A name such as "avatar" may end the paths of many things, so a PUT goes by its whole path.
    const inPath = request.method === 'PUT' ? last.filter(isVariable) : last
    const namesItself = last.some((id) => isVariable(id) || looksLikeId(id.text)) && request.method !== 'POST'
    const named = namesItself ? undefined : this.#withId(question, ownIdsIn(question, sent.values))
    return named ?? byPath ?? this.#withId(question, inPath)
  }

  #withId(question: Question, ids: readonly Sent[]): Thing | undefined {
    const keys = ids.map((id) => (isVariable(id) ? id.template : keyOf(question, id.text)))
    return keys.map((key) => this.#known.get(key)).find((thing) => thing !== undefined)
  }

  #noteDeletion(exchange: Exchange): void {
    const items = exchange.sent.lists.flatMap(({ items }) => items)
    const listed = items.map((item) => this.#withId(exchange, item) ?? this.withText(item[0]?.text ?? '').at(-1))
    const subject = items.length > 0 && exchange.request.method === 'POST' ? undefined : this.#named(exchange)
    if (subject) this.#written.set(exchange.step, subject)
    for (const thing of [subject, ...listed].filter((each) => each !== undefined)) {
      thing.deletedBy = exchange
      this.#deleted.push(thing)
    }
  }

  #noteWrite(write: Exchange): void {
    const items = bulkItemsOf(write)
    for (const item of items) {
      const ids = ownIdsIn(write, item)
      const earlier = this.#withId(write, ids)
      const thing =
        earlier && !earlier.deletedBy
          ? earlier
          : this.#add({ ...newThing(write, this.#isInsideOwn(write)), isWhole: write.request.method !== 'PATCH' }, ids)
      this.#update(thing, write, item)
    }
    if (items.length > 0) return
    const thing = this.#changedBy(write) ?? this.#madeBy(write)
    this.#update(thing, write, contentOf(write))
    for (const list of write.sent.lists) thing.lists.set(list.name, { ...list, source: write })
    if (thing.facts.size > 0 || thing.ids.length > 0 || thing.givenId) this.#written.set(write.step, thing)
  }

  /** A POST that is answered with an id which it did not send is about that thing, whatever its path is. */
  #changedBy(write: Exchange): Thing | undefined {
    const givenId = givenIdOf(write)
    const answered = givenId && this.#known.get(keyOf(write, givenId.text))
    const thing = givesUnsentId(write) ? answered : (this.#named(write) ?? answered)
    return thing?.deletedBy ? undefined : thing
  }

  #madeBy(write: Exchange): Thing {
    const { sent, isPlainHttp } = write
    const givenId = givenIdOf(write)
    const path = pathOf(write)
    const wasMissing = isPlainHttp && this.#missingPaths.has(path)
    const isAtPath = isAtOwnPath(write) || (wasMissing && !givenId)
    const inPath = sent.values.filter(({ part, names }) => part === 'path' && isAtPath && /^(id|key)$/.test(names[0]))
    const ids = [...inPath, ...ownIdsIn(write, sent.values), ...capturedIds(write, givenId)]
    // An action on something that was there, such as POST /orders/7/cancel, has that id in the middle of its path.
    const isAction = sent.values.some(({ text, part }) => part === 'path' && text === givenId?.text)
    const addresses = isAtPath ? [path] : addressesOf(write, ids, this.#missingPaths)
    const isNew =
      addresses.some((each) => this.#missingPaths.has(each)) ||
      (isPlainHttp && givesUnsentId(write) && !isAction && !sent.signsIn)
    const thing = this.#add(
      { ...newThing(write, isNew || (setsWhole(write) && this.#isInsideOwn(write))), givenId },
      ids,
    )
    for (const each of isPlainHttp ? addresses : []) this.#known.set(each, thing)
    return thing
  }

  #add(thing: Thing, ids: readonly Sent[]): Thing {
    const source = thing.firstWrite
    thing.ids = ids.map((id) => ({ ...id, source }))
    for (const { text } of thing.givenId ? [...ids, thing.givenId] : ids) {
      this.#known.set(keyOf(source, text), thing)
      this.#index(text, thing)
    }
    for (const { template } of ids.filter(isVariable)) this.#known.set(template, thing)
    this.#recent.push(thing)
    return thing
  }

  #update(thing: Thing, source: Exchange, values: readonly Sent[]): void {
    thing.lastWrite = source
    for (const value of values) {
      addFact(thing, { ...value, source })
      if (isTelling(value.text) && value.part === 'body') this.#index(value.text, thing)
    }
  }

  #index(text: string, thing: Thing): void {
    const things = entryOf(this.#byText, text, () => [])
    if (!things.includes(thing) && things.push(thing) > MOST_CANDIDATES) things.shift()
  }
}

function givesUnsentId(write: Exchange): boolean {
  const text = givenIdOf(write)?.text
  const wasSent = write.sent.values.some((sent) => sent.text === text && sent.names.includes('id'))
  return text !== undefined && !isAtOwnPath(write) && !wasSent
}
