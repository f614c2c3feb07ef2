import type { XmlDocument } from 'libxml2-wasm'
import { Failure } from '../core/diagnostics/diagnostic.ts'
import { htmlAsXml, repairXml } from './markup.ts'
import { floatOf, NodeSet, type Value } from './value.ts'

interface Engine {
  libxml: typeof import('libxml2-wasm')
  htmlParser: typeof import('htmlparser2')
}

let wanted = false
let loading: Promise<void> | undefined
let engine: Engine | undefined

/** Parsers call this on meeting XPath: the engine can only be loaded asynchronously, and most files never need it. */
export function needXPath(expression: string | undefined, inMock: boolean): void {
  wanted = true
  if (!inMock || expression === undefined) return
  try {
    engine?.libxml.XmlXPath.compile(expression).dispose()
  } catch {
    throw invalidXPath(expression)
  }
}

const invalidXPath = (actual: string): Failure =>
  new Failure({ code: 'invalid-xpath', message: 'invalid XPath expression', actual })

/** Await this before reading mocks from a text, to have a wrong expression refused at load. */
export function loadXPathFor(text: string): Promise<void> {
  wanted ||= text.includes('xpath')
  return loadXPathIfNeeded()
}

/** Await this between parsing expressions and evaluating them. */
export async function loadXPathIfNeeded(): Promise<void> {
  if (wanted) loading ??= load()
  await loading
}

async function load(): Promise<void> {
  const htmlParser = await import('htmlparser2')
  // libxml2 prints bad expressions through the console.error that it finds on import. We report them ourselves.
  const { error } = console
  let importing = true
  console.error = (...data: unknown[]) => (importing ? error(...data) : undefined)
  try {
    engine = { libxml: await import('libxml2-wasm'), htmlParser }
  } finally {
    importing = false
    console.error = error
  }
}

/** Asserts come in runs on one body, so the last document is kept. */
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
  if (!engine) throw new Error('loadXPathIfNeeded() was not awaited')
  const { libxml, htmlParser } = engine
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
