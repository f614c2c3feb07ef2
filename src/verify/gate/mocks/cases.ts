import { basename } from 'node:path'
import { sketchEntry } from '../../../contract/checks/case.ts'
import type { Contract } from '../../../contract/workspace.ts'
import { entryOf, groupBy } from '../../../core/collections.ts'
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { type Message, withoutHeaders } from '../../../core/message/message.ts'
import { placeOf, Source } from '../../../core/source/source.ts'
import { type Pair, splitOnce } from '../../../core/url/url.ts'
import { eventStream } from '../../../formats/event-stream.ts'
import { formatOf } from '../../../formats/table.ts'
import { buildEntry, buildRequest, variableMarker } from '../../../hurl/build.ts'
import { parseHurl } from '../../../hurl/parse.ts'
import { printHurl } from '../../../hurl/print.ts'
import type { Entry, HurlFile } from '../../../hurl/syntax.ts'
import type { Mock } from '../../../mock/mock.ts'
import { splitName } from '../../../openapi/operation.ts'
import { callsIn } from '../../../protocols/batch.ts'
import { errorAssertsFor, operationNameOf, protocolOf, statusText } from '../../../protocols/table.ts'
import type { Case } from '../../../runner/suite/plan.ts'
import { STATE_HEADER } from '../../../traffic/recorded.ts'
import { flowOf } from '../../flows/directives.ts'
import { statesOf } from '../../replay/provider-states.ts'
import { type ExpectedAnswer, fieldIdsOf } from '../fields/demand.ts'
import type { MockedAnswer, Reliance } from './reliance.ts'

/** A stream of events may never end. */
const STREAM_WAIT = '10s'

export interface MockCase extends Case {
  answer: ExpectedAnswer
}

export const demandKeyOf = ({ operation, expected }: MockedAnswer): string => `${operation}\n${expected?.outcome}`

/** A published contract is run in a temporary folder, whose name would only distract. */
export const shortPlaceOf = ({ span }: Mock): string => basename(placeOf(span))

export const isExpected = (answer: MockedAnswer): answer is ExpectedAnswer => answer.expected !== undefined

/** A mock may ask for a provider state by a header, which only a mock is sent. */
export const inStatesOf = (entry: Entry, request: Message): Message =>
  request.with({ headers: [...request.headers, ...statesOf(entry).map(({ state }): Pair => [STATE_HEADER, state])] })

/** The mocks' answers that an entry stands for, as far as can be told without running it. */
export function answersOfEntry(reliance: Reliance, service: string, file: HurlFile, entry: Entry): MockedAnswer[] {
  const sketch = sketchEntry(entry, service)
  if (!sketch) return []
  const status = entry.response?.status.text ?? '*'
  const calls = callsIn(protocolOf(sketch), sketch) ?? [sketch]
  const fits = ({ expected }: MockedAnswer): boolean =>
    !expected || status === '*' || sketch.protocol === 'grpc' ? true : status === statusText(expected.response)
  const answersTo = (call: Message): MockedAnswer[] => [
    ...reliance.recordedWith(file, entry, call),
    ...reliance.answersFor(inStatesOf(entry, call), sketch, flowOf(file)),
  ]
  return calls.flatMap(answersTo).filter(fits)
}

export interface MockCasePlan {
  cases: MockCase[]
  /** The answers that no case stands for and none can be made of, each with the reason. */
  impossible: Map<MockedAnswer, string>
}

