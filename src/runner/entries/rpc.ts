import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { parseJson } from '../../core/json/parse.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import { kindOf } from '../../hurl/entry-kind.ts'
import type { Entry } from '../../hurl/syntax.ts'
import { parseGrpcUrl } from '../../wire/grpc/address.ts'
import type { GrpcClient } from '../../wire/grpc/client.ts'
import { basicAuthorization } from '../../wire/http/auth/auth.ts'
import type { Call } from '../../wire/http/client.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import type { Gate } from '../guards/guards.ts'
import type { Settings } from '../settings.ts'
import type { PreparedRequest } from './request.ts'
import { parseHeaderLine } from './transfer.ts'

/** What a project knows that a file alone does not. */
export interface Services {
  /** Where `service://name` leads. The mock has an address for each protocol, so it needs to know which is wanted. */
  addressOf?(name: string, wantsGrpc: boolean): string | undefined
  /** The service that a URL belongs to, where that is known. */
  serviceAt?(url: string): string | undefined
  rpcMethods(): Promise<ReadonlyMap<string, RpcMethod>>
}

export const isRpcEntry = ({ request }: Entry): boolean => kindOf(request) === 'grpc'

/** The request with `service://` resolved. The address, not the entry, then decides the protocol. */
export function addressed(request: PreparedRequest, entry: Entry, services: Services | undefined): PreparedRequest {
  const method = isRpcEntry(entry) ? 'POST' : request.method
  const [, name, rest] = /^service:\/\/([^/?]+)(.*)$/s.exec(request.url) ?? []
  if (name === undefined) return { ...request, method, service: services?.serviceAt?.(request.url) }
  const address = services?.addressOf?.(name, isRpcEntry(entry) || entry.response?.version.text === 'STATUS')
  if (address) return { ...request, method, url: address + rest, service: name }
  const hint = 'choose an environment that has it with --against, or the mock with --against mock'
  throw new Failure({ code: 'unknown-service', message: `there is no address for the service "${name}"`, hint })
}

export function metadataOf({ headers }: Pick<PreparedRequest, 'headers'>, { header = [], user }: Settings): Pair[] {
  const authorization: Pair[] = user ? [['authorization', basicAuthorization(user)]] : []
  return withoutHeaders([...headers, ...header.map(parseHeaderLine), ...authorization], /^content-type$/i)
}

export async function callRpc(
  request: PreparedRequest,
  settings: Settings,
  client: GrpcClient,
  calls: Call[],
  gate?: Gate,
): Promise<Message> {
  const body = request.body && parseJson(request.body.bytes.toString())
  const call = await client.send(
    parseGrpcUrl(request.url),
    metadataOf(request, settings),
    body,
    settings,
    gate && ((message) => gate(message, settings)),
  )
  calls.push(call)
  return call.response
}
