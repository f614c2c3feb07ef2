import { Message } from '../../../core/message/message.ts'
import { Random } from '../../../core/random.ts'
import { fakeFor } from '../../../expr/builtins/fake.ts'
import { type Reply, replyWith } from '../../../mock/response/reply.ts'
import { answerFromSchema } from '../../../openapi/samples/answer.ts'
import type { Service, Site } from '../../site.ts'

/** Answers are made up only for a contract that has no mocks, or a service that asks for it. */
const makesUp = ({ contract, fallback }: Service): boolean => fallback === 'schema' || contract?.mocks.length === 0

/** An answer from the schema for a request that no mock matches, where that is wanted. */
export function replyFromSchema(
  site: Site,
  service: Service | undefined,
  request: Message,
  seed = '',
): Reply | undefined {
  if (request.protocol === 'grpc') return rpcReply(site, service, request, seed)
  const api = service && makesUp(service) ? service.contract?.openapi : undefined
  const operation = api?.find(request)?.operation
  return api && operation && replyWith(answerFromSchema(api, operation, request, seed))
}

function rpcReply(site: Site, service: Service | undefined, request: Message, seed: string): Reply | undefined {
  const method = site.workspace.rpcMethods.get(request.path.slice(1))
  // A .proto under mocks/ belongs to no contract, so there the gRPC service's full name is the one to configure.
  const configured = site.services.find(({ name }) => name === request.segments[0])
  if (!method || ![service, configured].some((each) => each && makesUp(each))) return undefined
  const random = new Random(`${seed} ${method.name}`)
  const sent = Array.from({ length: method.serverStreams && !method.clientStreams ? 3 : 1 }, () =>
    method.output.sample(random, fakeFor),
  )
  const response = new Message({ protocol: 'grpc', json: method.serverStreams ? sent : sent[0] })
  return { ...replyWith(response), rpc: { messages: sent.map((item) => ({ item, delayMs: 0 })), endsStream: false } }
}
