// The values that a request sends, each as it was recorded and as the case sends it.
import { type Json, type JsonPath, scalarText } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import type { Message } from '../../../core/message/message.ts'
import { hasMarker, MARKER } from '../../../hurl/build.ts'
import { THIS_MOCK } from '../../../mock/replay/address.ts'
import { graphql } from '../../../protocols/graphql/graphql.ts'
import { http } from '../../../protocols/http.ts'
import { protocolOf } from '../../../protocols/table.ts'
import { holdsStandIn, isRedactedNumber } from '../../../secrets/credentials.ts'
import type { Step } from '../../flows/flows.ts'
import { nounOf } from '../../flows/ids.ts'
import { withQuotedMarkers } from '../../flows/quoted-markers.ts'
import { changesByItself, isTime, singular } from '../../values.ts'
import type { Wanted } from '../answer/asserts.ts'
import { bodyOf } from '../answer/body.ts'
import { type Field, listsIn, type Scope, scopeOf, spoken } from '../answer/scopes.ts'
import { argumentNames, writtenArguments } from './graphql-arguments.ts'
import { isEnvelope, mayIdentify } from './names.ts'

export interface Sent extends Wanted {
  part: 'path' | 'query' | 'header' | 'body' | 'file' | 'answer'
  /** What an answer may call it, the likeliest first. */
  names: [string, ...string[]]
  text: string
}

export interface SentList {
  name: string
  items: Sent[][]
}

export interface SentValues {
  /** All that is outside any list. */
  values: Sent[]
  lists: SentList[]
  /** It holds a password. */
  signsIn: boolean
}

const LONGEST_VALUE = 300
const MOST_FIELDS = 60
/** The headers that describe what is uploaded, and that a download gives back. */
const STORED_HEADERS = /^(content-(type|language|disposition)|cache-control|x-.*meta.*)$/i

export const isVariable = ({ template }: Wanted): boolean => hasMarker(template)

/** Whether a value is unlikely to be the same as another by chance, as 1, true and "on" are not. */
export const isTelling = (text: string): boolean =>
  /^-?[\d.]+$/.test(text) ? text.length >= 6 : text.length >= 3 && !/^(true|false|null|yes|off|none|all)$/i.test(text)

/** Secrets, times and the mock's own address are never expected. */
export const mayBeExpected = (text: string): boolean =>
  text !== '' &&
  text.length <= LONGEST_VALUE &&
  !holdsStandIn(text) &&
  !hasMarker(text) &&
  !isTime(text) &&
  !text.includes(THIS_MOCK.host) &&
  !text.includes('\r')

export class SentReader {
  readonly #step: Step
  readonly #noun: string
  /** SOAP wraps a call's values in an element of this name. */
  readonly #operation: string
  readonly #numberVariables: ReadonlySet<string>

  /** `numberVariables` are the markers of the captures that hold numbers. */
  constructor(
    step: Step,
    { noun, operation }: { noun: string; operation: string },
    numberVariables: ReadonlySet<string>,
  ) {
    this.#step = step
    this.#noun = noun
    this.#operation = spoken(operation)
    this.#numberVariables = numberVariables
  }

