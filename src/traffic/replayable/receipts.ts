// A receipt is a header of an answer that holds a checksum of the request's body. Clients compare it with their own.
import { Message } from '../../core/message/message.ts'
import type { Checksum } from '../../mock/replay/checksums.ts'
import { keptChecksums } from './checksums.ts'

/** The filters that write a sum in each encoding. */
const FILTERS: Record<string, string> = { hex: 'toHex', base64: 'base64Encode' }

/** The template that works a header out from a request. Undefined if the expression language has no way to. */
export function templateOf({ pieces }: Checksum): string | undefined {
  const texts = pieces.map((piece, index) => {
    // The filter writes the padding of base64 too.
    if (typeof piece === 'string') return index > 0 ? piece.replace(/^=+/, '') : piece
    const filter = FILTERS[piece.encoding]
    return filter && /^(md5|sha256)$/.test(piece.algorithm) ? `{{${piece.algorithm} ${filter}}}` : undefined
  })
  return texts.includes(undefined) ? undefined : texts.join('')
}

/** `stored` is the response as it is kept. */
export function receiptsOf(request: Message, response: Message, stored: Message): Checksum[] | undefined {
  // An echo's checksum is that of its own body.
  if (request.body.length === 0 || request.body.equals(response.body)) return undefined
  const headers = response.headers.filter(([name]) => !/^content-encoding$/i.test(name))
  const receipts = keptChecksums(new Message({ headers, body: request.bytesOrBody() }), stored)?.filter(templateOf)
  return receipts?.length ? receipts : undefined
}
