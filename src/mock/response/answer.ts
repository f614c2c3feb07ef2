import { EVENT_STREAM_TYPE } from '../../core/message/media-type.ts'
import { hasHeader, Message, withoutHeaders } from '../../core/message/message.ts'
import { type Field, onlyOneOf } from '../../core/source/field.ts'
import type { Pair } from '../../core/url/url.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import type { MockContext } from '../context.ts'
import type { RequestScope } from '../scope.ts'
import { BODY_KEYS, readContent, readDestination } from './content.ts'
import { readDelay } from './delay.ts'
import { GRPC_RESPONSE_KEYS, readRpcAnswer } from './grpc.ts'
import { FAULTS, type Reply } from './reply.ts'
import { readEvents } from './sse.ts'
import { type Names, resolve } from './templates.ts'
import { readTokens } from './tokens.ts'
import { readSocket } from './websocket.ts'

export const SHARED_RESPONSE_KEYS = ['delay', 'weight', 'template', 'tokens'] as const
const CONTENT_KEYS = [...BODY_KEYS, 'sse', 'websocket', 'proxy'] as const
export const HTTP_RESPONSE_KEYS = [
  'status',
  'reason',
  'headers',
  ...CONTENT_KEYS,
  'indent',
  'finalNewline',
  'fault',
] as const

type Members = Partial<Record<(typeof HTTP_RESPONSE_KEYS)[number] | 'template', Field>>

/** One of a mock's responses. */
export interface Answer {
  /** Its definition, which `lint` reads and points into. */
  field: Field
  weight: number | undefined
  /** The HTTP status that it states, or 0. */
  status: number
  reply(scope: RequestScope): Reply
}

export function readAnswer(
  field: Field,
  rpc: RpcMethod | undefined,
  variables: readonly string[],
  context: MockContext,
): Answer {
  const members = field.members([...(rpc ? GRPC_RESPONSE_KEYS : HTTP_RESPONSE_KEYS), ...SHARED_RESPONSE_KEYS])
  const names = members.template?.boolean() === false ? false : variables
  const plain = rpc ? readRpcAnswer(members, rpc, names) : readHttpAnswer(members, names, context)
  const content = members.tokens ? withTokens(plain, readTokens(members.tokens)) : plain
  const delay = members.delay && readDelay(members.delay)
  const weight = members.weight && Number(members.weight.text())
  if (members.weight && !(Number(weight) >= 0)) throw members.weight.wrongType('a number that is not negative')
  const status = rpc ? 0 : (members.status?.integer() ?? 0)
  if (!delay) return { field, weight, status, reply: content }
  return {
    field,
    weight,
    status,
    reply: (scope) => Object.assign(content(scope), { delayMs: delay(scope.session.random) }),
  }
}

const withTokens =
  (reply: Answer['reply'], tokens: Reply['tokens']): Answer['reply'] =>
  (scope) => ({ ...reply(scope), tokens })

function readHttpAnswer(members: Members, names: Names, context: MockContext): Answer['reply'] {
  onlyOneOf(members, CONTENT_KEYS)
  onlyOneOf(members, ['status', 'proxy', 'websocket'])
  const { sse, websocket, proxy, reason } = members
  if (reason && /[^ -~]/.test(reason.text())) throw reason.wrongType('plain ASCII on one line')
  const status = websocket ? 101 : (members.status?.integer(200, 999) ?? 200)
  const content = readContent(members, names, context, { status, reason: reason?.text() })
  const fault = members.fault?.choice(FAULTS)
  if (sse) {
    const timedEvents = readEvents(sse, names)
    return (scope) => {
      const head = resolve(content, scope)
      const events = timedEvents(scope)
      const implied: Pair[] = [
        ['Content-Type', EVENT_STREAM_TYPE],
        ['Cache-Control', 'no-cache'],
      ]
      const own = withoutHeaders(head.headers, /^content-encoding$/i)
      const headers = [...implied.filter(([name]) => !hasHeader(own, name)), ...own]
      return {
        response: new Message({ ...head, headers, body: Buffer.concat(events.map(({ item }) => item)) }),
        delayMs: 0,
        events,
        fault,
      }
    }
  }
  if (websocket) {
    const socket = readSocket(websocket, names, context)
    return (scope) => ({ response: resolve(content, scope), delayMs: 0, socket: socket(scope), fault })
  }
  if (proxy) {
    const destination = readDestination(proxy, names, context)
    return (scope) => {
      const response = resolve(content, scope)
      return { response, delayMs: 0, proxy: { ...destination(scope), headers: response.headers }, fault }
    }
  }
  return (scope) => ({ response: resolve(content, scope), delayMs: 0, fault })
}

/** By weight if any answer has one. Otherwise in order, and the last repeats. */
export function chooseAnswer(answers: readonly Answer[], call: number, { session }: RequestScope): Answer {
  if (answers.every(({ weight }) => weight === undefined)) return answers[Math.min(call, answers.length - 1)] as Answer
  let left = session.random.fraction() * answers.reduce((sum, { weight = 1 }) => sum + weight, 0)
  for (const answer of answers) {
    left -= answer.weight ?? 1
    if (left < 0) return answer
  }
  return answers.at(-1) as Answer
}
