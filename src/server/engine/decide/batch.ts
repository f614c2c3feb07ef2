import type { Json } from '../../../core/json/json.ts'
import { type Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import type { Reply } from '../../../mock/response/reply.ts'
import { withJson } from '../../../protocols/batch.ts'
import { type Handling, SETTLED, type ServerState, type Step } from '../handling.ts'
import type { Arrival } from '../transport.ts'
import { findMatch } from './views.ts'

type Decide = (arrival: Arrival, server: ServerState) => Handling

/** Answers a batch that no mock is for as a whole, by deciding each of its calls in turn as a request of its own. */
export const answeringBatches =
  (decide: Decide): Step =>
  (handling, server) => {
    const { batching } = handling.protocol
    const calls = batching && handling.request.jsonIfAny()
    if (!batching || !Array.isArray(calls) || findMatch(handling.views)) return undefined
    const unmocked = new Set(calls.filter((call) => !hasMock(handling, call)))
    if (unmocked.size === calls.length || (unmocked.size > 0 && mayBePassedOn(handling))) return undefined
    // A notification gets no answer, so it needs no mock.
    const wanted = calls.filter((call) => batching.wantsAnswer(call) || !unmocked.has(call))
    return answerEach(handling, wanted, (request) => decide({ ...handling.arrival, request }, server))
  }

function answerEach(handling: Handling, calls: Json[], decide: (request: Message) => Handling): typeof SETTLED {
  const { protocol, arrival } = handling
  const decided: Handling[] = []
  const answers: Message[] = []
  for (const call of calls) {
    const request = withJson(arrival.request, call)
    const own = decide(request)
    decided.push(own)
    if (!protocol.batching?.wantsAnswer(call)) continue
    const answer = protocol.fitAnswer?.(request, own.reply.response) ?? own.reply.response
    if (!canJoin(own, answer)) return settle(handling, decided, own.reply)
    answers.push(answer)
  }
  return settle(handling, decided, joinedReply(decided, answers))
}

const hasMock = ({ views }: Handling, call: Json): boolean =>
  findMatch(views.map(([index, lookup]) => [index, { ...lookup, request: withJson(lookup.request, call) }])) !==
  undefined

const mayBePassedOn = ({ arrival, route }: Handling): boolean =>
  arrival.otherwise !== undefined || route.services.some(({ upstream }) => upstream)

/** Anything else, such as a miss or a broken connection, is what the whole batch gets. */
const canJoin = ({ outcome, reply }: Handling, answer: Message): boolean =>
  (outcome === 'mock' || outcome === 'schema') && !reply.fault && answer.jsonIfAny() instanceof Map

function joinedReply(decided: readonly Handling[], answers: readonly Message[]): Reply {
  const delayMs = decided.reduce((longest, { reply }) => Math.max(longest, reply.delayMs), 0)
  const [first, ...others] = answers
  if (!first) return { ...(decided.at(-1) as Handling).reply, delayMs }
  const cookies = others.flatMap((answer) =>
    answer.headerValues('set-cookie').map((value): Pair => ['Set-Cookie', value]),
  )
  const head = first.with({
    status: others.length > 0 ? 200 : first.status,
    headers: [...withoutHeaders(first.headers, /^(etag|content-md5|(content-|repr-)?digest)$/i), ...cookies],
  })
  return {
    response: withJson(
      head,
      answers.map((answer) => answer.json()),
    ),
    delayMs,
  }
}

/** The journal has one entry for the batch, with the outcome of the last call that was decided. */
function settle(handling: Handling, decided: Handling[], reply: Reply): typeof SETTLED {
  const last = decided.at(-1) as Handling
  handling.calls = decided
  handling.match = last.match
  handling.service = last.service
  handling.outcome = last.outcome
  handling.nearMisses = last.nearMisses
  handling.problem = last.problem
  handling.reply = reply
  handling.callbacks = decided.flatMap(({ callbacks }) => callbacks)
  handling.violations = decided.flatMap(({ violations }) => violations)
  return SETTLED
}
