import { lazyPackage } from '../core/lazy.ts'
import type { Message } from '../core/message/message.ts'
import { escapeMarkup } from '../core/text/text.ts'
import { countCharacters } from './bytes.ts'
import { applyEdits, type Edit } from './edits.ts'
import type { BodyFormat, Place, Walk } from './format.ts'

const htmlparser2 = lazyPackage<typeof import('htmlparser2')>('htmlparser2')
const entities = lazyPackage<typeof import('entities')>('entities')

/** Its values are the texts of elements and attributes, which go by their names without a prefix. */
export const xml: BodyFormat = {
  name: 'XML',
  owns: ({ mediaType }) => /[/+]xml$/.test(mediaType),
  beginsWith: '<',
  hasLooseText: true,
  rewrite,
  countValues: (bytes) => 2 * countCharacters(bytes, '<'),
}

/** Each value has its own copy of its path, so anything deeper is left as loose text. */
const DEEPEST = 64

/** A value as it is written, and where. */
interface Written {
  start: number
  end: number
  isCdata: boolean
  place: Place
}

function rewrite(message: Message, walk: Walk): string | undefined {
  const text = message.mediaType === 'text/html' ? undefined : message.textIfAny()
  if (text === undefined) return undefined
  const edits: Edit[] = []
  eachValue(text, ({ start, end, isCdata, place }) => {
    const written = text.slice(start, end)
    const changed = walk.text(isCdata || !written.includes('&') ? written : entities().decodeXML(written), place)
    if (changed === undefined) return
    edits.push({ start, end, text: isCdata ? changed.replaceAll(']]>', ']]]]><![CDATA[>') : escapeMarkup(changed) })
  })
  return applyEdits(text, edits)
}

const localName = (name: string): string => name.slice(name.indexOf(':') + 1)

const ignore = (): void => undefined

/** The tokenizer gives offsets, builds no tree, and reads broken markup as far as it goes. */
function eachValue(text: string, visit: (value: Written) => void): void {
  const open: string[] = []
  let attribute = ''
  const found = (start: number, end: number, isCdata: boolean, attributeName?: string): void => {
    if (open.length === 0 || open.length > DEEPEST) return
    const path = attributeName === undefined ? [...open] : [...open, attributeName]
    visit({ start, end, isCdata, place: { part: 'xml', name: path.at(-1) ?? '', path } })
  }
  const tokenizer = new (htmlparser2().Tokenizer)(
    { xmlMode: true, decodeEntities: false },
    {
      onopentagname: (start, end) => void open.push(localName(text.slice(start, end))),
      onclosetag: () => void open.pop(),
      onselfclosingtag: () => void open.pop(),
      onattribname(start, end) {
        attribute = text.slice(start, end)
      },
      onattribdata(start, end) {
        if (!/^xmlns(:|$)/.test(attribute)) found(start, end, false, localName(attribute))
      },
      ontext(start, end) {
        // The blanks around a text are layout.
        const written = text.slice(start, end)
        const valueStart = end - written.trimStart().length
        if (valueStart < end) found(valueStart, start + written.trimEnd().length, false)
      },
      oncdata: (start, end, closerLength) => found(start, end - closerLength, true),
      onattribend: ignore,
      onattribentity: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onend: ignore,
      onopentagend: ignore,
      onprocessinginstruction: ignore,
      ontextentity: ignore,
    },
  )
  tokenizer.write(text)
  tokenizer.end()
}
