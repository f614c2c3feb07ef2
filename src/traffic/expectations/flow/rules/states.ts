// Flags and states that the flow brought about: a write says that it succeeded, and leaves its thing in some state.
import { entryOf } from '../../../../core/collections.ts'
import { jsonEquals } from '../../../../core/json/json.ts'
import { printExpression } from '../../../../expr/print.ts'
import { holdsStandIn } from '../../../../secrets/credentials.ts'
import { isOpaque } from '../../../values.ts'
import { fieldEquals, numberIs, placeIs } from '../../answer/asserts.ts'
import type { Field } from '../../answer/scopes.ts'
import { operandText } from '../../expectation.ts'
import { type Exchange, earlierAt, type Learnt, learnt, namesSuccess } from '../exchange.ts'
import { namesakeOf } from '../matching.ts'
import { isEnvelope, namesPaging } from '../names.ts'
import { isVariable } from '../sent.ts'
import { isUpdate, type Thing } from '../thing.ts'

export const ANSWERED = 'the flow got this answer'

const STATE = /\b(status|state|phase|stage)$/
const KIND = /\b(type|kind)$/
const STATE_FLAG =
  /^(is )?(done|ready|finished|completed?|active|enabled|paid|archived|published|deleted|cancell?ed|closed|locked)$/
const VERDICT_FLAG = /^(is )?(active|valid|allowed|authenticated|authorized|accepted|approved|granted|verified)$/
/** Work in these states goes on by itself, so a slower or quicker service is in another. */
const UNDER_WAY = /ing$|^(queued|started|scheduled|submitted|accepted|new|created|in.?progress|unknown)$/i
const AT_ONCE_UNDER_WAY = /^(running|processing|starting|queued|started|in.?progress)$/i

const isWord = ({ value, text }: Field): boolean =>
  typeof value === 'string' && /^[A-Za-z][\w.-]{0,39}$/.test(text) && !isOpaque(text) && !holdsStandIn(text)

/** Nothing in the flow explains such a value, so it is not expected if the last recording had another. */
export function answerIs(exchange: Exchange, field: Field): string | undefined {
  const { body } = exchange
  const isSteady = jsonEquals(earlierAt(exchange, field.path) ?? field.value, field.value)
  return body && isSteady ? fieldEquals(body, field, { template: field.text }) : undefined
}

const answered = (exchange: Exchange, field: Field): Learnt[] => learnt(answerIs(exchange, field), ANSWERED)

/** Whether an answer shows something that the service had before the flow, whose content is other elsewhere. */
export const showsOthersData = (exchange: Exchange, thing: Thing | undefined): boolean =>
  !thing?.isNew &&
  (!exchange.changes || isUpdate(exchange) || namesakeOf({ names: ['id'] }, exchange.fields) !== undefined)

/** The flags and words by which an answer says how its request went. */
export function outcome(exchange: Exchange, thing: Thing | undefined): Learnt[] {
  const { fields, changes, lists } = exchange
  // Beside an id, a success is that of the thing, such as a job, and not of the request.
  const isOneThing = fields.some(({ name, parents }) => name === 'id' && parents.length === 0)
  const isOfRequest = ({ parents }: Field): boolean => parents.length === 0 && !isOneThing
  const isVerdict = ({ name, parents }: Field): boolean => {
    if (!changes || thing?.givenId || isOneThing) return false
    const isSoleValue = fields.length === 1 && lists.length === 0
    return isSoleValue || (parents.every(isEnvelope) && VERDICT_FLAG.test(name) && !showsOthersData(exchange, thing))
  }
  const isOutcome = (field: Field): boolean => {
    if (typeof field.value === 'boolean') return namesSuccess(field) ? changes || isOfRequest(field) : isVerdict(field)
    return isOfRequest(field) && /^(status|result)$/.test(field.name) && /^(ok|success)$/i.test(field.text)
  }
  return fields.filter(isOutcome).flatMap((field) => answered(exchange, field))
}

/** What a write hands out for later use: a token of some type, which lasts a while. */
export function grants(exchange: Exchange, thing: Thing | undefined): Learnt[] {
  const { body, changes, fields } = exchange
  if (!body || !changes || showsOthersData(exchange, thing)) return []
  const evidence = 'the flow was given this'
  const captured = new Set(exchange.step.captures.map(printExpression))
  return fields.flatMap((field) => {
    if (field.name === 'token type' && isWord(field)) return answered(exchange, field)
    if (field.name === 'expires in' && /^[1-9]\d*$/.test(field.text))
      return learnt(numberIs(body, field, '> 0'), evidence)
    const isToken = holdsStandIn(field.text) && /\btoken$/.test(field.name) && body.kind !== 'xml'
    // A token that the case goes on to use is put to the test there.
    return isToken && !captured.has(body.queryOf(field.path) ?? '')
      ? learnt(placeIs(body, field.path, 'not isEmpty'), evidence)
      : []
  })
}

