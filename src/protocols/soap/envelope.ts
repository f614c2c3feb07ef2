import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { lazyPackage } from '../../core/lazy.ts'
import type { Message } from '../../core/message/message.ts'
import { partsIfAny } from '../../formats/multipart.ts'
import { rootElementOf } from '../../formats/xml/document.ts'
import { childElements, localName, type XmlElement } from '../../formats/xml/element.ts'

const htmlparser2 = lazyPackage<typeof import('htmlparser2')>('htmlparser2')

/** The namespaces of an envelope in SOAP 1.1 and 1.2. */
export const ENVELOPE = /schemas\.xmlsoap\.org\/soap\/envelope|www\.w3\.org\/2003\/05\/soap-envelope/
/** The body's first element is near the start, so a long text is read a piece at a time. */
const PIECE_LENGTH = 2048

/** Its name without a prefix. Empty if there is none. Every mock request is asked, so this reads no further than it must. */
export function firstElementOfBody(text: string): string {
  const open: string[] = []
  let found = ''
  const parser = new (htmlparser2().Parser)(
    {
      onopentagname(name) {
        open.push(localName(name))
        const [root, part, element] = open
        if (root === 'Envelope' && part === 'Body' && element) found ||= element
      },
      onclosetag: () => void open.pop(),
    },
    { xmlMode: true },
  )
  for (let at = 0; at < text.length && !found; at += PIECE_LENGTH) parser.write(text.slice(at, at + PIECE_LENGTH))
  return found
}

/** The Body of an answer. Throws a Failure that says why there is none. */
export function bodyOf(answer: Message): XmlElement {
  // An answer with attachments has its envelope in the first part.
  const root = rootElementOf(partsIfAny(answer)[0]?.content ?? answer)
  const body = root.name === 'Envelope' && ENVELOPE.test(root.namespace) ? elementAt(root, ['Body']) : undefined
  if (body) return body
  const message = root.name === 'Envelope' ? 'an Envelope without a Body of SOAP' : `<${root.name}>`
  throw new Failure({ code: 'no-envelope', message })
}

export const elementAt = (outer: XmlElement, names: readonly string[]): XmlElement | undefined =>
  names.reduce<XmlElement | undefined>(
    (element, name) => element && childElements(element).find((child) => child.name === name),
    outer,
  )
