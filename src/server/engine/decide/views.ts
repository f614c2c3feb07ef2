import type { Message } from '../../../core/message/message.ts'
import type { Lookup, MockIndex } from '../../../mock/matching/mock-index.ts'
import type { Match } from '../../../mock/mock.ts'
import type { Session } from '../../../mock/sessions/session.ts'
import { protocolOf } from '../../../protocols/table.ts'
import { describeAddress, type Route, type Service, type Site } from '../../site.ts'
import type { View } from '../handling.ts'

/** Mocks that belong to no contract see the path both with and without a service's prefix. */
export function viewsOf(own: readonly MockIndex[], whole: Lookup, { services, prefix, request }: Route): View[] {
  const routed: Lookup = prefix ? { request, base: whole.base + prefix, session: whole.session } : whole
  const views: View[] = []
  for (const index of own) {
    views.push([index, whole])
    if (prefix) views.push([index, routed])
  }
  for (const { index } of services) views.push([index, routed])
  return views
}

/** The mock that wins among all the views. A HEAD request that no mock is for is answered as a GET. */
export function findMatch(views: readonly View[]): Match | undefined {
  let best: Match | undefined
  for (const { 0: index, 1: lookup } of views) if (index.mocks.length > 0) best = index.find(lookup, best)
  const isHead = views[0]?.[1].request.method === 'HEAD'
  return best || !isHead ? best : findMatch(views.map(asGet))
}

const asGet = ([index, lookup]: View): View => [index, { ...lookup, request: lookup.request.with({ method: 'GET' }) }]

/** The services that a request is one of: by their schema, or by their mocks. */
export function claimantsOf({ services, request }: Route, session: Session, match: Match | undefined): Service[] {
  if (services.length === 0 || (services.length === 1 && match?.mock.origin === 'contract')) return services
  return services.filter(
    (service) => isInSchema(service, request) || (services.length > 1 && hasMockFor(service, request, session)),
  )
}

const isInSchema = ({ contract }: Service, request: Message): boolean =>
  contract !== undefined && protocolOf(request).declares(contract, request)

const hasMockFor = ({ index }: Service, request: Message, { state }: Session): boolean =>
  findMatch([[index, { request, base: '', session: state }]]) !== undefined

/** For a miss: the service at another address that would have answered. */
export function elsewhereHint(
  site: Site,
  views: readonly View[],
  request: Message,
  session: Session,
): string | undefined {
  const found = site.services.find(
    (service) =>
      !views.some(([index]) => index === service.index) &&
      (isInSchema(service, request) || hasMockFor(service, request, session)),
  )
  return found && `the service ${found.name} has this operation, and is served ${describeAddress(found)}`
}

export function operationHint({ services }: Site, request: Message): string | undefined {
  for (const { name, contract } of services) {
    const near = contract?.openapi?.nearest(request)
    if (near) return `the closest operation of ${name} is ${near.name}`
  }
  return undefined
}
