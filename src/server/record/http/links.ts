import { hasHeader, Message } from '../../../core/message/message.ts'
import { formatOf } from '../../../formats/table.ts'
import { type Address, addressOf, type Link, type LinkReplacer, linksTo, spell } from '../../../mock/replay/address.ts'
import { refitted } from '../../../mock/replay/checksums.ts'
import { mapCookies, rehomed, sendableTo } from '../../../mock/replay/cookies.ts'
import { namesOrigin, withRebasedLinks } from '../../../mock/replay/links.ts'
import { mapTexts } from '../../../mock/replay/texts.ts'
import type { HttpUrl } from '../../../wire/http/url.ts'
import type { RelayPlan } from '../../outbound/relay-plan.ts'
import { ResignedTokens } from './tokens.ts'

/** What a service's own links begin with. */
export const linkBase = ({ origin, target }: HttpUrl): string => origin + target.replace(/\/?(\?.*)?$/, '')

/** Whether a body is of a type that may hold links. An upload or a download of any other passes untouched. */
export const mayHoldLinks = ({ mediaType }: Message): boolean =>
  /^text\/|json|xml$|yaml|javascript|jwt$|graphql|form-urlencoded|mpegurl/.test(mediaType)

const CHECKSUM_HEADER = /md5|crc|checksum|digest|hash|^etag$/i

/** What ends a link, and a token. A piece of a stream is cut only after one of these. */
const DELIMITERS = [...' \t\r\n"\'<>,}'].map((character) => character.charCodeAt(0))
/** A longer run is no link, and is not held back. */
const LONGEST_LINK = 16_384

/** Makes the links in a service's answers lead to the recorder, and those that the client sends back to the service. */
export class LinkRewriter {
  readonly #linksToService: LinkReplacer
  readonly #maxBodyBytes: number
  readonly #tokens = new ResignedTokens()
  /** The service as it last named itself, which may be `localhost` where we know it as 127.0.0.1. */
  #service: Address

  constructor(service: HttpUrl, maxBodyBytes: number) {
    this.#service = addressOf(linkBase(service))
    this.#linksToService = linksTo(this.#service)
    this.#maxBodyBytes = maxBodyBytes
  }

  /** The request as the service is to have it. */
  request(request: Message): Message {
    const linksToRecorder = linksTo(addressOf(request.origin))
    const restore = (text: string, header?: string): string => {
      if (/^host$/i.test(header ?? '')) return text
      const service = namesOrigin(header) ? { ...this.#service, path: '' } : this.#service
      return linksToRecorder(this.#tokens.restored(text), (link) => spell(link, service))
    }
    return refitted(mapTexts(request, restore), request).with({ target: restore(request.target) })
  }

  /** How the answer to a request is changed on its way back. */
  answerTo(request: Message): Pick<RelayPlan, 'changeHeaders' | 'changeBody' | 'changeChunks'> {
    const rewrite = (response: Message): Message => this.#answer(response, request)
    let isHeld = false
    return {
      changeBody: (head) => {
        isHeld = request.method !== 'HEAD' && this.#isHeldWhole(head)
        return isHeld ? rewrite : undefined
      },
      changeHeaders: (headers) => (isHeld ? headers : [...rewrite(new Message({ headers })).headers]),
      changeChunks: (head) => (mayHoldLinks(head) && isOpenEnded(head) ? inPieces(head, rewrite) : undefined),
    }
  }

  #isHeldWhole(head: Message): boolean {
    const isTooLarge = Number(head.header('content-length')) > this.#maxBodyBytes
    const isEndless = formatOf(head).isStream && !hasHeader(head.headers, 'content-length')
    return mayHoldLinks(head) && !isOpenEnded(head) && !isTooLarge && !isEndless
  }

  #answer(response: Message, request: Message): Message {
    const recorder = addressOf(request.origin)
    const { path } = this.#service
    const relink = (text: string, header?: string): string =>
      this.#linksToService(withRebasedLinks(text, header, path, ''), (link) => this.#toRecorder(link, recorder, header))
    const relinked = this.#tokens.resigned(mapTexts(response, relink), request, relink)
    const changed = mapCookies(relinked, (cookie) => sendableTo(rehomed(cookie, path, ''), recorder))
    return refitted(changed, response)
  }

  /** The recorder relays nothing that is outside the target's path. */
  #toRecorder(link: Link, recorder: Address, header: string | undefined): string {
    if (link.slash && !link.isBelow && !namesOrigin(header)) return link.text
    if (link.slash && link.colon === ':') this.#service = { ...this.#service, host: link.host }
    return spell(link, recorder)
  }
}

/** Nothing in such a head speaks of the whole body, which may be a feed that never ends. */
const isOpenEnded = ({ headers }: Message): boolean =>
  !hasHeader(headers, 'content-length') &&
  !hasHeader(headers, 'content-encoding') &&
  !headers.some(([name, value]) => CHECKSUM_HEADER.test(name) && !value.startsWith('W/'))

/** Rewrites a body as it flows. What may be the beginning of a link waits for its end, or for the end of the body. */
function inPieces(head: Message, rewrite: (response: Message) => Message): (chunk?: Buffer) => Buffer {
  const headers = head.headers.filter(([name]) => /^content-type$/i.test(name))
  let held: Buffer = Buffer.alloc(0)
  return (chunk) => {
    const bytes = chunk ? Buffer.concat([held, chunk]) : held
    const lastBreak = bytes.findLastIndex((byte) => DELIMITERS.includes(byte)) + 1
    const end = chunk && bytes.length - lastBreak <= LONGEST_LINK ? lastBreak : bytes.length
    held = bytes.subarray(end)
    return rewrite(new Message({ headers, body: bytes.subarray(0, end) })).body
  }
}
