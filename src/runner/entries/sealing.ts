import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { scalarText } from '../../core/json/json.ts'
import { hasHeader, Message, withoutHeaders } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Envelope } from '../../expr/cipher/envelope.ts'
import { mapValues } from '../../formats/values.ts'
import { parseHttpUrl } from '../../wire/http/url.ts'
import type { PreparedRequest } from './request.ts'

interface Sealed {
  request: PreparedRequest
  /** A request that was made from it, with the body as it was written. */
  unsealed(sent: Message): Message
}

export function sealRequest(request: PreparedRequest, envelope: Envelope | undefined): Sealed {
  if (!envelope) return { request, unsealed: (sent) => sent }
  const { method, headers, body } = request
  const { origin, target } = parseHttpUrl(request.url)
  const implied: Pair[] =
    body?.impliedType && !hasHeader(headers, 'content-type') ? [['Content-Type', body.impliedType]] : []
  const plain = new Message({ method, origin, target, headers: [...headers, ...implied], body: body?.bytes })
  const sealed = envelope.seal(plain, 'request')
  const content = plain.headers.filter(([name]) => /^content-/i.test(name))
  return {
    request: {
      ...request,
      url:
        sealed.target === target
          ? request.url
          : request.url.replace(/\?.*|$/s, () => sealed.target.slice(sealed.path.length)),
      headers: [...sealed.headers],
      body: body && { bytes: sealed.body },
    },
    unsealed: (sent) =>
      sent.body.length === 0
        ? sent.with({ target: sent.target === sealed.target ? target : sent.target })
        : sent.with({ body: plain.body, headers: [...withoutHeaders(sent.headers, /^content-/i), ...content] }),
  }
}

/** Services often send their errors in the clear, and those are judged as they are. */
export function openResponse(response: Message, envelope: Envelope): Message {
  const open = (): Message => envelope.open(response, 'response')
  return response.status >= 300 ? (attempt(open) ?? response) : open()
}

/** A request with the plain text in place of whatever a placeholder has encrypted. */
export function revealed(request: Message, plaintexts: ReadonlyMap<string, string> | undefined): Message {
  if (!plaintexts?.size) return request
  return mapValues(request, (value) => {
    const text = [...plaintexts].reduce(
      (whole, [sealed, plain]) => whole.replaceAll(sealed, () => plain),
      scalarText(value),
    )
    return text === scalarText(value) ? undefined : text
  })
}
