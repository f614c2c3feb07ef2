import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { type Limits, processLimits } from '../../core/limits.ts'
import { escapeMarkup, xmlCharacters } from '../../core/text/text.ts'

type HtmlParser = typeof import('htmlparser2')
type Node = ReturnType<HtmlParser['parseDocument']>['children'][number]
type Element = Extract<Node, { attribs: unknown }>

const HEAD_ELEMENTS = ['title', 'meta', 'link', 'base', 'style', 'script']
/** libxml2 refuses anything deeper. */
const MAX_DEPTH = 250

const isElement = (node: Node): node is Element => 'attribs' in node
const isBlank = (node: Node): boolean => !isElement(node) && (node.type !== 'text' || node.data.trim() === '')

/**
 * The parser's time grows with the square of the depth. Loose markup leaves many tags open, and is allowed far more.
 */
export function checkMarkupDepth(text: string, isLoose: boolean, limits: Limits = processLimits()): void {
  const most = limits.maxDepth * (isLoose ? 200 : 1)
  let depth = 0
  for (const [mark] of text.matchAll(/<!\[CDATA\[(?:[^\]]*(?:\](?!\]>)[^\]]*){0,1000})|<\/|\/>|<(?![!?])/g)) {
    if (mark === '<') depth++
    else if (depth > 0 && (mark === '</' || mark === '/>')) depth--
    if (depth > most)
      throw new Failure({
        code: 'invalid-xml',
        message: 'the markup is nested too deeply',
        hint: limits.hint('maxDepth'),
      })
  }
}

/** Loose HTML as well-formed XML, with `html`, `head` and `body` implied as libxml2 implies them. */
export function htmlAsXml(parser: HtmlParser, html: string): string | undefined {
  checkMarkupDepth(html, true)
  const top = parser.parseDocument(html).children
  if (top.every(isBlank)) return undefined
  const root = top.filter(isElement).find((node) => node.name === 'html')
  const nodes = top.flatMap((node) => (node === root ? root.children : [node]))
  const write = (some: Node[]): string => some.map((node) => serialize(node, false, 2)).join('')
  const wrap = (name: string, some: Node[]): string => {
    const written =
      some.every(isBlank) || some.some((node) => isElement(node) && [name, 'frameset'].includes(node.name))
    return written ? write(some) : `<${name}>${write(some)}</${name}>`
  }
  const belongsInHead = (node: Node): boolean => isElement(node) && ['head', ...HEAD_ELEMENTS].includes(node.name)
  const bodyStart = nodes.findIndex((node) => !isBlank(node) && !belongsInHead(node))
  const head = bodyStart < 0 ? nodes : nodes.slice(0, bodyStart)
  const body = nodes.slice(head.length)
  return `<html${root ? attributesOf(root, false) : ''}>${wrap('head', head)}${wrap('body', body)}</html>`
}

/** The first element of broken XML, mended. */
export function repairXml(parser: HtmlParser, xml: string, keepPrefixes: boolean): string | undefined {
  checkMarkupDepth(xml, true)
  const root = parser.parseDocument(xml, { xmlMode: true }).children.find(isElement)
  return root && serialize(root, keepPrefixes, 0)
}

function serialize(node: Node, keepPrefixes: boolean, depth: number): string {
  if (node.type === 'text') return escapeText(node.data)
  if (node.type === 'comment') return `<!--${xmlCharacters(node.data).replace(/-(?=-|$)/g, '- ')}-->`
  if (!('children' in node) || depth > MAX_DEPTH) return ''
  const content = node.children.map((child) => serialize(child, keepPrefixes, depth + 1)).join('')
  if (!isElement(node)) return content
  const name = cleanName(node.name, keepPrefixes)
  return `<${name}${attributesOf(node, keepPrefixes)}>${content}</${name}>`
}

function attributesOf(element: Element, keepPrefixes: boolean): string {
  const cleaned = new Map(
    Object.entries(element.attribs).map(([name, value]) => [cleanName(name, keepPrefixes), value]),
  )
  if (!keepPrefixes) cleaned.delete('xmlns')
  const keepBlanks = (text: string): string => text.replace(/[\t\n]/g, (char) => `&#${char.charCodeAt(0)};`)
  return Array.from(cleaned, ([name, value]) => ` ${name}="${keepBlanks(escapeText(value))}"`).join('')
}

const escapeText = (text: string): string => escapeMarkup(xmlCharacters(text))

const cleanName = (name: string, keepPrefixes: boolean): string =>
  name.replace(keepPrefixes ? /[^\p{L}\d_.:-]/gu : /[^\p{L}\d_.-]/gu, '_').replace(/^(?![\p{L}_])/u, '_')