/** A write that names the version which it changes is answered with another. */
export function newVersion({ body, changes, sent, fields }: Exchange): Learnt[] {
  const versions = changes
    ? sent.values.filter((value) => isVariable(value) && /^(version|rev|revision|etag)$/.test(value.names[0]))
    : []
  return versions.flatMap((version) => {
    const field = namesakeOf(version, fields)
    const query = field && field.text !== version.text ? body?.queryOf(field.path) : undefined
    const asText = typeof field?.value === 'string' ? '' : ' toString'
    return learnt(query && `${query}${asText} != ${operandText(version.template)}`, 'the write made a new version')
  })
}

interface KnownState {
  text: string
  /** The write whose answer showed it, or that came last before it was seen. */
  write: Exchange
  isExpected: boolean
}

export class States {
  readonly #known = new Map<Thing, Map<string, KnownState>>()

  /** `anchor` is a field of the thing's own, beside which its states stand. */
  expect(exchange: Exchange, thing: Thing, anchor: Field | undefined): Learnt[] {
    return statesBeside(anchor, exchange).flatMap((field) => {
      if (!this.#isExpected(exchange, thing, field)) return []
      if (exchange.changes) return answered(exchange, field)
      const write = thing.lastWrite
      const waits = this.#known.get(thing)?.get(field.name)?.text !== field.text
      return learnt(answerIs(exchange, field), `${ANSWERED} after ${write.title}`, write.step).map((each) => ({
        ...each,
        waits,
      }))
    })
  }

  note(exchange: Exchange, thing: Thing, anchor: Field | undefined): void {
    for (const field of statesBeside(anchor, exchange)) {
      const state = { text: field.text, write: thing.lastWrite, isExpected: this.#isExpected(exchange, thing, field) }
      entryOf(this.#known, thing, () => new Map()).set(field.name, state)
    }
  }

  #isExpected(exchange: Exchange, thing: Thing, field: Field): boolean {
    const known = this.#known.get(thing)?.get(field.name)
    if (thing.facts.get(field.name)?.text === field.text) return false
    if (!thing.isNew) return exchange.changes && isNamedBy(exchange, field)
    return exchange.changes ? isLeftByWrite(exchange, thing, field, known) : isSettled(thing, field, known)
  }
}

/** Of another's thing, only a state that the request names is the flow's doing, as "cancelled" after a cancel. */
const isNamedBy = ({ verbs }: Exchange, { text }: Field): boolean =>
  verbs.some((verb) => verb.length > 4 && text.toLowerCase().startsWith(verb.slice(0, -1)))

function isLeftByWrite(
  write: Exchange,
  thing: Thing,
  { name, text, value }: Field,
  known: KnownState | undefined,
): boolean {
  if (write.response.status === 202 || AT_ONCE_UNDER_WAY.test(text)) return false
  // A state that was under way may have moved on by now.
  if (known?.text === text && (UNDER_WAY.test(text) || value === false)) return false
  // The other flags of something new are defaults, which a service's settings may decide.
  const isChanged = thing.firstWrite.step !== write.step && (known ? known.text !== text : value === true)
  return typeof value !== 'boolean' || isChanged || STATE_FLAG.test(name)
}

function isSettled(thing: Thing, { name, text, value }: Field, known: KnownState | undefined): boolean {
  if (typeof value !== 'boolean') return !UNDER_WAY.test(text)
  if (!known || (!value && /\b(done|ready|finished|completed?)$/.test(name))) return false
  return known.text === text ? known.isExpected : known.write !== thing.lastWrite
}

function statesBeside(anchor: Field | undefined, { fields }: Exchange): Field[] {
  const holder = anchor?.parents.join('/')
  return fields.filter(
    (field) =>
      field.parents.join('/') === holder &&
      !namesPaging(field.name) &&
      !namesSuccess(field) &&
      (typeof field.value === 'boolean' || (isWord(field) && (STATE.test(field.name) || KIND.test(field.name)))),
  )
}
