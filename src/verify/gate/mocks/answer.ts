import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, scalarText } from '../../../core/json/json.ts'
import { grpcCode, parseGrpcStatus } from '../../../core/message/grpc-status.ts'
import { Message } from '../../../core/message/message.ts'
import type { Field } from '../../../core/source/field.ts'
import type { Pair } from '../../../core/url/url.ts'
import type { Mock } from '../../../mock/mock.ts'
import { pathVariables } from '../../../mock/request/pattern.ts'
import type { Answer } from '../../../mock/response/answer.ts'
import type { RequestScope } from '../../../mock/scope.ts'
import { SessionState } from '../../../mock/sessions/state.ts'
import { isActedOn } from '../../../traffic/infer/headers.ts'
import type { RpcMethod } from '../../../wire/protobuf/schema.ts'

/** These are the server's or a proxy's, and say nothing of the API. */
const PLUMBING_HEADERS =
  /^(content-(type|length|encoding|security-policy)|transfer-encoding|connection|keep-alive|date|server|via|vary|age|expires|pragma|cache-control|access-control-.*|strict-transport-security|referrer-policy|x-(powered-by|frame-options|content-type-options|xss-protection))$/

const isRecorded = ({ field, flow }: Mock): boolean => flow !== undefined || field.get('recorded') !== undefined

function scopeFor(mock: Mock, request: Message): RequestScope {
  const { resolveFile, keyring, pattern } = mock
  const variables = new Map<string, Json>(pathVariables(pattern, request))
  return { variables, message: request, session: new SessionState(''), base: '', resolveFile, keyring }
}

/** What a resource's route answers at first. */
export const resourceResponse = (mock: Mock, request: Message): Message =>
  mock.reply(scopeFor(mock, request), 0).response

/** An answer as a message. Placeholders stay in `json`, whose types only a real request could tell, and where they fail. */
export function responseOfAnswer(mock: Mock, { field, reply }: Answer, request: Message): Message {
  const { rpc } = mock.pattern
  if (rpc) return rpcResponseOf(field, rpc)
  const json = field.get('json')?.value
  const rendered = json === undefined ? attempt(() => reply(scopeFor(mock, request)).response) : undefined
  if (rendered) return rendered
  const headers = headersOf(field.get('headers')).filter(([name]) => !/^content-encoding$/i.test(name))
  const status = field.get('status')?.integer() ?? 200
  if (json !== undefined)
    return new Message({ status, headers: [['Content-Type', 'application/json'], ...headers], json })
  const events = field.get('sse')?.items().map(eventText)
  if (events) headers.unshift(['Content-Type', 'text/event-stream'])
  return new Message({ status, headers, body: Buffer.from(events?.join('') ?? field.get('text')?.text() ?? '') })
}

const headersOf = (field: Field | undefined): Pair[] =>
  (field?.entries() ?? []).flatMap(([name, values]) => values.oneOrMany().map((value): Pair => [name, value.text()]))

function eventText(event: Field): string {
  const parts = { event: event.get('event'), id: event.get('id'), data: event.get('json') ?? event.get('data') }
  const lines = Object.entries(parts).flatMap(([name, part]) => (part ? `${name}: ${scalarText(part.value)}\n` : []))
  return `${lines.join('')}\n`
}

/** Its messages are spelt as decoded ones are. */
function rpcResponseOf(field: Field, { output, serverStreams }: RpcMethod): Message {
  const written = field.get('messages')?.items() ?? field.get('json')?.oneOrMany() ?? []
  const messages = written.map(({ value }) => output.read(value, (text) => text.includes('{{')).value)
  return new Message({
    protocol: 'grpc',
    status: grpcCode(parseGrpcStatus(field.get('status')?.text() ?? 'OK') ?? 'OK'),
    headers: headersOf(field.get('headers') ?? field.get('metadata')),
    trailers: headersOf(field.get('trailers')),
    json: serverStreams ? fromPlain(messages) : messages[0],
  })
}

/** A recording keeps whichever headers came, and a hand-written mock has those that its author needed. */
export const isReliedOn = (mock: Mock, header: string): boolean =>
  !PLUMBING_HEADERS.test(header) && (!isRecorded(mock) || isActedOn(header))

/**
 * Whether an answer before the last of a mock's is one that a client which polls meets on its way. A quick provider
 * never gives those.
 */
export const isOnTheWay = (mock: Mock, status: number, lastStatus: number): boolean =>
  isRecorded(mock) || status !== lastStatus
