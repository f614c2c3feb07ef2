// Where a recording has many answers of an operation, what held in all of them is expected too.
import { entryOf } from '../../../core/collections.ts'
import type { Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../../core/message/message.ts'
import { plural } from '../../../core/text/words.ts'
import type { OpenApi } from '../../../openapi/api.ts'
import { argumentsOf } from '../../profile/items.ts'
import { pathOf } from '../../profile/operation.ts'
import type { Asked } from '../tally/asked.ts'
import { expectationsOf } from '../tally/expect/expect.ts'
import { leniencyOf } from '../tally/leniency.ts'
import { Tally } from '../tally/tally.ts'
import type { Exchange, Learnt } from './exchange.ts'
import { isVariable } from './sent.ts'

/** An operation with fewer answers than this in a recording, and no expectation, gets a notice. */
const LEAST_ANSWERS = 5

/** Whose data an answer shows. What a client chose to write says nothing of what else a service holds. */
export type Origin = 'own' | 'others'

interface Samples {
  tally: Tally
  leniency: ReturnType<typeof leniencyOf>
  entries: number
  /** How many entries have each expectation that holds for any request. */
  uses: Map<string, number>
}

const MOST_ENTRIES = 50
const MOST_USES = 2
const MOST_NAMED = 5

export class Tallies {
  readonly #api: OpenApi | undefined
  readonly #samples = new Map<string, Samples>()
  readonly #counted = new Set<readonly Message[]>()
  readonly #tooFew = new Set<string>()
  /** The operations of which some entry expects something. */
  readonly #checked = new Set<string>()

  constructor(api: OpenApi | undefined) {
    this.#api = api
  }

  /** `repeats` are all the answers that the request had at this point. Steps that repeat each other share them. */
  add(exchange: Exchange, origin: Origin, repeats: readonly Message[]): void {
    if (this.#counted.has(repeats)) return
    if (repeats.length > 0) this.#counted.add(repeats)
    const { tally } = this.#samplesOf(exchange, origin)
    const given = givenIn(exchange)
    for (const response of new Set([exchange.response, ...repeats])) tally.add(exchange.request, response, given)
  }

  /** `others` are further answers for which they must hold. */
  expectationsOf(exchange: Exchange, origin: Origin, others: readonly Message[]): Learnt[] {
    const { request, sent } = exchange
    const samples = this.#samplesOf(exchange, origin)
    const { tally, leniency, uses } = samples
    if (samples.entries++ >= MOST_ENTRIES) return []
    const fixed = new Set(sent.values.filter((value) => !isVariable(value)).map(({ text }) => text))
    const varying = new Set(sent.values.filter(isVariable).map(({ text }) => text))
    const isFixed = ({ texts }: Asked): boolean => texts.every((text) => fixed.has(text) && !varying.has(text))
    const learn = (response: Message): ReturnType<typeof expectationsOf> =>
      expectationsOf(tally, request, response, givenIn(exchange), { ...leniency(request, response), isFixed })
    const { own, general } = learn(exchange.response)
    const agreed = others.map(
      (other) => new Set(Object.values(learn(other)).flatMap((some) => some.map(({ assert }: Learnt) => assert))),
    )
    const fresh = general.filter(({ assert }) => (uses.get(assert) ?? 0) < MOST_USES)
    return [...own, ...fresh].filter(({ assert }) => agreed.every((asserts) => asserts.has(assert)))
  }

  /** Takes note of what an entry got in the end. */
  settle(exchange: Exchange, origin: Origin | undefined, expectations: readonly Learnt[]): void {
    const { tally, uses } = this.#samplesOf(exchange, origin ?? 'own')
    for (const { assert } of expectations) uses.set(assert, (uses.get(assert) ?? 0) + 1)
    const { operation, lists, fields } = exchange
    const holdsData =
      lists.length > 0 ? lists.some(({ items }) => items.length > 0) : fields.some(({ value }) => value !== null)
    if (expectations.length > 0) this.#checked.add(operation)
    else if (origin === 'others' && !exchange.changes && holdsData && tally.answers.all < LEAST_ANSWERS)
      this.#tooFew.add(operation)
  }

  get notices(): Diagnostic[] {
    const names = [...this.#tooFew].filter((operation) => !this.#checked.has(operation))
    if (names.length === 0) return []
    const rest = names.length > MOST_NAMED ? ` and ${plural(names.length - MOST_NAMED, 'other')}` : ''
    return [
      {
        code: 'few-samples',
        severity: 'notice',
        message: `too few answers to expect anything of what they hold, beyond the schema: ${names.slice(0, MOST_NAMED).join(', ')}${rest}`,
        hint: 'record more calls of these, or a flow that writes what they read',
      },
    ]
  }

  #samplesOf({ operation, request }: Exchange, origin: Origin): Samples {
    return entryOf(this.#samples, `${origin} ${operation}`, () => ({
      tally: new Tally(),
      leniency: leniencyOf(this.#api, this.#api?.find(request)?.operation),
      entries: 0,
      uses: new Map(),
    }))
  }
}

const givenIn = ({ request, operation, isPlainHttp }: Exchange): ReturnType<typeof argumentsOf> =>
  argumentsOf(request, isPlainHttp ? pathOf(operation) : [], [])
