import { describeRequest } from '../../../mock/matching/miss.ts'
import { replyWith } from '../../../mock/response/reply.ts'
import { CONFLICT_CURE } from '../../site.ts'
import { isPreflight, preflightResponse } from '../cors.ts'
import { SETTLED, type Step } from '../handling.ts'
import { refuse } from '../refuse.ts'
import { claimantsOf, findMatch, viewsOf } from './views.ts'

/** Finds the services at the request's address, and all the mocks that may answer there. */
export const route: Step = (handling, { site, sessions }) => {
  const { request, session, sessionPrefix, arrival } = handling
  const outsideContracts = session.name
    ? [session.index, sessions.shared.index, site.handWritten]
    : [session.index, site.handWritten]
  handling.route = site.route(request, arrival.owners)
  handling.views = viewsOf(outsideContracts, { request, base: sessionPrefix, session: session.state }, handling.route)
  return undefined
}

/** Finds the mock that wins, and the service whose operation this is. A CORS preflight needs neither. */
export const match: Step = (handling) => {
  const { request, session, views } = handling
  const found = findMatch(views)
  if (isPreflight(request) && found?.mock.pattern.method !== 'OPTIONS') {
    handling.outcome = 'preflight'
    handling.reply = replyWith(preflightResponse(request))
    return SETTLED
  }
  const claimants = claimantsOf(handling.route, session, found)
  const isLeftToContracts = !found || found.mock.origin === 'contract'
  if (claimants.length > 1 && isLeftToContracts) {
    const names = claimants.map(({ name }) => name).join(' and ')
    const message = `the contracts ${names} both have ${describeRequest(request)}`
    return refuse(handling, { status: 409, problem: { code: 'conflict', message, hint: CONFLICT_CURE } })
  }
  handling.match = found
  handling.service = claimants[0]
  return !found && handling.arrival.otherwise ? SETTLED : undefined
}
