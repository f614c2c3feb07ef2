import { lazyPackage } from '../../core/lazy.ts'
import type { BodyNode, Stretch } from './node.ts'

const htmlparser2 = lazyPackage<typeof import('htmlparser2')>('htmlparser2')

/** Each node has its own copy of its path, so anything deeper is part of the element that holds it. */
const DEEPEST = 64

const localName = (name: string): string => name.slice(name.indexOf(':') + 1)

/** Elements and their attributes, each before those inside it. */
export function xmlNodes(text: string): BodyNode[] {
  const nodes: BodyNode[] = []
  const open: BodyNode[] = []
  const nodeAt = (name: string, content: Pick<BodyNode, 'value' | 'start' | 'end' | 'whole'>): BodyNode => {
    const parent = open.at(-1)
    const isKept = open.length < DEEPEST
    const node = { path: isKept ? [...(parent?.path ?? []), name] : [], parent, isTyped: false, ...content }
    if (isKept) nodes.push(node)
    return node
  }
  const parser = new (htmlparser2().Parser)(
    {
      onopentagname(name) {
        const parent = open.at(-1)
        if (parent) parent.value = undefined
        const start = text.lastIndexOf('<', parser.endIndex - 1)
        open.push(nodeAt(localName(name), { value: '', start, end: start, whole: parent && { start, end: start } }))
      },
      onattribute(name, value, quote) {
        if (!quote || /^xmlns(:|$)/.test(name)) return
        const { startIndex, endIndex } = parser
        const whole = { start: startIndex - 1, end: endIndex }
        nodeAt(`@${localName(name)}`, { value, start: text.indexOf(quote, startIndex) + 1, end: endIndex - 1, whole })
      },
      onopentag() {
        const element = open.at(-1) as BodyNode
        element.start = parser.endIndex + 1
      },
      ontext(piece) {
        const element = open.at(-1)
        if (element?.value !== undefined) element.value += piece
      },
      onclosetag(_name, isImplied) {
        const element = open.pop() as BodyNode
        const closer = closingTag(text, parser.endIndex, isImplied)
        element.end = Math.max(element.start, closer.start)
        if (element.whole) element.whole.end = closer.end
        if (typeof element.value === 'string') element.value = element.value.trim()
      },
    },
    { xmlMode: true },
  )
  parser.end(text)
  return nodes
}

/** An element that closes itself has none, so its stretch is empty. */
function closingTag(text: string, at: number, isImplied: boolean): Stretch {
  const end = text.indexOf('>', at) + 1 || text.length
  return { start: isImplied ? end : text.lastIndexOf('</', at), end }
}
