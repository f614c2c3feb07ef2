import type { Message } from '../../../../core/message/message.ts'
import type { Argument } from '../../../profile/items.ts'
import { bodyOf } from '../../answer/body.ts'
import { askedIn } from '../asked.ts'
import { isSuccess, type Tally } from '../tally.ts'
import { echoes } from './echoes.ts'
import { headersThere } from './headers.ts'
import { lengthsExpectedIn, notEmpty, withinLimit } from './lists.ts'
import { pastEarlierPages, sorted } from './order.ts'
import { thereForKind, thereForRequest, thereInSome } from './presence.ts'
import type { Learnt, Scene, Surroundings } from './scene.ts'
import { spellerFor } from './speller.ts'
import { steadyValues, timesInOrder } from './values.ts'

export type { Learnt, Surroundings }

export interface Expectations {
  /** Those that follow from this request. */
  own: Learnt[]
  /** Those that hold for any request of the operation, so that not every case needs them. */
  general: Learnt[]
}

/** With fewer answers than this, nothing is said of an operation as a whole. */
const LEAST_ANSWERS = 3

/** What may be expected of the answer to a request, by the tally of its operation. All of it holds for `response`. */
export function expectationsOf(
  tally: Tally,
  request: Message,
  response: Message,
  given: readonly Argument[],
  surroundings: Surroundings = {},
): Expectations {
  if (!isSuccess(request, response)) return { own: [], general: [] }
  const exchange = { ...surroundings, tally, request, response, asked: askedIn(request, given) }
  const body = bodyOf(response)
  const reading = tally.read(response)
  if (!body || !reading) return { own: headersThere(exchange, []), general: [] }
  const scene: Scene = { ...exchange, reading, speller: spellerFor(body, response) }
  const own = [echoes, withinLimit, sorted, pastEarlierPages, notEmpty, thereForRequest].flatMap((rule) => rule(scene))
  const general = tally.answers.all < LEAST_ANSWERS ? [] : [steadyValues, timesInOrder, thereForKind, thereInSome]
  const echoed = new Set(
    own.filter(({ about }) => about.startsWith('echo ')).map(({ about }) => about.replace(/.* /, 'steady ')),
  )
  return {
    own: [...own, ...headersThere(exchange, lengthsExpectedIn(scene))],
    general: general.flatMap((rule) => rule(scene)).filter(({ about }) => !echoed.has(about)),
  }
}
