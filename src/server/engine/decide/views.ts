import type { Message } from '../../../core/message/message.ts'
import type { Lookup, Match, MockIndex } from '../../../mock/matching/mock-index.ts'
import type { Session } from '../../../mock/sessions/session.ts'
import { describeAddress, type Route, type Service, type Site } from '../../site.ts'

/** A set of mocks that may answer, and the request as that set is to see it. */
export type View = [MockIndex, Lookup]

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

export function findMatch(views: readonly View[]): Match | undefined {
  let match: Match | undefined
  for (const view of views) if (view[0].mocks.length > 0) match = view[0].find(view[1], match)
  if (match || views[0]?.[1].request.method !== 'HEAD') return match
  return findMatch(
    views.map(([index, lookup]) => [index, { ...lookup, request: lookup.request.with({ method: 'GET' }) }]),
  )
}

/** The services that a request is one of: by their schema, or by their mocks. */
export function claimantsOf({ services, request }: Route, session: Session, match: Match | undefined): Service[] {
  if (services.length === 0 || (services.length === 1 && match?.mock.origin === 'contract')) return services
  return services.filter(
    (service) => isInSchema(service, request) || (services.length > 1 && hasMockFor(service, request, session)),
  )
}

const isInSchema = ({ contract }: Service, request: Message): boolean =>
  Boolean(
    request.protocol === 'grpc'
      ? contract?.protos?.methods.has(request.path.slice(1))
      : contract?.openapi?.find(request),
  )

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
