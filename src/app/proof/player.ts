import type { Contract, Workspace } from '../../contract/workspace.ts'
import { attempt, type Diagnostic, isError } from '../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../core/json/json.ts'
import { isClientError, Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import { FLOW_HEADER } from '../../mock/flows/place.ts'
import { describeRequest } from '../../mock/matching/miss.ts'
import { THIS_MOCK } from '../../mock/replay/address.ts'
import { STREAM_EVENTS } from '../../mock/request/grpc.ts'
import type { JournalEntry } from '../../mock/sessions/journal.ts'
import { findMethod } from '../../protocols/grpc/grpc.ts'
import { protocolOf, statusText } from '../../protocols/table.ts'
import { Engine } from '../../server/engine/engine.ts'
import { Site } from '../../server/site.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import { bodyDifference } from './difference.ts'

/** Plays recorded exchanges to a contract's mocks, as one client. It opens no port and calls nobody. */
export class Player {
  readonly #contract: Contract
  readonly #engine: Engine
  readonly #flowHeaders: Pair[]

  constructor(workspace: Workspace, contract: Contract, flow: string | undefined) {
    // Recorded traffic has been taken out of its envelopes already.
    const mocks = contract.mocks.map((mock) => (mock.envelope ? { ...mock, envelope: undefined } : mock))
    const site = new Site({ ...workspace, contracts: [{ ...contract, mocks }] }, true)
    this.#contract = contract
    this.#engine = new Engine(site, { validate: 'off', offline: true })
    this.#flowHeaders = flow === undefined ? [] : [[FLOW_HEADER, flow]]
  }

  /** What would go wrong for a client that sent this request now, after all the earlier ones. Undefined if that cannot be told. */
  play(recorded: Recorded): Diagnostic[] | undefined {
    const { response } = recorded
    if (!response) return undefined
    // At this address the mock's links come out just as the recording holds them.
    const origin = protocolOf(recorded.request).hasUrls ? `http://${THIS_MOCK.host}` : ''
    const headers = [...recorded.request.headers, ...this.#flowHeaders]
    const request = this.#asItWouldArrive(recorded.request).with({ origin, headers })
    const served = recorded.replyCounts ? this.#converse(request) : this.#engine.preview(request)
    if (served.problem) return [{ ...served.problem, hint: undefined }]
    // What a mock's proxy would answer is not known here.
    if (served.outcome === 'proxied') return undefined
    const wrongAnswer = wrongStatus(request, response, served) ?? this.#wrongBody(recorded, response, served)
    if (wrongAnswer) return [{ ...wrongAnswer, span: served.mock?.span }]
    const options = { responder: 'mock', allowsInvalidRequest: isClientError(response.status) } as const
    return protocolOf(request).check(this.#contract, recorded.request, served.response, options).filter(isError)
  }

  close(): void {
    this.#engine.close()
  }

  /** A contract holds a gRPC request without its zero values, and a mock is shown it with them. */
  #asItWouldArrive(request: Message): Message {
    const method = request.protocol === 'grpc' && findMethod(this.#contract, request)
    if (!method) return request
    const { input, clientStreams } = method
    const decoded = (json: Json): Json => attempt(() => input.decode(input.encode(json))) ?? json
    const json = request.json()
    return request.with({ json: clientStreams && Array.isArray(json) ? json.map(decoded) : decoded(json) })
  }

  /** A gRPC call that streams both ways is answered turn by turn. Its two ends need no mock. */
  #converse(request: Message): JournalEntry {
    const sent = [request.json()].flat()
    const opening = this.#engine.preview(request.with({ method: STREAM_EVENTS.open, json: undefined }))
    const answers = sent.map((json) => this.#engine.preview(request.with({ json })))
    const closing = this.#engine.preview(request.with({ method: STREAM_EVENTS.close, json: sent }))
    const miss = answers.find(({ problem }) => problem)
    if (miss) return miss
    const turns = [opening, ...answers, closing].filter(({ outcome }) => outcome === 'mock')
    const replies = turns.flatMap(({ response }): Json[] => [response.jsonIfAny() ?? []].flat())
    const status = turns.find(({ response }) => response.status !== 0)?.response.status
    const response = new Message({ protocol: request.protocol, status, json: replies })
    return { ...(turns[0] ?? opening), outcome: 'mock', problem: undefined, response }
  }

  #wrongBody(
    { request, onlyReads, streamsBack }: Recorded,
    response: Message,
    served: JournalEntry,
  ): Diagnostic | undefined {
    const isFailedCall = request.protocol === 'grpc' && response.status !== 0 && !streamsBack
    // Neither has a body on the wire.
    if (request.method === 'HEAD' || isFailedCall) return undefined
    const allowsOtherIds = onlyReads || protocolOf(request).onlyReads(request, this.#contract)
    const difference = bodyDifference(response, served.response, { allowsOtherIds })
    if (!difference) return undefined
    return {
      code: 'body-differs',
      message: `the mock answers ${describeRequest(request)} with another body`,
      ...difference,
    }
  }
}

function wrongStatus(request: Message, recorded: Message, { response }: JournalEntry): Diagnostic | undefined {
  if (response.status === recorded.status) return undefined
  return {
    code: 'status-differs',
    message: `the mock answers ${describeRequest(request)} with another status`,
    expected: statusText(recorded),
    actual: statusText(response),
  }
}
