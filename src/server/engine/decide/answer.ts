import { missDiagnostic, nearMisses } from '../../../mock/matching/miss.ts'
import type { Match } from '../../../mock/mock.ts'
import type { Reply } from '../../../mock/response/reply.ts'
import type { Handling, ServerState, Step } from '../handling.ts'
import { nearMissToJson } from '../journal/view.ts'
import { refuse } from '../refuse.ts'
import { replyFromSchema } from './fallback.ts'
import { elsewhereHint, operationHint } from './views.ts'

/** Answers from the mock that matched, or else from the schema or the upstream. If none can, it explains the miss. */
export const answer: Step = (handling, server) => {
  if (handling.match) answerFromMock(handling, handling.match)
  else answerWithoutMock(handling, server)
  return undefined
}

function answerFromMock(handling: Handling, { mock, scope, onAnswered }: Match): void {
  const { state } = handling.session
  handling.usedMock = mock
  handling.reply = mock.reply(scope, state.callsOf(mock))
  // A HEAD request that a GET mock answers moves no sequence on, and sends no callback.
  if (scope.message.method === handling.request.method) {
    handling.callbacks = mock.callbacks.map((callback) => callback(scope))
    state.advance(mock)
    onAnswered?.()
  }
  handling.outcome = handling.reply.proxy ? 'proxied' : 'mock'
}

function answerWithoutMock(handling: Handling, server: ServerState): void {
  const { service } = handling
  const upstream = upstreamFor(handling)
  const schemaMayAnswer = !upstream || service?.fallback
  const madeUp = schemaMayAnswer && replyFromSchema(handling, server)
  if (madeUp) answerFromSchema(handling, madeUp)
  else if (upstream) {
    handling.outcome = 'proxied'
    handling.reply = { ...handling.reply, proxy: { url: upstream, chosenBy: 'file', headers: [] } }
  } else explainMiss(handling, server)
}

function upstreamFor({ protocol, service, route }: Handling): string | undefined {
  if (!protocol.hasUrls) return undefined
  return service ? service.upstream : route.services.find(({ upstream }) => upstream)?.upstream
}

function answerFromSchema(handling: Handling, reply: Reply): void {
  const unopened = handling.sealing?.problem
  if (unopened) refuse(handling, { status: 400, problem: unopened })
  else {
    handling.outcome = 'schema'
    handling.reply = reply
  }
}

function explainMiss(handling: Handling, { site }: ServerState): void {
  const { request, session, views, route } = handling
  const closest = nearMisses(views)
  const problem = missDiagnostic(request, closest)
  const nearOperation = (): string | undefined =>
    closest.length === 0 ? operationHint(site, route.request) : undefined
  problem.hint = elsewhereHint(site, views, request, session) ?? nearOperation() ?? problem.hint
  handling.nearMisses = closest
  refuse(handling, { outcome: 'unmatched', status: 404, problem, members: { closest: closest.map(nearMissToJson) } })
}
