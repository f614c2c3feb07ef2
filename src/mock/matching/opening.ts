import { entryOf } from '../../core/collections.ts'
import { diagnosticsOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import type { Envelope } from '../../expr/cipher/envelope.ts'

/** Matching, explaining a miss and checking the contract all ask, and RSA is slow. */
const opened = new WeakMap<Message, Map<Envelope, Message | Failure>>()

/** A request without its envelope, or why it cannot be opened. `base` is what was taken off the path that was signed. */
export function openRequest(envelope: Envelope, request: Message, base: string): Message | Failure {
  return entryOf(
    entryOf(opened, request, () => new Map()),
    envelope,
    () => {
      try {
        const plain = envelope.open(request.with({ target: base + request.target }), 'request')
        return plain.with({ target: plain.target.slice(base.length) })
      } catch (error) {
        return new Failure(diagnosticsOf(error))
      }
    },
  )
}
