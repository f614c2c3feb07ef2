import { entryOf } from '../../core/collections.ts'
import { JsonNumber, type JsonScalar, scalarText } from '../../core/json/json.ts'
import { lazy } from '../../core/lazy.ts'
import { formatCookies } from '../../core/message/cookies.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { mapValues, type Place, valuesIn } from '../../formats/values.ts'
import { templateOf, variableMarker } from '../../hurl/build.ts'
import type { Capture } from '../../hurl/syntax.ts'
import { protocolOf } from '../../protocols/table.ts'
import { holdsStandIn, isRedactedNumber, isSecretName, STAND_INS } from '../../secrets/credentials.ts'
import type { Recorded } from '../recorded.ts'
import { snakeName } from '../values.ts'
import { fullName, type GivenId, idKey, isAtTop, isSameId, isVersionKey, subjectOf } from './ids.ts'
import { offerOfWord, offersOf } from './offers.ts'
import { isWrite } from './relations.ts'
import { GivenWords, replaceTokens } from './words.ts'

/** An exchange as a case replays it. */
export interface Step {
  recorded: Recorded
  /** The request with variables in the place of secrets and of values that earlier responses gave. */
  request: Message
  captures: Capture[]
  /** The steps that it takes a value or a cookie from. */
  needs: Set<Step>
  /** The indexes of the path segments that are such values. */
  variableSegments: Set<number>
}

interface Producer {
  step: Step
  name: string
  expression: Pick<Capture, 'query' | 'filters'>
  isSecret: boolean
  variable?: string
}

/** Follows values from responses into later requests, so that a case can replay against a service that makes up others. */
export function traceFlows(traffic: readonly Recorded[]): Step[] {
  const tracer = new Tracer(traffic)
  return traffic.map((recorded) => tracer.next(recorded))
}

class Tracer {
  readonly #producers = new Map<string, Producer>()
  /** The small ids that writes were answered with, by their text. The latest counts. */
  readonly #givenIds = new Map<string, GivenId & { producer: Producer }>()
  readonly #words = new GivenWords<Step>()
  readonly #sent = new Set<string>()
  readonly #cookies = new Map<string, Step>()
  readonly #secretVariables = new Map<string, string>()
  readonly #variables = new Set(['base_url', 'grpc_host'])
  /** A credential that was only ever refused need not be a real one. */
  readonly #accepted = new Set<string>()

  constructor(traffic: readonly Recorded[]) {
    for (const { request, response } of traffic) {
      if (response && protocolOf(request).httpStatus(response.status) === 401) continue
      for (const [value] of valuesIn(request))
        for (const [standIn] of scalarText(value).matchAll(STAND_INS)) this.#accepted.add(standIn)
    }
  }

  next(recorded: Recorded): Step {
    const step: Step = {
      recorded,
      request: recorded.request,
      captures: [],
      needs: new Set(),
      variableSegments: new Set(),
    }
    step.request = mapValues(this.#withoutJarCookies(step), (value, place) => this.#substitute(step, value, place))
    this.#words.noteSent(recorded.request)
    this.#produce(step)
    return step
  }

  /** The runner's cookie jar sends those that an earlier response set. */
  #withoutJarCookies(step: Step): Message {
    const { request } = step
    const own = request.cookies.filter((cookie) => {
      const setter = this.#cookies.get(cookie.join('='))
      if (setter) step.needs.add(setter)
      return !setter
    })
    if (own.length === request.cookies.length) return request
    return request.with({ headers: [...withoutHeaders(request.headers, /^cookie$/i), ['Cookie', formatCookies(own)]] })
  }

