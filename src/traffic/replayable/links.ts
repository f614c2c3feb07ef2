import type { Message } from '../../core/message/message.ts'
import { splitOnce } from '../../core/url/url.ts'
import { variableMarker } from '../../hurl/build.ts'
import {
  type Address,
  addressOf,
  isSecureScheme,
  type Link,
  type LinkReplacer,
  linksTo,
  spell,
  THIS_MOCK,
} from '../../mock/replay/address.ts'
import { mapCookies, rehomed } from '../../mock/replay/cookies.ts'
import { withRebasedLinks } from '../../mock/replay/links.ts'
import { mapTexts } from '../../mock/replay/texts.ts'
import type { Addresses } from '../recorded.ts'

const toMock = (link: Link): string => spell(link, THIS_MOCK)

/** A case knows the address of its service whole, and also its host alone. */
const toHostVariable =
  (name: string) =>
  (link: Link): string =>
    spell(link, { secure: isSecureScheme(link.scheme), host: variableMarker(name), path: '' })

const toBaseHost = toHostVariable('base_host')
const toGrpcHost = toHostVariable('grpc_host')

function toBaseUrl(link: Link): string {
  const isWhole = /^http/i.test(link.scheme ?? '') && link.user === '' && link.isBelow
  return isWhole ? variableMarker('base_url') : toBaseHost(link)
}

/** Takes the addresses of the service and of the recorder out of exchanges. */
export class Unlinker {
  readonly #service: Address
  readonly #linksToService: LinkReplacer
  readonly #linksToRecorder: LinkReplacer | undefined

  constructor({ service, recorder }: Addresses) {
    this.#service = addressOf(service)
    this.#linksToService = linksTo(this.#service)
    this.#linksToRecorder = recorder === undefined ? undefined : linksTo(addressOf(recorder))
  }

  /** Whether an answer has a link that a client could follow to the service. */
  leadsToService(response: Message): boolean {
    const mark = (link: Link): string => (link.slash ? '' : link.text)
    return mapTexts(response, (text) => this.#linksToService(text, mark)) !== response
  }

  /** A text of an answer, with links that lead to the mock. */
  answerText(text: string): string {
    return this.#replace(text, toMock)
  }

  answer(response: Message): Message {
    const { path } = this.#service
    const unlinked = mapTexts(response, (text, header) => this.answerText(withRebasedLinks(text, header, path, '')))
    const reason = response.reason && this.answerText(response.reason)
    return mapCookies(unlinked, (cookie) => rehomed(cookie, path, '')).with({ reason })
  }

  /** A request with variables for its links, which mocks take any value for. */
  request(request: Message): Message {
    const toVariable = request.protocol === 'grpc' ? toGrpcHost : toBaseUrl
    const [path, query] = splitOnce(request.target, '?')
    // A whole URL would add segments to the path.
    const target = this.#replace(path, toBaseHost) + (query === undefined ? '' : `?${this.#replace(query, toVariable)}`)
    // A cookie must stay the one that an answer set, for the jar of a case to send it.
    const unlink = (text: string, header = ''): string =>
      this.#replace(text, /^cookie$/i.test(header) ? toMock : toVariable)
    return mapTexts(request, unlink).with({ target })
  }

  #replace(text: string, replace: (link: Link) => string): string {
    const replaced = this.#linksToService(text, replace)
    return this.#linksToRecorder?.(replaced, replace) ?? replaced
  }
}
