import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { Message } from '../../../core/message/message.ts'
import type { Envelope } from '../../../expr/cipher/envelope.ts'
import { openRequest } from '../../../mock/matching/opening.ts'
import type { PendingCallback } from '../../../mock/response/callback.ts'
import type { Handling, Sealing, Step } from '../handling.ts'

/** Takes the request out of the envelope of its mock, or else of its service. */
export const open: Step = (handling, { site }) => {
  const { match, service, route, sessionPrefix } = handling
  const envelope = match ? match.mock.envelope : site.workspace.project.vault().envelopeOf(service?.name)
  if (!envelope || !handling.protocol.hasUrls) return undefined
  const base = match?.scope.base ?? sessionPrefix + route.prefix
  // A mock that matches has opened the request already.
  const opened = match?.scope.message ?? openRequest(envelope, route.request, base)
  const target = base + (match?.scope.message ?? route.request).target
  if (opened instanceof Message)
    handling.sealing = { envelope, target, request: withContentOf(opened, route.request), problem: undefined }
  else {
    handling.sealing = { envelope, target, request: undefined, problem: opened.diagnostics[0] }
    handling.isCheckable = false
  }
  return undefined
}

/** Seals an answer of a mock or a schema, and its callbacks. Streams and our own refusals stay plain. */
export const seal: Step = (handling) => {
  const { sealing, reply, outcome } = handling
  if (!sealing || (outcome !== 'mock' && outcome !== 'schema') || reply.events || reply.socket) return undefined
  const { envelope, target } = sealing
  handling.reply = { ...reply, response: envelope.seal(reply.response.with({ target }), 'response') }
  sealing.response = reply.response
  handling.callbacks = handling.callbacks.map((callback) => sealCallback(callback, envelope))
  return undefined
}

function sealCallback(callback: PendingCallback, envelope: Envelope): PendingCallback {
  const { origin, pathname, search } = new URL(callback.url)
  const request = callback.request.with({ origin, target: pathname + search })
  return { ...callback, sealed: envelope.seal(request, 'callback') }
}

/** A real service's answer without its envelope, if it opens. */
export const openAnswer = ({ envelope, target }: Sealing, response: Message): Message | undefined =>
  attempt(() => envelope.open(response.with({ target }), 'response'))

/** The request at the path where it came, without its envelope if that opens. */
export const openedRequest = ({ request, sealing }: Handling): Message =>
  sealing?.request ? withContentOf(sealing.request, request) : request

const withContentOf = ({ headers, body, path, target }: Message, message: Message): Message =>
  message.with({ headers, body, target: message.path + target.slice(path.length) })