/** A case for each mocked answer that has an operation, an outcome or a field for which no case stands. */
export function planMockCases(
  contract: Contract,
  reliance: Reliance,
  written: readonly Case[],
  givenHeaders: readonly string[] = [],
): MockCasePlan {
  const reached = new Set(
    written.flatMap(({ file }) =>
      file.entries.flatMap((entry) => answersOfEntry(reliance, contract.name, file, entry)),
    ),
  )
  const covered = new Map<string, Set<string>>()
  for (const [key, answers] of groupBy([...reached].filter(isExpected), demandKeyOf))
    covered.set(key, new Set(fieldIdsOf(answers)))
  const plan: MockCasePlan = { cases: [], impossible: new Map() }
  const demanded = reliance.answers.filter(isExpected).filter(({ expected }) => expected.isDemanded)
  // A request that the mock spells out is a better witness than a guess.
  for (const answer of demanded.toSorted((a, b) => Number(a.asked.isGuess) - Number(b.asked.isGuess))) {
    const known = covered.get(demandKeyOf(answer))
    const ids = fieldIdsOf([answer])
    if (known && ids.every((id) => known.has(id))) continue
    const obstacle = obstacleTo(answer)
    const file = obstacle ? undefined : attempt(() => caseFileOf(answer, contract.name, givenHeaders))
    if (!file) {
      plan.impossible.set(answer, obstacle ?? 'its request cannot be written as a case')
      continue
    }
    plan.cases.push({ file, folder: '.', answer })
    const fields = entryOf(covered, demandKeyOf(answer), () => new Set())
    for (const id of ids) fields.add(id)
  }
  // What is deleted cannot be changed afterwards.
  const rankOf = ({ answer }: MockCase): number =>
    answer.mock.order + (answer.asked.request.method === 'DELETE' ? contract.mocks.length : 0)
  plan.cases.sort((a, b) => rankOf(a) - rankOf(b))
  return plan
}

function obstacleTo({ mock, asked, operation, field }: ExpectedAnswer): string | undefined {
  const { pattern, state, flow } = mock
  const { request, hasGuessedPath } = asked
  const needsName = splitName(operation).ownName !== undefined && operationNameOf(request) === undefined
  if (pattern.pathRegex || (pattern.pathText === '*' && request.path === '/')) return 'it has no one path'
  if (needsName || mock.field.get('request')?.get('multipart')) return 'it does not spell out a request'
  if (field.get('websocket') || (pattern.rpc?.clientStreams && pattern.rpc.serverStreams)) return 'it is a conversation'
  if ((state?.is ?? 'start') !== 'start' || flow?.after !== undefined) return 'its answer follows other requests'
  if (hasGuessedPath && !protocolOf(request).onlyReads(request)) return 'it writes, and does not say to which item'
  return undefined
}

/** `givenHeaders` are the lines of `--header`, which go before the mock's own. */
function caseFileOf(
  { mock, asked, expected }: ExpectedAnswer,
  service: string,
  givenHeaders: readonly string[],
): HurlFile {
  const { response, bodies } = expected
  const replaced = [STATE_HEADER, ...givenHeaders.map((line) => splitOnce(line, ':')[0].trim())].map((name) =>
    name.toLowerCase(),
  )
  const headers = withoutHeaders(asked.request.headers, /^host$/i).filter(
    ([name]) => !replaced.includes(name.toLowerCase()),
  )
  const base = mock.pattern.rpc ? `service://${service}` : variableMarker('base_url')
  const request = buildRequest(asked.request.with({ headers }), base)
  const options = [
    ...(formatOf(response) === eventStream ? [`max-time: ${STREAM_WAIT}`] : []),
    ...(mock.answers.some(({ field }) => field.get('staysOpen')?.value === true)
      ? [`max-messages: ${Math.max(1, bodies.length)}`, `max-time: ${STREAM_WAIT}`]
      : []),
  ]
  const [optioned] = parseHurl(new Source('', ['GET http://localhost', '[Options]', ...options, ''].join('\n'))).entries
  request.options.push(...(optioned?.request.options ?? []))
  const comments = asked.request.headerValues(STATE_HEADER).map((state) => ` @state ${state}`)
  const asserts = errorAssertsFor(asked.request, response)
  const text = printHurl([buildEntry(request, statusText(response), { comments })])
  const name = `(from ${shortPlaceOf(mock)})`
  return parseHurl(new Source(name, text + (asserts.length > 0 ? `[Asserts]\n${asserts.join('\n')}\n` : '')))
}