  read(): SentValues {
    const { request } = this.#step.recorded
    const protocol = protocolOf(request)
    const top = scopeOf(bodyOf(request))
    // The other members of a GraphQL or JSON-RPC call belong to the protocol.
    const isData = ({ path }: { path: JsonPath }): boolean =>
      !protocol.batching || path[0] === 'variables' || path[0] === 'params'
    const templates = bodyOf(withQuotedMarkers(this.#step.request))?.root
    const valuesOf = ({ fields }: Scope): Sent[] =>
      this.#ofFields(fields.filter(isData).slice(0, MOST_FIELDS), templates)
    const positional = protocol.batching ? top.lists.find(({ path }) => path.join() === 'params') : undefined
    const lists = listsIn(top).filter((list) => isData(list) && list.path !== positional?.path)
    const inBody = valuesOf(soleMessageOf(request, top) ?? top)
    return {
      values: [
        ...(protocol === http ? this.#ofPath() : []),
        ...(protocol === graphql
          ? [...byArgumentNames(inBody, request), ...this.#ofArguments()]
          : [...inBody, ...this.#ofQuery()]),
        ...(positional?.items ?? []).slice(0, MOST_FIELDS).flatMap(valuesOf).map(asParameter),
        ...this.#ofHeaders(),
      ],
      lists: lists.map(({ name, items }) => ({ name, items: items.map(valuesOf) })),
      signsIn: top.fields.some(({ name, text }) => /\bpass(word|wd)?$/.test(name) && holdsStandIn(text)),
    }
  }

  #sent(part: Sent['part'], names: Sent['names'], text: string, template: string | undefined): Sent[] {
    if (template === undefined || !mayBeExpected(text)) return []
    const place = { part, name: names[0], path: [] }
    // What Hurl's own functions make up is in no variable, so nothing can be compared with it.
    const isLost = hasMarker(template)
      ? Array.from(template.matchAll(MARKER)).some(([, name]) => name === 'newUuid' || name === 'newDate')
      : changesByItself(text, place, this.#step.recorded.time)
    if (isLost) return []
    const holdsNumber = this.#numberVariables.has(template)
    return [{ part, names, text, template: hasMarker(template) ? template : text, holdsNumber }]
  }

  /** Each segment, and each run of the last ones, since a key may have slashes in it. */
  #ofPath(): Sent[] {
    const segments = segmentsOf(this.#step.recorded.request)
    const templates = segmentsOf(this.#step.request)
    return segments.toReversed().flatMap((text, fromEnd) => {
      const index = segments.length - 1 - fromEnd
      const owned = `${nounOf(segments[index - 1] ?? '') || 'root'} id`
      if (fromEnd === 0) return this.#sent('path', namesOfLast(owned, templates[index] ?? ''), text, templates[index])
      const rest =
        index > 0 ? this.#sent('path', ['key'], segments.slice(index).join('/'), templates.slice(index).join('/')) : []
      return [...rest, ...this.#sent('path', [owned], text, templates[index])]
    })
  }

  /** A parameter that is given twice stands for a choice, and says nothing about one value. */
  #ofQuery(): Sent[] {
    const { query } = this.#step.recorded.request
    const templates = new Map(this.#step.request.query)
    const isSingle = (name: string): boolean => query.filter(([other]) => other === name).length === 1
    return query.slice(0, MOST_FIELDS).flatMap(([name, text]) => {
      const plain = spoken(name).replace(/^(filter|where) /, '')
      return isSingle(name) ? this.#sent('query', [plain], text, templates.get(name)) : []
    })
  }

  #ofHeaders(): Sent[] {
    const { request } = this.#step
    return this.#step.recorded.request.headers.flatMap(([name, text]) =>
      STORED_HEADERS.test(name) ? this.#sent('header', [name.toLowerCase()], text, request.header(name)) : [],
    )
  }

  #ofArguments(): Sent[] {
    const recorded = writtenArguments(this.#step.recorded.request)
    const templates = writtenArguments(this.#step.request)
    if (recorded.length !== templates.length) return []
    return recorded.flatMap(([name, text], index) => this.#sent('body', [spoken(name)], text, templates[index]?.[1]))
  }

  /** `templates` is the body as the case sends it. */
  #ofFields(fields: readonly Field[], templates: Json | undefined): Sent[] {
    // Objects that hold all of a record say nothing about any one of its values.
    const outer = fields[0]?.parents ?? []
    const isWrapped = fields.every(({ parents }) => outer.every((name, depth) => parents[depth] === name))
    return fields.flatMap(({ path, name, parents, value, text }) => {
      const template = valueAt(templates, path)
      if (value === null || template === undefined || isRedactedNumber(value, { part: 'json', name, path })) return []
      const parent = isWrapped && parents.length === outer.length ? '' : singular(parents.at(-1) ?? '')
      const names = this.#namesFor(name, parent, text)
      // A reference such as `milestone: 3` may come back as the thing that it refers to.
      if (hasMarker(scalarText(template)) && !mayIdentify(name)) names.push(`${name} id`)
      return this.#sent('body', names, text, scalarText(template))
    })
  }

  /** The `id` of an order's `product` is not the order's id, though both may be 1. */
  #namesFor(name: string, parent: string, text: string): Sent['names'] {
    if (name === `${this.#noun} id`) return [name, 'id']
    if (['', this.#noun, singular(this.#operation)].includes(parent) || isEnvelope(parent) || isEnvelope(`${parent}s`))
      return [name]
    return isTelling(text) ? [`${parent} ${name}`, name] : [`${parent} ${name}`]
  }
}

/** A thing's number may equal its id by chance, so a variable that was captured from the one is not compared with the other. */
function namesOfLast(owned: string, template: string): Sent['names'] {
  const isNumber = Array.from(template.matchAll(MARKER)).some(([, name = '']) =>
    /(^|_)(number|no|nr)(_\d+)?$/.test(name),
  )
  return isNumber ? ['number', owned.replace(/id$/, 'number')] : ['id', owned, 'uuid', 'key', 'slug', 'number']
}

function byArgumentNames(variables: readonly Sent[], request: Message): Sent[] {
  const names = argumentNames(request)
  return variables.map((sent) => {
    const name = names.get(sent.names[0])
    return name === undefined ? sent : { ...sent, names: [name, ...sent.names] }
  })
}

/** A gRPC stream that sent one message asks what that message does. */
function soleMessageOf({ protocol }: Message, { lists: [stream] }: Scope): Scope | undefined {
  return protocol === 'grpc' && stream?.path.length === 0 && stream.items.length === 1 ? stream.items[0] : undefined
}

/** A parameter that goes by its position has no name. One that an earlier answer gave is taken for an id. */
const asParameter = (sent: Sent): Sent =>
  sent.names[0] === 'param' && isVariable(sent) ? { ...sent, names: ['id'] } : sent

export const segmentsOf = ({ segments }: Message): string[] => segments.filter((segment) => segment !== '')
