// Goes through the steps of one case in order, and remembers what each has written and seen.
import type { Step } from '../../flows/flows.ts'
import { fieldEquals } from '../answer/asserts.ts'
import type { Field } from '../answer/scopes.ts'
import { type Exchange, type Learnt, learnt } from './exchange.ts'
import { namesakeOf } from './matching.ts'
import { Uploads } from './rules/contents.ts'
import { type Contradictions, echoes, filters, repeatsIn } from './rules/echoes.ts'
import { errorCodes } from './rules/errors.ts'
import { Sightings } from './rules/gone.ts'
import { keySet, location, type Requests } from './rules/links.ts'
import { counted, type Listing, listed, listingsOf, withinLimit } from './rules/lists.ts'
import { OwnPages } from './rules/pages.ts'
import type { Presence } from './rules/presence.ts'
import { accountIn, factsIn, readBack, signedIn } from './rules/read-back.ts'
import { selection } from './rules/selections.ts'
import { Stamps } from './rules/stamps.ts'
import { grants, newVersion, outcome, States, showsOthersData } from './rules/states.ts'
import { isTelling, type Sent } from './sent.ts'
import type { Origin } from './tallies.ts'
import type { Thing } from './thing.ts'
import { Things } from './things.ts'

/** What the whole recording shows. */
export interface Evidence {
  contradictions: Contradictions
  presence: Presence
  requests: Requests
}

/** What an answer is about. */
interface Reading {
  thing: Thing | undefined
  listings: Listing[]
  /** The fields that repeat the request, and those that give back an earlier write. */
  repeats: Field[]
  readBack: Field[]
  /** The outermost field that is known to be the thing's. */
  anchor: Field | undefined
}

export class CaseLearner {
  readonly expectations = new Map<Step, Learnt[]>()
  /** Absent for an error, and for a list that the flow has mostly filled itself: another instance has other rows there. */
  readonly origins = new Map<Step, Origin>()
  readonly #evidence: Evidence
  readonly #things = new Things()
  readonly #states = new States()
  readonly #stamps = new Stamps()
  readonly #sightings = new Sightings()
  readonly #uploads = new Uploads()
  readonly #sentValues = new Map<string, { sent: Sent; step: Step }>()
  readonly #pages = new OwnPages()
  #signIn: Exchange | undefined

  constructor(evidence: Evidence) {
    this.#evidence = evidence
  }

