import { type Reply, replyWith } from '../../../mock/response/reply.ts'
import type { Service } from '../../site.ts'
import { type Handling, plainRequest, type ServerState } from '../handling.ts'

/** Answers are made up only for a contract that has no mocks, or a service that asks for it. */
const makesUpAnswers = (service: Service | undefined): boolean =>
  service?.fallback === 'schema' || service?.contract?.mocks.length === 0

/** An answer from the schema for a request that no mock matches, where that is wanted. */
export function replyFromSchema(handling: Handling, { site, seed = '' }: ServerState): Reply | undefined {
  const { protocol, service } = handling
  const request = plainRequest(handling)
  // A .proto under mocks/ belongs to no contract, so there the gRPC service's full name is the one to configure.
  const ownName = protocol.service?.(request)
  if (!makesUpAnswers(service) && !makesUpAnswers(site.services.find(({ name }) => name === ownName))) return undefined
  const schemas = { ...service?.contract, protos: { methods: site.workspace.rpcMethods } }
  const sample = protocol.sampleAnswer(schemas, request, seed)
  if (!sample) return undefined
  const messages = sample.messages?.map((item) => ({ item, delayMs: 0 }))
  return { ...replyWith(sample.response), rpc: messages && { messages, endsStream: false } }
}
