// What all the answers of a contract show of each message type, whichever method they are of.
import { entryOf } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { receivedBytes } from '../../wire/grpc/received.ts'
import type { WireMessage } from '../../wire/protobuf/on-wire.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import type { Recording } from '../answers/flaw.ts'

/** The different messages of each type, by the type's name and then by their bytes. */
export type Samples = Map<string, Map<string, WireMessage>>

/** The messages of an answer as they came, or else as its JSON would be sent. */
export function messagesOf(answer: Message, { output, serverStreams }: RpcMethod): WireMessage[] {
  if (answer.status !== 0 && !serverStreams) return []
  const encoded = (): Buffer[] =>
    [answer.jsonIfAny() ?? []].flat().flatMap((message) => attempt(() => output.encode(message)) ?? [])
  return (receivedBytes.get(answer) ?? encoded()).map((bytes) => output.onWire(bytes))
}

const byContract = new WeakMap<object, Samples>()

export function samplesOf({ ofContract }: Recording, methods: ReadonlyMap<string, RpcMethod>): Samples {
  return entryOf(byContract, ofContract(), () => {
    const samples: Samples = new Map()
    for (const { operation = '', answer } of ofContract()) {
      const method = methods.get(operation)
      for (const message of method ? messagesOf(answer, method) : []) addSample(message, samples)
    }
    return samples
  })
}

function addSample(message: WireMessage, samples: Samples): void {
  entryOf(samples, message.type.typeName, () => new Map()).set(message.bytes.toString('latin1'), message)
  for (const field of message.fieldsSet) for (const inner of message.messagesIn(field)) addSample(inner, samples)
}
