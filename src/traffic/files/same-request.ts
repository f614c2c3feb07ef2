// Which requests one mock answers. Headers count only where they say who asks, or where they told two answers apart.
import { groupBy } from '../../core/collections.ts'
import { type JsonObject, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import { ANY } from '../../expr/builtins/json-match.ts'
import { pairsToJson } from '../../formats/pairs.ts'
import { valuesIn } from '../../formats/values.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import type { Recorded } from '../recorded.ts'
import { freshKindOf } from '../values.ts'
import { fingerprintOf, patternOf } from './mock-request.ts'

/** An exchange, and its request with `{{any}}` wherever a mock is to take any value. */
export interface Asked {
  recorded: Recorded
  request: Message
}

/** What a flow shows of its credentials. */
export interface SigningIn {
  /** Whether the flow gave a credential out itself. */
  isGiven(value: string): boolean
  isAlwaysSignedIn: boolean
}

export interface SameRequest<Each> {
  pattern: JsonObject
  turns: Each[]
}

/**
 * What an answer says. `steady` leaves out all that a service makes up afresh each time, and `ids` keeps its ids and
 * versions, but not its times.
 */
export function gistOf({ response }: Recorded, detail: 'steady' | 'ids' | 'all' = 'steady'): string {
  if (!response) return ''
  const values = valuesIn(response, { nested: false }).map(([value, place]) => {
    const kind = detail === 'all' ? undefined : freshKindOf(value, place)
    const isId = kind?.startsWith('id') || /^etag$/i.test(place.name)
    return [place.name, place.path.length, kind && !(detail === 'ids' && isId) ? kind : scalarText(value)]
  })
  return JSON.stringify([
    response.status,
    values,
    response.textIfAny() === undefined && response.body.toString('base64'),
  ])
}

const COOKIE = 'cookie '
const MAY_DECIDE =
  /^(accept|accept-language|authorization|range|if-.*|prefer|cookie .*|.*(key|token|version|tenant).*)$/

/** The headers of a request that could decide its answer. Of a credential only its presence counts. */
const tellingHeaders = ({ request }: Asked): Pair[] =>
  request.headers
    .filter(([name]) => !/^(cookie|content-type|origin)$/i.test(name))
    .map(([name, value]) => [name.toLowerCase(), holdsStandIn(value) || value.includes(ANY) ? ANY : value])

/** The headers and cookies that hold a request's credentials, as they were recorded. */
function credentialsIn({ recorded: { request } }: Pick<Asked, 'recorded'>): Pair[] {
  const headers = request.headers
    .filter(([name]) => !/^cookie$/i.test(name))
    .map(([name, value]): Pair => [name.toLowerCase(), value])
  const cookies = request.cookies.map(([name, value]): Pair => [COOKIE + name, value])
  return [...headers, ...cookies].filter(([, value]) => holdsStandIn(value))
}

/** The header that signs every request of some traffic in, if one does. Such traffic cannot show that the service asks for it. */
export function constantCredential(turns: readonly Pick<Asked, 'recorded'>[]): string | undefined {
  const names = turns.map((turn) => credentialsIn(turn).map(([name]) => name))
  return names[0]?.find((name) => !name.startsWith(COOKIE) && names.every((own) => own.includes(name)))
}

/** Whether each value of a header has answers of its own. If one answer comes with two values, something else decides. */
function decides(values: readonly string[], gists: readonly string[]): boolean {
  const byValue = groupBy(values.keys(), (index) => values[index])
  const answers = Array.from(byValue.values(), (indexes) => new Set(indexes.map((index) => gists[index])).size)
  return byValue.size > 1 && answers.reduce((sum, count) => sum + count) === new Set(gists).size
}

const valuesUnder = (name: string, lists: readonly Pair[][]): string[] =>
  lists.map((pairs) => JSON.stringify(pairs.filter(([key]) => key === name)))

/** Of each list of headers, those that decide the answer. */
function deciding(lists: readonly Pair[][], gists: readonly string[]): Pair[][] {
  const names = [...new Set(lists.flat().map(([name]) => name))].filter((name) => {
    const values = valuesUnder(name, lists)
    // Under an unknown name, a value with many digits is more likely to be new each time.
    return (MAY_DECIDE.test(name) || !/\d{3}|[\da-f]{8}/.test(values.join())) && decides(values, gists)
  })
  return lists.map((pairs) => pairs.filter(([name]) => names.includes(name)))
}

/**
 * Who each request comes from. In a flow that has anonymous requests too, a signed-in one must have its header.
 * A cookie counts where it made a difference.
 * Two users are told apart by their tokens, if the flow gave those out and the client will therefore send the same.
 */
function identities(
  group: readonly Asked[],
  gists: readonly string[],
  { isGiven, isAlwaysSignedIn }: SigningIn,
): Pair[][] {
  const credentials = group.map(credentialsIn)
  const present = credentials.map((pairs) => pairs.map(([name]): Pair => [name, ANY]))
  const decidingCookies = deciding(present, gists)
  const tellsUsersApart = (name: string): boolean => {
    const sent = credentials.flat().filter(([key]) => key === name)
    return (
      new Set(sent.map(([, value]) => value)).size > 1 &&
      sent.every(([, value]) => isGiven(value)) &&
      decides(valuesUnder(name, credentials), gists)
    )
  }
  const ofUsers = new Set([...new Set(credentials.flat().map(([name]) => name))].filter(tellsUsersApart))
  return credentials.map((pairs, index) =>
    pairs.flatMap(([name, value]): Pair[] => {
      if (ofUsers.has(name)) return [[name, value]]
      const counts =
        !(isAlwaysSignedIn || name.startsWith(COOKIE)) || decidingCookies[index]?.some(([key]) => key === name)
      return counts ? [[name, ANY]] : []
    }),
  )
}

function withConditions(pattern: JsonObject, conditions: readonly Pair[]): JsonObject {
  const headers = conditions.filter(([name]) => !name.startsWith(COOKIE))
  const cookies = conditions
    .filter(([name]) => name.startsWith(COOKIE))
    .map(([name, value]): Pair => [name.slice(COOKIE.length), value])
  const fuller = new Map(pattern)
  if (headers.length > 0) fuller.set('headers', pairsToJson(headers))
  if (cookies.length > 0) fuller.set('cookies', pairsToJson(cookies))
  return fuller
}

/** Groups exchanges by their request. With `signingIn`, it counts who asks. */
export function byRequest<Each extends Asked>(turns: readonly Each[], signingIn?: SigningIn): SameRequest<Each>[] {
  const patterns = turns.map((turn) => ({ turn, pattern: patternOf(turn.request) }))
  return [...groupBy(patterns, ({ pattern }) => fingerprintOf(pattern)).values()].flatMap((same) => {
    const group = same.map(({ turn }) => turn)
    const gists = group.length > 1 ? group.map(({ recorded }) => gistOf(recorded)) : ['']
    const headers = deciding(group.map(tellingHeaders), gists)
    const askers = signingIn ? identities(group, gists, signingIn) : []
    const told = same.map(({ turn, pattern }, index) => {
      const asker = askers[index] ?? []
      const others = (headers[index] ?? []).filter(([name]) => !asker.some(([key]) => key === name))
      return { turn, pattern: withConditions(pattern, [...others, ...asker]) }
    })
    return Array.from(groupBy(told, ({ pattern }) => fingerprintOf(pattern)).values(), (alike) => ({
      pattern: (alike[0] as (typeof told)[number]).pattern,
      turns: alike.map(({ turn }) => turn),
    }))
  })
}
