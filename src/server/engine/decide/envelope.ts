import { attempt, type Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import { type Exchange, Message } from '../../../core/message/message.ts'
import type { Envelope } from '../../../expr/cipher/envelope.ts'
import { openRequest } from '../../../mock/matching/opening.ts'
import type { Handling } from '../engine.ts'

/** Notes a request without its envelope. A match has opened it already. Returns why it does not open, if it does not. */
export function openFor(
  handling: Handling,
  envelope: Envelope,
  { base, message }: { base: string; message?: Message },
): Diagnostic | undefined {
  const opened = message ?? openRequest(envelope, handling.inner, base)
  const request = opened instanceof Message ? withContentOf(opened, handling.inner) : undefined
  handling.sealing = { envelope, target: base + (message ?? handling.inner).target, request }
  handling.isChecked &&= request !== undefined
  return opened instanceof Message ? undefined : opened.diagnostics[0]
}

const withContentOf = ({ headers, body, path, target }: Message, message: Message): Message =>
  message.with({ headers, body, target: message.path + target.slice(path.length) })

/** Seals an answer that is ours to seal, and its callbacks. */
export function sealReply(handling: Handling): void {
  const { sealing, reply, outcome } = handling
  if (!sealing || (outcome !== 'mock' && outcome !== 'schema') || reply.events || reply.socket) return
  const { envelope, target } = sealing
  handling.reply = { ...reply, response: envelope.seal(reply.response.with({ target }), 'response') }
  sealing.response = reply.response
  handling.callbacks = handling.callbacks.map((callback) => {
    const { origin, pathname, search } = new URL(callback.url)
    return {
      ...callback,
      sealed: envelope.seal(callback.request.with({ origin, target: pathname + search }), 'callback'),
    }
  })
}

/** An exchange as the journal shows it: without its envelope, as far as that opens. */
export function plainExchange({ request, sealing, outcome }: Handling, response: Message): Exchange {
  if (!sealing?.request || outcome === 'callback') return { request, response }
  const { envelope, target } = sealing
  const open = (): Message => envelope.open(response.with({ target }), 'response')
  const plain = outcome === 'proxied' ? attempt(open) : sealing.response
  return { request: withContentOf(sealing.request, request), response: plain ?? response }
}
