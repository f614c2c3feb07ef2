import { lazyPackage } from '../../core/lazy.ts'
import type { Message } from '../../core/message/message.ts'
import { escapeMarkup } from '../../core/text/text.ts'
import { countCharacters } from '../bytes.ts'
import { applyEdits, type Edit } from '../edits.ts'
import type { BodyFormat, Place, Walk } from '../format.ts'
import { isLabelName, isWrapperName } from '../labels.ts'
import { xmlNodes } from '../tree/xml-nodes.ts'
import { rootElementOf } from './document.ts'
import { localName } from './element.ts'

const htmlparser2 = lazyPackage<typeof import('htmlparser2')>('htmlparser2')
const entities = lazyPackage<typeof import('entities')>('entities')

/** Its values are the texts of elements and attributes, which go by their names without a prefix. */
export const xml: BodyFormat = {
  name: 'XML',
  owns: ({ mediaType }) => /[/+]xml$/.test(mediaType),
  beginsWith: '<',
  hasLooseText: true,
  rewrite,
  elements: rootElementOf,
  structure: { nodes: xmlNodes, escape: escapeMarkup },
  countValues: (bytes) => 2 * countCharacters(bytes, '<'),
}

/** Each value has its own copy of its path, so anything deeper is left as loose text. */
const DEEPEST = 64

interface Element {
  name: string
  parent: Element | undefined
  /** The sibling before it. */
  previous: Element | undefined
  lastChild?: Element
  /** Kept only for an element that may be a label. */
  text?: string
  /** What an attribute or a child such as `name` says that its value is. */
  label?: string
  isLabelledByAttribute?: boolean
}

/** A value as it is written, and where. */
interface Written {
  start: number
  end: number
  kind: 'text' | 'attribute' | 'cdata' | 'comment'
  element: Element | undefined
  path: string[]
}

function rewrite(message: Message, walk: Walk): string | undefined {
  const text = message.mediaType === 'text/html' ? undefined : message.textIfAny()
  if (text === undefined) return undefined
  const edits: Edit[] = []
  for (const value of valuesInMarkup(text)) {
    const { start, end, kind } = value
    const written = text.slice(start, end)
    const isEscaped = (kind === 'text' || kind === 'attribute') && written.includes('&')
    const changed = walk.text(isEscaped ? entities().decodeXML(written) : written, placeOf(value))
    if (changed !== undefined) edits.push({ start, end, text: ESCAPES[kind](changed) })
  }
  return applyEdits(text, edits)
}

const ESCAPES: Record<Written['kind'], (text: string) => string> = {
  text: escapeMarkup,
  attribute: escapeMarkup,
  cdata: (text) => text.replaceAll(']]>', ']]]]><![CDATA[>'),
  comment: (text) => text.replaceAll('-->', '- ->'),
}

function placeOf({ kind, element, path }: Written): Place {
  if (kind === 'comment') return { part: 'text', name: '', path: [] }
  const name = path.at(-1) ?? ''
  if (kind !== 'attribute') return { part: 'xml', name, path, label: labelOf(element) }
  const label = isWrapperName(name) ? (element?.label ?? labelOf(element) ?? element?.name) : undefined
  return { part: 'xml', name, path, label }
}

/** Goes outwards through the wrappers, to an element that is given a name or else to one with a name of its own. */
function labelOf(element: Element | undefined): string | undefined {
  if (!element || element.isLabelledByAttribute) return element?.label
  if (!isWrapperName(element.name)) return undefined
  const { previous, parent } = element
  // A property list has all its keys and values side by side.
  if (previous && isLabelName(previous.name)) return previous.text
  return parent?.label ?? labelOf(parent) ?? parent?.name
}

const ignore = (): void => undefined

/** The tokenizer gives offsets, builds no tree, and reads broken markup as far as it goes. */
function valuesInMarkup(text: string): Written[] {
  const values: Written[] = []
  const open: string[] = []
  let element: Element | undefined
  let attribute = ''
  const found = (start: number, end: number, kind: Written['kind']): void => {
    if (!element || open.length > DEEPEST) return
    const path = kind === 'attribute' ? [...open, localName(attribute)] : [...open]
    values.push({ start, end, kind, element, path })
    if (isLabelName(path.at(-1) ?? '')) noteLabel(element, kind, text.slice(start, end))
  }
  const close = (): void => {
    open.pop()
    element = element?.parent
  }
  const tokenizer = new (htmlparser2().Tokenizer)(
    { xmlMode: true, decodeEntities: false },
    {
      onopentagname(start, end) {
        const parent = element
        element = { name: localName(text.slice(start, end)), parent, previous: parent?.lastChild }
        if (parent) parent.lastChild = element
        open.push(element.name)
      },
      onclosetag: close,
      onselfclosingtag: close,
      onattribname(start, end) {
        attribute = text.slice(start, end)
      },
      onattribdata(start, end) {
        if (!/^xmlns(:|$)/.test(attribute)) found(start, end, 'attribute')
      },
      ontext(start, end) {
        // The blanks around a text are layout.
        const written = text.slice(start, end)
        const valueStart = end - written.trimStart().length
        if (valueStart < end) found(valueStart, start + written.trimEnd().length, 'text')
      },
      oncdata: (start, end, closerLength) => found(start, end - closerLength, 'cdata'),
      oncomment: (start, end, closerLength) =>
        void values.push({ start, end: end - closerLength, kind: 'comment', element, path: [] }),
      onattribend: ignore,
      onattribentity: ignore,
      ondeclaration: ignore,
      onend: ignore,
      onopentagend: ignore,
      onprocessinginstruction: ignore,
      ontextentity: ignore,
    },
  )
  tokenizer.write(text)
  tokenizer.end()
  return values
}

/** An attribute such as `name` labels its element, and an element of that name labels its parent. */
function noteLabel(element: Element, kind: Written['kind'], label: string): void {
  if (kind === 'attribute') {
    element.label ??= label
    element.isLabelledByAttribute = true
    return
  }
  element.text = label
  if (element.parent) element.parent.label ??= label
}
