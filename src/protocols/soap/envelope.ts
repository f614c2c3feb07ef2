import { lazyPackage } from '../../core/lazy.ts'
import type { Message } from '../../core/message/message.ts'
import { partsIfAny } from '../../formats/multipart.ts'

const htmlparser2 = lazyPackage<typeof import('htmlparser2')>('htmlparser2')

/** The namespaces of an envelope in SOAP 1.1 and 1.2. */
export const ENVELOPE = /schemas\.xmlsoap\.org\/soap\/envelope|www\.w3\.org\/2003\/05\/soap-envelope/
/** The body's first element is near the start, so a long text is read a piece at a time. */
const PIECE_LENGTH = 2048

export const localName = (name: string): string => name.slice(name.indexOf(':') + 1)

/** An answer with attachments has its envelope in the first part. */
export const envelopeText = (answer: Message): string => (partsIfAny(answer)[0]?.content ?? answer).textIfAny() ?? ''

/** Its name without a prefix. Empty if there is none. */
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

/** The text of the first element at each path near the top, such as `Envelope/Body/Fault/faultcode`. */
export function textsByPath(text: string, deepest: number): Map<string, string> {
  const texts = new Map<string, string>()
  const open: { name: string; text: string }[] = []
  const parser = new (htmlparser2().Parser)(
    {
      onopentagname: (name) => void open.push({ name: localName(name), text: '' }),
      ontext(piece) {
        const element = open.at(-1)
        if (element) element.text += piece
      },
      onclosetag() {
        const path = open.length <= deepest ? open.map(({ name }) => name).join('/') : undefined
        const element = open.pop()
        if (path && element && !texts.has(path)) texts.set(path, element.text.trim())
      },
    },
    { xmlMode: true },
  )
  parser.end(text)
  return texts
}
