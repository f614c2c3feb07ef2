// Where an answer sends its client: a Location, and the links and choices that the client then took.
import { entryOf } from '../../../../core/collections.ts'
import { parsePairs, splitOnce } from '../../../../core/url/url.ts'
import { THIS_MOCK } from '../../../../mock/replay/address.ts'
import { holdsStandIn } from '../../../../secrets/credentials.ts'
import { looksLikeId, singular } from '../../../values.ts'
import { hasItem, isFilled, type Wanted } from '../../answer/asserts.ts'
import { isNested, spoken } from '../../answer/scopes.ts'
import { operandText } from '../../expectation.ts'
import { type Exchange, type Learnt, learnt, type Question } from '../exchange.ts'
import { conditionOf } from '../matching.ts'
import { isTelling, isVariable, mayBeExpected, type Sent } from '../sent.ts'
import { SENT } from './echoes.ts'
import { ANSWERED } from './states.ts'

const LOCATION = 'header "Location"'
const SENT_EARLIER = 'an earlier request sent this'

/** The values that the requests of a case have sent so far, by their text. */
export type EarlierValues = ReadonlyMap<string, { sent: Sent; step: Question['step'] }>

export function location(exchange: Exchange, earlier: EarlierValues): Learnt[] {
  const link = exchange.response.header('location')
  if (!link) return []
  const [address, query = ''] = splitOnce(link.replace(/#.*/, ''), '?')
  const sentAs = (text: string, assertFor: (operand: string) => string): Learnt[] => {
    const { sent, step } = earlier.get(text) ?? {}
    if (!sent || !step) return []
    return learnt(assertFor(operandText(sent.template)), step === exchange.step ? SENT : SENT_EARLIER, step)
  }
  const parameters = (URL.canParse(link) ? parsePairs(query) : []).flatMap(([name, text]) => {
    const equals = (operand: string): string => `${LOCATION} urlQueryParam ${operandText(name)} == ${operand}`
    if (name === 'error' && /^[a-z_]+$/i.test(text)) return learnt(equals(operandText(text)), ANSWERED)
    return isTelling(text) && earlier.get(text)?.sent.names.includes(spoken(name)) ? sentAs(text, equals) : []
  })
  const returnsTo = URL.canParse(address) ? sentAs(address, (operand) => `${LOCATION} startsWith ${operand}`) : []
  return [...returnsTo, ...parameters, ...(query ? [] : createdAt(exchange, address))]
}

/** The Location of what a write made ends in its id. */
function createdAt({ changes, response, captured, sent, fields, step }: Exchange, address: string): Learnt[] {
  const [, collection = '', id = ''] = /([^/]*)\/([^/]+)$/.exec(address) ?? []
  if (!changes || response.status >= 300) return []
  // An id that the case takes from the Location itself would only be compared with itself.
  const isFromBody =
    fields.some(({ text }) => text === id) && step.captures.every(({ query }) => query.name !== 'header')
  const known: Wanted | undefined =
    (isFromBody ? captured.get(id) : undefined) ?? sent.values.find(({ text }) => text === id && isTelling(id))
  const isPlainWord = /^[a-z][\w-]*$/i.test(collection) && !looksLikeId(collection) && !holdsStandIn(collection)
  const ending = `${isPlainWord && !address.endsWith(`//${collection}/${id}`) ? `/${collection}` : ''}/${known?.template}`
  return known ? learnt(`${LOCATION} endsWith ${operandText(ending)}`, 'it leads to what the request wrote') : []
}

/** All that a recording's requests ask for, so that an answer can be held to what the client took from it. */
export class Requests {
  /** The position of the last request with each path, and with each value. */
  readonly #paths = new Map<string, number>()
  readonly #values = new Map<string, Set<string>>()
  readonly #positions = new Map<Question['request'], number>()

  note({ request, sent }: Question): void {
    const position = this.#positions.size
    this.#positions.set(request, position)
    this.#paths.set(request.path, position)
    for (const value of sent.values)
      if (!isVariable(value)) entryOf(this.#values, value.text, () => new Set()).add(value.names[0])
  }

  /** A case has the path written into it, so only this shows that the link would still lead there. */
  followedLinks({ body, fields, request }: Exchange): Learnt[] {
    const position = this.#positions.get(request) ?? 0
    return fields.flatMap((field) => {
      const path = field.text.split(THIS_MOCK.host)[1] ?? ''
      const isFixed = path.length > 1 && !holdsStandIn(path) && !path.split('/').some(looksLikeId)
      const query = isFixed && (this.#paths.get(path) ?? 0) > position ? body?.queryOf(field.path) : undefined
      return learnt(query && `${query} endsWith ${operandText(path)}`, 'the client followed this link')
    })
  }

  /** A list of what a service supports is the same for any data. */
  takenChoices({ body, lists }: Exchange): Learnt[] {
    const offers = lists.filter((list) => !isNested(list) && /\b(supported|allowed|accepted)\b/.test(list.name))
    return offers.flatMap((list) => {
      const words = list.name.split(' ').map(singular)
      const isItsName = (name: string): boolean => name.split(' ').every((word) => words.includes(singular(word)))
      return list.items.flatMap((item) => {
        const [field] = item.fields
        if (!body || !field || !mayBeExpected(field.text) || ![...(this.#values.get(field.text) ?? [])].some(isItsName))
          return []
        return learnt(
          hasItem(body, list, [conditionOf({ template: field.text }, field, item)]),
          'the client made use of this',
        )
      })
    })
  }
}

/** A JSON Web Key Set (RFC 7517) without keys would leave a client unable to check any token. */
export function keySet({ body, lists, changes }: Exchange): Learnt[] {
  const keys = lists.find(
    ({ path, items }) => path.join() === 'keys' && items[0]?.fields.some(({ name }) => name === 'kty'),
  )
  return body && keys && !changes ? learnt(isFilled(body, keys), 'the client needs a key to check tokens') : []
}