  /** `others` are further answers that the same request had at this point. Only what holds for all is expected. */
  next(exchange: Exchange, others: readonly Exchange[]): void {
    this.#things.note(exchange)
    this.#uploads.note(exchange)
    for (const sent of exchange.sent.values)
      if (sent.part === 'query' || sent.part === 'body') this.#sentValues.set(sent.text, { sent, step: exchange.step })
    const reading = this.#read(exchange)
    const agreed = others.map((other) => new Set(this.#learn(other, this.#read(other)).map(({ assert }) => assert)))
    const own = this.#learn(exchange, reading).filter(({ assert }) => agreed.every((asserts) => asserts.has(assert)))
    this.expectations.set(exchange.step, own)
    if (exchange.hasFailed) return
    if (!reading.listings.some(({ own, list }) => own.length * 2 > list.items.length))
      this.origins.set(exchange.step, showsOthersData(exchange, reading.thing) ? 'others' : 'own')
    if (reading.thing)
      for (const rule of [this.#states, this.#stamps]) rule.note(exchange, reading.thing, reading.anchor)
    this.#sightings.note(
      exchange,
      reading.listings,
      reading.readBack.map(({ path }) => path),
    )
    for (const [step, more] of this.#pages.note(exchange, reading.listings)) this.expectations.get(step)?.push(...more)
    if (exchange.changes && exchange.sent.signsIn) this.#signIn = exchange
  }

  /** How many messages of a stream must come before one shows what the flow wrote. */
  messagesToAwait(stream: Exchange): number {
    const own = listingsOf(stream, this.#things).flatMap(({ own }) => own.slice(0, 1))
    return own.length > 0 ? Math.min(...own.map(({ item }) => Number(item.path[0]))) + 1 : 1
  }

  #read(exchange: Exchange): Reading {
    const subject = this.#things.subjectOf(exchange)
    const thing = subject?.deletedBy && subject.deletedBy.step !== exchange.step ? undefined : subject
    const repeats = repeatsIn(exchange, this.#evidence.contradictions).map(([, field]) => field)
    const facts = thing ? factsIn(exchange, thing).map(([, field]) => field) : []
    const account = accountIn(exchange, this.#signIn).map(([, field]) => field)
    const id = thing?.givenId && namesakeOf({ names: [thing.givenId.name] }, exchange.fields)
    const anchor = id ?? facts.toSorted((a, b) => a.parents.length - b.parents.length)[0]
    return { thing, listings: listingsOf(exchange, this.#things), repeats, readBack: [...facts, ...account], anchor }
  }

  /** The best come first. */
  #learn(exchange: Exchange, reading: Reading): Learnt[] {
    const { contradictions, presence, requests } = this.#evidence
    const { thing, listings, anchor } = reading
    if (exchange.hasFailed)
      return [...outcome(exchange, undefined), ...errorCodes(exchange), ...presence.headers(exchange)]
    const things = this.#things
    const followsOwnPages = this.#pages.precede(exchange)
    const found = [
      ...outcome(exchange, thing),
      ...this.#uploads.downloaded(exchange),
      ...echoes(exchange, contradictions),
      ...(thing && !thing.deletedBy ? readBack(exchange, thing) : []),
      ...(thing ? [this.#states, this.#stamps].flatMap((rule) => rule.expect(exchange, thing, anchor)) : []),
      ...newVersion(exchange),
      ...signedIn(exchange, this.#signIn),
      ...this.#sightings.gone(exchange, listings, things),
      ...listings.flatMap((listing) => listed(exchange, listing, things, followsOwnPages)),
      ...filters(exchange, contradictions),
      ...listings.flatMap((listing) => selection(exchange, listing, things)),
      ...listings.flatMap((listing) => withinLimit(exchange, listing)),
      ...counted(exchange, things),
      ...location(exchange, this.#sentValues),
      ...grants(exchange, thing),
      ...this.#sentEarlier(exchange, thing),
      ...requests.followedLinks(exchange),
      ...requests.takenChoices(exchange),
      ...keySet(exchange),
    ]
    return [...found, ...this.#present(exchange, reading)]
  }

  /** A write that completes what an earlier request began, as a token's grant does, may give back what that one asked for. */
  #sentEarlier(exchange: Exchange, thing: Thing | undefined): Learnt[] {
    const { body, fields, changes } = exchange
    if (!body || !changes || thing?.givenId || showsOthersData(exchange, thing)) return []
    return fields.flatMap((field) => {
      const { sent, step } = this.#sentValues.get(field.text) ?? {}
      const isSame =
        sent?.names[0] === field.name && isTelling(field.text) && field.text.length >= 6 && field.parents.length <= 1
      return sent && step && isSame ? learnt(fieldEquals(body, field, sent), 'an earlier request sent this', step) : []
    })
  }

  /** What the service had before the flow may lack an optional field elsewhere, so only the flow's own is held to one. */
  #present(exchange: Exchange, { thing, anchor }: Reading): Learnt[] {
    const { presence } = this.#evidence
    if (showsOthersData(exchange, thing)) return exchange.changes ? presence.headers(exchange) : []
    const depth = anchor?.parents.length ?? exchange.fields[0]?.parents.length ?? 0
    const own = exchange.fields.filter(({ parents }) => parents.length <= depth)
    // A read shows work that goes on after a write, such as a time of completion, only if it comes late enough.
    const isSettled = exchange.changes || thing?.lastWrite.response.status !== 202
    return [...presence.headers(exchange), ...(isSettled ? presence.fields(exchange, own) : [])]
  }
}
