import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { childElements, isForParser, textOf, type XmlAttribute, type XmlElement } from '../xml/element.ts'
import { parseXml } from '../xml/parse.ts'
import type { BodyNode } from './node.ts'

/** Elements and their attributes, each before those inside it. None for a page, or for what is not well-formed. */
export function xmlNodes(text: string, { mediaType, limits }: Message): BodyNode[] {
  const root = mediaType === 'text/html' ? undefined : attempt(() => parseXml(text, limits))
  const nodes: BodyNode[] = []
  const visit = (element: XmlElement, parent: BodyNode | undefined): void => {
    const node = elementNode(element, parent, text)
    nodes.push(node)
    for (const attribute of element.attributes)
      if (!isForParser(attribute)) nodes.push(attributeNode(attribute, node, text))
    for (const child of childElements(element)) visit(child, node)
  }
  if (root) visit(root, undefined)
  return nodes
}

function elementNode(element: XmlElement, parent: BodyNode | undefined, text: string): BodyNode {
  const { name, start, end, contentStart } = element
  const closesItself = contentStart === end
  return {
    path: [...(parent?.path ?? []), name],
    parent,
    value: childElements(element).length > 0 ? undefined : textOf(element).trim(),
    isTyped: false,
    start: contentStart,
    end: closesItself ? end : text.lastIndexOf('<', end - 1),
    whole: parent && { start, end },
  }
}

function attributeNode({ name, value, start, end }: XmlAttribute, parent: BodyNode, text: string): BodyNode {
  const valueStart = text.indexOf(text.charAt(end - 1), start) + 1
  // The blank before it goes with it.
  const whole = { start: start - 1, end }
  return { path: [...parent.path, `@${name}`], parent, value, isTyped: false, start: valueStart, end: end - 1, whole }
}
