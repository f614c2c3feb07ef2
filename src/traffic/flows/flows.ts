import { entryOf } from '../../core/collections.ts'
import { JsonNumber, type JsonScalar, scalarText } from '../../core/json/json.ts'
import { lazy } from '../../core/lazy.ts'
import { formatCookies } from '../../core/message/cookies.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { wordsOf } from '../../core/text/words.ts'
import { mapValues, type Place, valuesIn } from '../../formats/values.ts'
import { templateOf, variableMarker } from '../../hurl/build.ts'
import type { Capture } from '../../hurl/syntax.ts'
import { protocolOf } from '../../protocols/table.ts'
import { holdsStandIn, isRedactedNumber, isSecretName, STAND_INS } from '../../secrets/credentials.ts'
import type { Recorded } from '../recorded.ts'
import { isIdName, isOpaque, looksLikeId, singular, snakeName } from '../values.ts'
import { offersOf } from './offers.ts'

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

const WRAPPERS =
  /^(data|item|result|record|content|value|entry|element|node|edge|object|payload|body|embedded|list|row|hit)$/
const nounOf = (name: string): string => singular(wordsOf(name).at(-1) ?? '')

/** What a request is about: the last word of its path, or of its gRPC method's name. */
const subjectOf = (request: Message): string =>
  nounOf(request.segments.findLast((segment) => segment !== '' && !looksLikeId(segment)) ?? '')

/** What an id is the id of, going by where it stands. */
function ownerOf({ part, name, path }: Place, request: Message): string | undefined {
  if (part === 'path') return nounOf(name)
  if (!isIdName(name)) return undefined
  const words = wordsOf(name)
  if (words.length > 1) return singular(words.at(-2) as string)
  const parent = nounOf(path.filter((step) => typeof step === 'string').at(-2) ?? '')
  return parent === '' || WRAPPERS.test(parent) ? subjectOf(request) : parent
}

/** A value that could not be the same by chance is known by itself. A small id is known only with what it is the id of. */
function keyOf(text: string, place: Place, request: Message): string | undefined {
  const isUnique =
    isOpaque(text) ||
    holdsStandIn(text) ||
    /^(etag|if-(none-)?match)$/i.test(place.name) ||
    (/cursor|token/i.test(place.name) && text.length >= 4)
  const owner = isUnique ? '' : ownerOf(place, request)
  return owner === undefined ? undefined : `${/^\d{6}\d*$/.test(text) ? '' : owner} ${text}`
}

/** A value's name, with what it is the id of where it says only "id": `order id`. */
function fullName(place: Place, request: Message): string {
  if (place.part === 'path') return `${ownerOf(place, request)} id`
  const isBareId = isIdName(place.name) && wordsOf(place.name).length === 1
  return isBareId ? `${ownerOf(place, request)} ${place.name}` : place.name
}

/** Whether a value is the answer's own: in its Location, in a field at the top, or in a wrapper such as `data.id`. */
function isAtTop({ part, path }: Place): boolean {
  if (part !== 'json') return part === 'path'
  const [outer, inner, ...deeper] = path
  const isOuterPlain = typeof outer === 'string' && /^\w+$/.test(outer)
  return isOuterPlain && deeper.length === 0 && (inner === undefined || /^\D\w*$/.test(String(inner)))
}

/** Follows values from responses into later requests, so that a case can replay against a service that makes up others. */
export function traceFlows(traffic: readonly Recorded[]): Step[] {
  const tracer = new Tracer(traffic)
  return traffic.map((recorded) => tracer.next(recorded))
}

class Tracer {
  readonly #producers = new Map<string, Producer>()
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
    if (holdsStandIn(text))
      return text.replace(STAND_INS, (standIn, name: string) => this.#secret(step, standIn, name, place))
    if (isRedactedNumber(value, place)) return asValue(this.#secretVariable(place.name, snakeName(place.name)))
    // Ids are followed only where they stand as values of their own.
    if (place.within) return undefined
    const key = keyOf(text, place, step.recorded.request)
    const producer = key === undefined ? undefined : this.#producers.get(key)
    if (key !== undefined && !producer) this.#sent.add(key)
    if (producer && place.part === 'path') step.variableSegments.add(place.path[0] as number)
    return producer && asValue(this.#use(producer, step))
  }

  #secret(step: Step, standIn: string, name: string, place: Place): string {
    const producer = this.#producers.get(` ${standIn}`)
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
    const sent = lazy(() => new Set(valuesIn(request, { nested: false }).map(([value]) => scalarText(value))))
    // A small number may be in the request by chance.
    const isEcho = (text: string): boolean => sent().has(text) && !/^\d{1,5}$/.test(text)
    for (const { text, place, ...expression } of offersOf(response)) {
      const key = keyOf(text, place, request)
      if (key === undefined) continue
      const name = fullName(place, request)
      // An echo is not the service's own value. But what it has just created is, even under an id that was in use before.
      const isCreated = response.status === 201 && isAtTop(place) && name.startsWith(subjectOf(request))
      const known = this.#producers.get(key)
      const isTaken = isCreated ? isEcho(text) : known || this.#sent.has(key)
      if (known?.step !== step && !isTaken)
        this.#producers.set(key, { step, name: snakeName(name), expression, isSecret: holdsStandIn(key) })
    }
  }
}
