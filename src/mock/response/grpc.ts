import { type Json, stringifyJson } from '../../core/json/json.ts'
import { DETAILS_TRAILER, GRPC_STATUS_NAMES, grpcCode, parseGrpcStatus } from '../../core/message/grpc-status.ts'
import { Message } from '../../core/message/message.ts'
import { type Field, onlyOneOf } from '../../core/source/field.ts'
import { suggest } from '../../core/text/words.ts'
import type { Pair } from '../../core/url/url.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import { readRpcMessage } from '../rpc.ts'
import type { RequestScope } from '../scope.ts'
import { readHeaders } from './content.ts'
import { readDelay } from './delay.ts'
import type { Cue, Reply } from './reply.ts'
import { type Names, readJson, readText, resolve } from './templates.ts'

export const GRPC_RESPONSE_KEYS = [
  'json',
  'messages',
  'interval',
  'cues',
  'staysOpen',
  'status',
  'message',
  'details',
  'headers',
  'metadata',
  'trailers',
] as const

type Members = Partial<Record<(typeof GRPC_RESPONSE_KEYS)[number], Field>>

export function readRpcAnswer(members: Members, method: RpcMethod, names: Names): (scope: RequestScope) => Reply {
  onlyOneOf(members, ['json', 'messages'])
  onlyOneOf(members, ['headers', 'metadata'])
  const status = readStatus(members.status)
  if (members.messages && !method.serverStreams)
    throw members.messages.error(`${method.name} answers with one message`, 'give it as "json"')
  if (members.json && status !== 0 && !method.serverStreams)
    throw members.json.error('a call that fails has no message', 'remove "json" or "status"')
  const written = members.messages?.items() ?? (members.json ? [members.json] : [])
  const messages = written.map((field) => {
    readRpcMessage(field, method.output, names !== false)
    return readJson(field, names)
  })
  if (messages.length === 0 && status === 0 && !method.serverStreams) messages.push(new Map())
  const details = (members.details?.oneOrMany() ?? []).map((field) => {
    readRpcMessage(field, method.detail, names !== false)
    return readJson(field, names)
  })
  const reason = members.message && readText(members.message, names)
  const headers = readMetadata(members.headers ?? members.metadata, names)
  const trailers = readMetadata(members.trailers, names)
  const interval = readDelay(members.interval)
  const endsStream = members.status !== undefined
  const streaming = readStreaming(members, method, messages.length)
  return (scope) => {
    const sent = messages.map((message) => resolve(message, scope))
    const detailed: Pair[] =
      details.length > 0 ? [[DETAILS_TRAILER, stringifyJson(details.map((detail) => resolve(detail, scope)))]] : []
    const response = new Message({
      protocol: 'grpc',
      status,
      reason: reason && resolve(reason, scope),
      headers: resolve(headers, scope),
      trailers: [...resolve(trailers, scope), ...detailed],
      json: method.serverStreams ? sent : sent[0],
    })
    const timed = sent.map((item: Json, index) => ({ item, delayMs: index === 0 ? 0 : interval(scope.session.random) }))
    return { response, delayMs: 0, rpc: { messages: timed, endsStream, ...streaming } }
  }
}

function readStreaming(members: Members, method: RpcMethod, length: number): { staysOpen?: boolean; cues?: Cue[] } {
  const given = members.staysOpen ?? members.cues
  if (given && !method.serverStreams) throw given.error(`${method.name} answers with one message, and no stream`)
  const staysOpen = members.staysOpen?.boolean()
  if (staysOpen && members.status) throw members.status.error('a stream that stays open has no status')
  const cues = members.cues?.items().map((item): Cue => {
    const { message, after, count } = item.members(['message', 'after', 'count'])
    if (!message || !after)
      throw item.error('a cue needs "message" and "after"', 'as in { message: 2, after: shop.Shop/AddItems }')
    return { message: message.integer(1, length), after: after.text(), count: count?.integer(1) ?? 1 }
  })
  return { staysOpen, cues }
}

function readStatus(field: Field | undefined): number {
  const name = field ? parseGrpcStatus(field.text()) : 'OK'
  if (name) return grpcCode(name)
  throw field?.error(`unknown gRPC status "${field.text()}"`, suggest(field.text(), GRPC_STATUS_NAMES))
}

function readMetadata(field: Field | undefined, names: Names): ReturnType<typeof readHeaders> {
  for (const [name, values] of field?.entries() ?? []) {
    if (!/^[\w.-]+$/.test(name)) throw values.error(`"${name}" cannot name gRPC metadata`)
    const text = values.oneOrMany().find((value) => /[^ -~]/.test(value.text()))
    if (text)
      throw text.error('gRPC metadata is printable ASCII', 'end the name with -bin, and write the value in base64')
  }
  return readHeaders(field, names)
}
