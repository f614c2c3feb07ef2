import { attempt, firstDiagnosticOf } from '../../../core/diagnostics/diagnostic.ts'
import { hasHeader, Message } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { oversizeOf } from '../../../formats/oversize.ts'
import { replyWith } from '../../../mock/response/reply.ts'
import type { Outbound } from '../../outbound/outbound.ts'
import type { Relayed } from '../../outbound/relay-plan.ts'
import { corsHeaders } from '../cors.ts'
import { noteViolations } from '../decide/check.ts'
import { openAnswer } from '../decide/envelope.ts'
import { type Handling, plainRequest, type ServerState } from '../handling.ts'
import { refuse } from '../refuse.ts'
import type { Caller, Forwarding } from '../transport.ts'

const SWITCHING_PROTOCOLS = 101

/** Passes a request on to where its reply says. Returns false if the client still needs the refusal that the handling then holds. */
export async function proxy(
  handling: Handling,
  caller: Caller,
  outbound: Outbound,
  server: ServerState,
): Promise<boolean> {
  const { proxy: destination, delayMs } = handling.reply
  if (!destination || !caller.relay) throw new Error('this request cannot be proxied')
  const { request } = handling.route
  const changeHeaders = (headers: Pair[]): Pair[] => {
    const added = destination.headers
    const all = [...headers.filter(([name]) => !hasHeader(added, name)), ...added]
    return [...all, ...corsHeaders(handling.request, all)]
  }
  let relayed: Relayed = { request, arrivals: [], shortfall: 'client-left' }
  try {
    const url = await outbound.approve(destination, caller.requester, 'proxy', plainRequest(handling))
    if (await caller.wait(delayMs)) relayed = await caller.relay({ url, request, changeHeaders })
  } catch (error) {
    refuse(handling, { status: 403, problem: firstDiagnosticOf(error) })
    return false
  }
  const isAnswered = takeAnswer(handling, relayed)
  if (isAnswered) inspectAnswer(handling, relayed, server)
  return isAnswered
}

/** The same for a recorder, which has chosen the way itself. Whatever the mocks made of the request is forgotten. */
export async function forward(handling: Handling, forwarding: Forwarding): Promise<boolean> {
  const relayed = await forwarding.pass()
  handling.request = relayed.request
  return takeAnswer(handling, relayed)
}

function takeAnswer(handling: Handling, { response, problem }: Relayed): boolean {
  if (problem && !response) {
    refuse(handling, { outcome: 'failed', status: 502, problem })
    return false
  }
  handling.outcome = 'proxied'
  handling.problem = problem
  handling.reply = replyWith(response ?? new Message({}))
  return true
}

/** The real service's answer is known only now, so it is opened and checked here. */
function inspectAnswer(handling: Handling, { response, shortfall }: Relayed, server: ServerState): void {
  if (!response) return
  const { sealing } = handling
  if (sealing?.request) sealing.response = openAnswer(sealing, response)
  const plain = sealing?.response ?? response
  if (shortfall || response.status === SWITCHING_PROTOCOLS || oversizeOf(plain)) return
  attempt(() => noteViolations(handling, plain, server))
}