  #substitute(step: Step, value: JsonScalar, place: Place): JsonScalar | undefined {
    if (value === null || typeof value === 'boolean') return undefined
    const text = scalarText(value)
    const asValue = (variable: string): JsonScalar =>
      value instanceof JsonNumber ? new JsonNumber(variableMarker(variable)) : variableMarker(variable)
    if (holdsStandIn(text)) {
      const opened = text.replace(STAND_INS, (standIn, name: string) => this.#secret(step, standIn, name, place))
      // A text with a secret may hold ids too, as a SOAP envelope does.
      return this.#followWords(step, opened) ?? opened
    }
    if (isRedactedNumber(value, place)) return asValue(this.#secretVariable(place.name, snakeName(place.name)))
    // A value inside a text has been followed as a word of that text.
    if (place.within) return undefined
    const producer = this.#producerOfWhole(step, text, place)
    const followed = producer ? asValue(this.#use(producer, step)) : this.#followWords(step, value)
    if (followed !== undefined && place.part === 'path') step.variableSegments.add(place.path[0] as number)
    return followed
  }

  #producerOfWhole({ recorded: { request, response } }: Step, text: string, place: Place): Producer | undefined {
    const key = idKey(text, place, request)
    const known = key === undefined ? undefined : this.#producers.get(key)
    if (known) return known
    const given = key !== undefined && this.#sent.has(key) ? undefined : this.#givenIds.get(text)
    if (given && isSameId(given, place, request, response)) {
      if (key !== undefined && place.part === 'path') this.#producers.set(key, given.producer)
      return given.producer
    }
    // A plain word of a path names a route, though a link may have shown it first.
    const isRouteWord = place.part === 'path' && /^[a-z]+$/.test(text)
    const found =
      key?.startsWith(' ') && !isRouteWord ? this.#producerOfWord(text, fullName(place, request)) : undefined
    if (key !== undefined && !found) this.#sent.add(key)
    return found
  }

  /** Follows the ids inside a text, such as a GraphQL query, a link or XML. */
  #followWords(step: Step, value: JsonScalar): string | undefined {
    if (typeof value !== 'string') return undefined
    const followed = replaceTokens(value, (token) => {
      const producer = this.#producers.get(` ${token}`) ?? this.#producerOfWord(token, '')
      return producer && variableMarker(this.#use(producer, step))
    })
    return followed === value ? undefined : followed
  }

  /** For a value that an answer held inside another, where no capture was prepared for it. */
  #producerOfWord(word: string, usedAs: string): Producer | undefined {
    const step = this.#words.giverOf(word)
    const offer = step?.recorded.response && offerOfWord(step.recorded.response, word)
    if (!step || !offer) return undefined
    const { query, filters, place } = offer
    const name = snakeName(usedAs || place.name)
    const producer = { step, name, expression: { query, filters }, isSecret: holdsStandIn(word) }
    this.#producers.set(` ${word}`, producer)
    return producer
  }

  #secret(step: Step, standIn: string, name: string, place: Place): string {
    const producer = this.#producers.get(` ${standIn}`) ?? this.#producerOfWord(standIn, name)
    if (place.part === 'path') step.variableSegments.add(place.path[0] as number)
    if (producer) return variableMarker(this.#use(producer, step))
    this.#sent.add(` ${standIn}`)
    return this.#accepted.has(standIn) ? variableMarker(this.#secretVariable(standIn, name)) : standIn
  }

  /** `verify` knows a secret's variable by its name. */
  #secretVariable(key: string, name: string): string {
    return entryOf(this.#secretVariables, key, () => this.#unique(isSecretName(name) ? name : `${name}_secret`))
  }

  #unique(name: string): string {
    let candidate = name
    for (let count = 2; this.#variables.has(candidate); count++) candidate = `${name}_${count}`
    this.#variables.add(candidate)
    return candidate
  }

  #use(producer: Producer, user: Step): string {
    user.needs.add(producer.step)
    if (producer.variable === undefined) {
      producer.variable = this.#unique(producer.name)
      producer.step.captures.push({
        name: templateOf(producer.variable),
        ...producer.expression,
        redact: producer.isSecret,
      })
    }
    return producer.variable
  }

  #produce(step: Step): void {
    const { request, response } = step.recorded
    if (!response || protocolOf(request).isError(response)) return
    for (const { name, value } of response.setCookies) this.#cookies.set(`${name}=${value}`, step)
    this.#words.noteGiven(response, step)
    const sent = lazy(() => new Set(valuesIn(request, { nested: false }).map(([value]) => scalarText(value))))
    // A small number may be in the request by chance.
    const isEcho = (text: string): boolean => sent().has(text) && !/^\d{1,5}$/.test(text)
    for (const { text, place, ...expression } of offersOf(response)) {
      const key = idKey(text, place, request)
      if (key === undefined) continue
      const name = fullName(place, request)
      // An echo is not the service's own value. But what it has just created is, even under an id that was in use before.
      const isCreated = response.status === 201 && isAtTop(place) && name.startsWith(subjectOf(request))
      const known = this.#producers.get(key)
      const isTaken = isCreated ? isEcho(text) : this.#isTaken(key)
      if (known?.step === step || isTaken) continue
      const producer = { step, name: snakeName(name), expression, isSecret: holdsStandIn(key) }
      this.#producers.set(key, producer)
      this.#noteOwnId(producer, key, text)
    }
  }

  #isTaken(key: string): boolean {
    return this.#sent.has(key) || (this.#producers.has(key) && !isVersionKey(key))
  }

  /** The first id in the answer to a write is taken for that of the thing written. */
  #noteOwnId(producer: Producer, key: string, text: string): void {
    const { recorded } = producer.step
    const noun = key.slice(0, -text.length).trim()
    if (noun && !isVersionKey(key) && isWrite(recorded) && this.#givenIds.get(text)?.producer.step !== producer.step)
      this.#givenIds.set(text, { text, noun, request: recorded.request, producer })
  }
}
