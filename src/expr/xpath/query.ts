import type { XmlDocument } from 'libxml2-wasm'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { floatOf, NodeSet, type Value } from '../value.ts'
import { loadedEngine, requestEngine } from './engine.ts'
import { htmlAsXml, repairXml } from './markup.ts'

const invalidXPath = (actual: string): Failure =>
  new Failure({ code: 'invalid-xpath', message: 'invalid XPath expression', actual })

/**
 * Parsers call this on meeting XPath. A mock's expression is checked at once, and a case's when it runs, as in Hurl.
 */
export function prepareXPath(expression: string | undefined, inMock: boolean): void {
  const engine = requestEngine()
  if (!engine || !inMock || expression === undefined) return
  try {
    engine.libxml.XmlXPath.compile(expression).dispose()
  } catch {
    throw invalidXPath(expression)
  }
}

/** Several asserts in a row usually query the same body, so the last parsed document is kept. */
let last: { text: string; isHtml: boolean; document: XmlDocument; namespaces: Record<string, string> } | undefined

/** Evaluates XPath 1.0. In XML, every declared prefix may be used, and `_` is the first default namespace. */
export function queryMarkup(expression: string, text: string, isHtml: boolean): Value {
  if (last?.text !== text || last.isHtml !== isHtml) {
    const document = parse(text, isHtml)
    last?.document.dispose()
    last = { text, isHtml, document, namespaces: isHtml ? {} : namespacesOf(text) }
  }
  let result: ReturnType<XmlDocument['eval']>
  try {
    // Hurl evaluates from the document node, and the library from the root element.
    result = (last.document.get('/') ?? last.document).eval(expression, last.namespaces)
  } catch {
    throw invalidXPath(expression)
  }
  if (Array.isArray(result)) return new NodeSet(result.length)
  return typeof result === 'number' ? floatOf(result) : result
}

function parse(text: string, isHtml: boolean): XmlDocument {
  const { libxml, htmlParser } = loadedEngine()
  const { XML_PARSE_NO_XXE, XML_PARSE_NONET, XML_PARSE_IGNORE_ENC } = libxml.ParseOption
  const options = { encoding: 'utf-8', option: XML_PARSE_NO_XXE | XML_PARSE_NONET | XML_PARSE_IGNORE_ENC }
  const attempts = isHtml
    ? [() => htmlAsXml(htmlParser, text)]
    : [() => text, () => repairXml(htmlParser, text, true), () => repairXml(htmlParser, text, false)]
  for (const attempt of attempts) {
    try {
      return libxml.XmlDocument.fromBuffer(Buffer.from(attempt() ?? ''), options)
    } catch (error) {
      if (error instanceof Failure) throw error
      // The next attempt is more forgiving.
    }
  }
  throw new Failure({ code: 'invalid-xml', message: `the text is not ${isHtml ? 'HTML' : 'XML'}: it has no element` })
}

function namespacesOf(xml: string): Record<string, string> {
  const declarations = [...xml.matchAll(/\sxmlns(?::([^\s=]+))?\s*=\s*(?:"([^"]+)"|'([^']+)')/g)].reverse()
  const unescaped = (uri: string): string => uri.replaceAll('&amp;', '&')
  return Object.fromEntries(
    declarations.map(([, prefix = '_', double, single]) => [prefix, unescaped(double ?? single ?? '')]),
  )
}
