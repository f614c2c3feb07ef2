// What all the answers of a contract show of each message type, whichever method they are of.
import { entryOf } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { receivedBytes } from '../../wire/grpc/received.ts'
import type { WireMessage } from '../../wire/protobuf/on-wire.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import type { Recording } from '../answers/flaw.ts'

/** The different messages of each type that were recorded. */
export class Samples {
  /** By the type, or the type and its place, and then by their bytes. */
  readonly #messages = new Map<string, Map<string, WireMessage>>()

  add(message: WireMessage, names: readonly string[] = []): void {
    const { typeName } = message.type
    for (const key of [typeName, [typeName, ...names, ''].join(' ')])
      entryOf(this.#messages, key, () => new Map()).set(message.bytes.toString('latin1'), message)
    for (const field of message.fieldsSet)
      for (const inner of message.messagesIn(field)) this.add(inner, [...names, field.jsonName])
  }

  /** With `names`, only those that these fields lead to from the top of an answer. */
  of(typeName: string, names?: readonly string[]): WireMessage[] {
    const key = names ? [typeName, ...names, ''].join(' ') : typeName
    return [...(this.#messages.get(key)?.values() ?? [])]
  }
}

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
    const samples = new Samples()
    for (const { operation = '', answer } of ofContract()) {
      const method = methods.get(operation)
      for (const message of method ? messagesOf(answer, method) : []) samples.add(message)
    }
    return samples
  })
}
