import type { Limits } from '../../../core/limits.ts'
import { suggest } from '../../../core/text/words.ts'
import { oversizeOf, tooLarge, tooManyValues } from '../../../formats/oversize.ts'
import { protocolOf } from '../../../protocols/table.ts'
import type { Handling, SETTLED, ServerState, Step } from '../handling.ts'
import { type Refusal, refuse } from '../refuse.ts'
import type { UnreadBody } from '../transport.ts'
import { findMatch } from './views.ts'

const UNREAD_BODIES: Record<UnreadBody, (limits: Limits) => Refusal> = {
  'too-large': (limits) => ({ status: 413, problem: tooLarge(limits) }),
  'too-many-values': (limits) => ({ status: 413, problem: tooManyValues(limits) }),
  'too-slow': (limits) => ({
    status: 408,
    problem: { code: 'body-too-slow', message: 'the request body came too slowly', hint: limits.hint('maxReadMs') },
  }),
  busy: (limits) => ({
    status: 503,
    problem: {
      code: 'busy',
      message: 'too many large request bodies are coming at once',
      hint: limits.hint('maxPendingBytes'),
    },
  }),
}

/** Refuses a request that its transport could not read, or that is too much to look into. */
export const admit: Step = (handling, server) => {
  const { obstacle } = handling.arrival
  if (!obstacle) {
    const problem = oversizeOf(handling.request)
    if (problem) return refuseUnread(handling, { status: 413, problem })
    handling.protocol = protocolOf(handling.route.request)
    return undefined
  }
  switch (obstacle.kind) {
    case 'undecodable':
      return refuse(handling, { status: 400, problem: obstacle.problem })
    case 'forbidden':
      return refuse(handling, { status: 403, problem: obstacle.problem })
    case 'unknown-method':
      return refuseUnknownMethod(handling, server)
    default:
      handling.isCheckable = false
      // A proxy streams the body, and so needs no room for it.
      return wouldBeProxied(handling) ? undefined : refuseUnread(handling, UNREAD_BODIES[obstacle.kind](server.limits))
  }
}

function wouldBeProxied({ protocol, views, route }: Handling): boolean {
  if (!protocol.hasUrls) return false
  const answers = findMatch(views)?.mock.answers
  if (!answers) return route.services.some(({ upstream }) => upstream)
  return answers.length > 0 && answers.every(({ field }) => field.get('proxy'))
}

/** The body is left out of the journal too, where it would be looked into after all. */
function refuseUnread(handling: Handling, refusal: Refusal): typeof SETTLED {
  handling.request = handling.request.with({ body: undefined })
  return refuse(handling, refusal)
}

function refuseUnknownMethod(handling: Handling, { site }: ServerState): typeof SETTLED {
  const name = handling.request.path.slice(1)
  const hint = suggest(name, site.workspace.rpcMethods.keys()) ?? 'put its .proto file under mocks/ or contracts/'
  const problem = { code: 'unknown-method', message: `unknown gRPC method ${name}`, hint }
  return refuse(handling, { outcome: 'unmatched', status: 501, problem })
}
