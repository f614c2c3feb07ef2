import { uniqueBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { Message } from '../../core/message/message.ts'
import { placeOf } from '../../core/source/source.ts'
import { clip, likeness, plural } from '../../core/text/words.ts'
import { matchSegment, type Segment } from '../../core/url/path-template.ts'
import { carrierOf, protocolOf } from '../../protocols/table.ts'
import { redactorFor } from '../../secrets/credentials.ts'
import { unrepeatedValues } from '../flows/client-values.ts'
import { memoryKeyFor } from '../flows/flows.ts'
import type { Mock } from '../mock.ts'
import type { Mismatch } from '../request/matcher.ts'
import { carrierFor, explainPattern, pathVariables } from '../request/pattern.ts'
import { progressIn } from '../sessions/flow-memory.ts'
import type { Lookup, MockIndex } from './mock-index.ts'
import { openRequest } from './opening.ts'

export interface NearMiss {
  mock: Mock
  differences: Mismatch[]
}

const MOST_SHOWN = 3
const MOST_COMPARED = 16
const MOST_DIFFERENCES = 20
/** Only a small body is searched for credentials that the address repeats. */
const LARGE_BODY = 64 * 1024
const VALUE_WIDTH = 200

/** The mocks closest to a request that none matched, and how each differs, with credentials hidden. */
export function nearMisses(views: readonly [MockIndex, Lookup][]): NearMiss[] {
  const candidates = views.flatMap(([index, lookup]) =>
    index
      .near(lookup)
      .filter((mock) => carrierFor(mock.pattern) === lookup.request.protocol)
      .map((mock) => ({ mock, lookup, distance: addressDistance(mock, lookup.request) })),
  )
  const closestAddresses = candidates
    .sort((a, b) => a.distance - b.distance)
    .filter((each, rank) => rank < MOST_COMPARED || each.distance === 0)
  const compared = closestAddresses.map(({ mock, lookup, distance }) => {
    const differences = [
      ...patternDifferences(mock, lookup),
      ...stateDifferences(mock, lookup),
      ...flowDifferences(mock, lookup),
    ]
    const others = differences.filter(({ field }) => !/^(method|path|grpc)$/.test(field))
    // The share of its conditions that fail counts, so that a mock that asks much is not set back for it.
    const unlike = others.reduce((sum, { expected, actual }) => sum + 1 - likeness(expected, actual) / 4, 0)
    return { mock, differences, distance: distance + unlike / (unlike + mock.pattern.conditions + 1) }
  })
  const ranked = uniqueBy(
    compared.sort((a, b) => a.distance - b.distance),
    ({ mock }) => mock.id,
  )
  const redact = redactorFor(views.slice(0, 1).map(([, lookup]) => lookup.request))
  const show = (text: string): string => clip(redact(text), VALUE_WIDTH)
  return ranked
    .filter(({ distance }) => distance < (ranked[0]?.distance ?? 0) + 1)
    .slice(0, MOST_SHOWN)
    .map(({ mock, differences }) => ({
      mock,
      differences: differences
        .slice(0, MOST_DIFFERENCES)
        .map(({ field, expected, actual }) => ({ field, expected: show(expected), actual: show(actual) })),
    }))
}

/** 0 for the right method and path. A wrong method costs about as much as a slip in one segment. */
function addressDistance({ pattern }: Mock, request: Message): number {
  const { path, pathRegex, method = request.method } = pattern
  const ofMethod = method === request.method ? 0 : 1
  if (pathRegex) return ofMethod + (pathRegex.test(request.path) ? 0 : 3 - likeness(pattern.pathText, request.path))
  const distance = ofMethod + pathDistance(path, request.segments)
  // A forgotten or extra prefix shifts every segment.
  const isShifted =
    distance > 2 &&
    request.path.length > 1 &&
    (pattern.pathText.endsWith(request.path) || request.path.endsWith(pattern.pathText))
  return isShifted ? 2 : distance
}

function pathDistance(path: readonly Segment[], segments: readonly string[]): number {
  let distance = 0
  for (let index = 0; index < Math.max(path.length, segments.length); index++) {
    if (path[index]?.rest && index < segments.length) break
    distance += segmentDistance(path[index], segments[index])
  }
  return distance
}

function segmentDistance(wanted: Segment | undefined, actual: string | undefined): number {
  // A slash at the end is only a small slip.
  if (!wanted || actual === undefined) return actual === '' ? 0.5 : 1.5
  return matchSegment(wanted, actual) ? 0 : 2.5 - 2 * likeness(wanted.text.join(''), actual)
}

function patternDifferences(mock: Mock, { request, base }: Lookup): Mismatch[] {
  const seen = mock.envelope ? openRequest(mock.envelope, request, base) : request
  if (!(seen instanceof Message)) {
    const address = explainPattern({ ...mock.pattern, matchers: [] }, request)
    return [...address, { field: 'envelope', expected: 'a request that opens', actual: seen.message }]
  }
  const redact = mock.envelope ? redactorFor([seen]) : String
  return explainPattern(mock.pattern, seen, mock).map((each) => ({ ...each, actual: redact(each.actual) }))
}

function stateDifferences(mock: Mock, { session }: Lookup): Mismatch[] {
  const { state, times = 0 } = mock
  return [
    ...(state && !session.isInState(mock)
      ? [
          {
            field: `scenario ${state.scenario}`,
            expected: `"${state.is}"`,
            actual: `"${session.stateOf(state.scenario)}"`,
          },
        ]
      : []),
    ...(session.isRetired(mock)
      ? [{ field: 'times', expected: `at most ${plural(times, 'call')}`, actual: `call ${times + 1} or later` }]
      : []),
  ]
}

function flowDifferences(mock: Mock, { request, session, base }: Lookup): Mismatch[] {
  const variables = mock.flow?.repeats.length ? pathVariables(mock.pattern, request) : undefined
  if (!mock.flow || !variables) return []
  const progress = progressIn(session.flowMemory(memoryKeyFor(mock)), mock.flow.name)
  return unrepeatedValues(mock.flow, { variables, message: request, base }, progress)
}

export const describeMismatch = ({ field, expected, actual }: Mismatch): string =>
  `${field}: expected ${expected}, got ${actual}`

export const isFromFile = (mock: Mock): boolean => mock.origin === 'file' || mock.origin === 'contract'

export const describeMock = (mock: Mock): string =>
  `"${mock.name}"${isFromFile(mock) ? ` (${placeOf(mock.span)})` : ''}`

/** A request in a few words, safe to show. */
export function describeRequest(request: Message): string {
  const protocol = protocolOf(request)
  if (!protocol.hasUrls) return protocol.operation(request)
  const redact = redactorFor([request.size > LARGE_BODY ? request.with({ body: undefined }) : request])
  return redact(`${request.method} ${request.target}`)
}

export function missDiagnostic(request: Message, misses: readonly NearMiss[]): Diagnostic {
  return {
    code: 'no-mock',
    message: `no mock matches ${describeRequest(request)}`,
    details: misses.flatMap(({ mock, differences }, rank) => [
      `${rank === 0 ? 'closest' : 'also close'}: ${describeMock(mock)}`,
      ...differences.map((difference) => `  ${describeMismatch(difference)}`),
    ]),
    hint: missHint(request, misses[0]),
  }
}

function missHint(request: Message, closest: NearMiss | undefined): string | undefined {
  const carrier = carrierOf(request)
  if (carrier.hasUrls && /^application\/grpc(\+|$)/.test(request.mediaType))
    return 'gRPC is served on a port of its own'
  if (!closest) return `there are no ${carrier.name} mocks: add one under mocks/, or record the service`
  const { pathText, pathRegex } = closest.mock.pattern
  return !pathRegex && /\/[:*]/.test(pathText) && closest.differences.some(({ field }) => field === 'path')
    ? 'in a path, a variable is written {name}, and the rest {name*}'
    : undefined
}
