// A schema must allow every answer of an operation, so it leaves optional what only some have. One request had it all the same.
import { entryOf } from '../../../../core/collections.ts'
import type { Json, JsonPath } from '../../../../core/json/json.ts'
import { valueAt } from '../../../../core/json/pointer.ts'
import type { OpenApi } from '../../../../openapi/api.ts'
import { withJson } from '../../../../protocols/batch.ts'
import { protocolOf } from '../../../../protocols/table.ts'
import { placeIs } from '../../answer/asserts.ts'
import type { Field } from '../../answer/scopes.ts'
import { queryText } from '../../expectation.ts'
import { type Exchange, earlierAt, type Learnt, learnt } from '../exchange.ts'

const HAD_IT = 'this request had it, though not every answer does'

/** The headers that clients act on, and that do not depend on how much data there is. */
const HEADERS = ['Location', 'ETag', 'Last-Modified', 'Content-Disposition', 'WWW-Authenticate']
const MOST_FIELDS = 40

const answerKey = ({ operation, response }: Exchange): string => `${operation} ${response.status}`
const isSet = ({ value, text }: Field): boolean => value !== null && text !== ''

/** How often each field and header came, in the answers that an operation gave with one status. */
interface Counts {
  answers: number
  had: Map<string, number>
  /** Whether the contract's schema can do without a field. */
  isOptional: Map<string, boolean>
}

export class Presence {
  readonly #counts = new Map<string, Counts>()
  readonly #api: OpenApi | undefined

  /** `api` is the document that the contract had before this recording. */
  constructor(api: OpenApi | undefined) {
    this.#api = api
  }

  note(exchange: Exchange): void {
    // An error that comes with the status of a success is held to no schema.
    if (exchange.hasFailed && exchange.response.status < 300) return
    const counts = this.#countsOf(exchange)
    counts.answers++
    const fields = exchange.top.fields.filter(({ value }) => value !== null).map(({ path }) => path.join('/'))
    const headers = HEADERS.filter((name) => exchange.response.header(name)).map((name) => ` ${name}`)
    for (const key of [...fields, ...headers]) counts.had.set(key, (counts.had.get(key) ?? 0) + 1)
  }

  headers(exchange: Exchange): Learnt[] {
    const { answers, had } = this.#countsOf(exchange)
    return HEADERS.filter((name) => exchange.response.header(name) && (had.get(` ${name}`) ?? 0) < answers).flatMap(
      (name) => learnt(`${queryText('header', name)} exists`, HAD_IT),
    )
  }

  /** `fields` are those of the answer that depend only on the flow, and that no other expectation is about. */
  fields(exchange: Exchange, fields: readonly Field[]): Learnt[] {
    const { body, request } = exchange
    // gRPC's messages are held to their recorded fields when they are verified.
    if (!body || !protocolOf(request).hasUrls) return []
    const { answers, had } = this.#countsOf(exchange)
    return fields
      .slice(0, MOST_FIELDS)
      .filter((field) => isSet(field) && earlierAt(exchange, field.path) !== null)
      .filter(({ path }) => (had.get(path.join('/')) ?? 0) < answers || this.#isOptional(exchange, path))
      .flatMap(({ path }) => learnt(placeIs(body, path, body.kind === 'json' ? '!= null' : 'exists'), HAD_IT))
  }

  #countsOf(exchange: Exchange): Counts {
    return entryOf(this.#counts, answerKey(exchange), () => ({ answers: 0, had: new Map(), isOptional: new Map() }))
  }

  /** The schema is asked by trial, which takes in every way that it has of requiring a field. */
  #isOptional(exchange: Exchange, path: JsonPath): boolean {
    const { body, request, response } = exchange
    const schemas = { openapi: this.#api }
    const protocol = protocolOf(request)
    if (body?.kind !== 'json' || protocol.clientChoosesFields || !this.#api) return false
    return entryOf(this.#countsOf(exchange).isOptional, path.join('/'), () => {
      if (this.#api?.isInferred && !protocol.declares(schemas, request)) return false
      const problemsOf = (answer: Json): number =>
        protocol.check(schemas, request, withJson(response, answer), { responder: 'provider' }).length
      return problemsOf(without(body.root, path)) <= problemsOf(body.root)
    })
  }
}

function without(value: Json, [step, ...rest]: JsonPath): Json {
  const copy = new Map(value instanceof Map ? value : [])
  if (rest.length === 0) copy.delete(String(step))
  else copy.set(String(step), without(valueAt(value, [String(step)]) ?? null, rest))
  return copy
}
