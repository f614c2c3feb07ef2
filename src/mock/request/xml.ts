import { collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { lazyPackage } from '../../core/lazy.ts'
import type { Limits } from '../../core/limits.ts'
import type { Field } from '../../core/source/field.ts'
import { splitOnce } from '../../core/url/url.ts'
import { ANY, textMatches } from '../../expr/builtins/json-match.ts'
import { checkMarkupDepth } from '../../expr/xpath/markup.ts'
import { explaining, type Matcher, type Mismatch, NOTHING, quoted, rememberingLast } from './matcher.ts'

const htmlparser2 = lazyPackage<typeof import('htmlparser2')>('htmlparser2')

const MOST_EXTRA = 20

/** Names are `{namespace}local`, so that the choice of prefixes does not count. */
interface Element {
  name: string
  attributes: Map<string, string>
  children: Element[]
  text: string
}

const isDeclaration = (attribute: string): boolean => /^xmlns(:|$)/.test(attribute)

function parseXml(text: string, limits?: Limits): Element | undefined {
  checkMarkupDepth(text, false, limits)
  const top: Element = { name: '', attributes: new Map(), children: [], text: '' }
  const open = [{ element: top, namespaces: Object.create(null) as Record<string, string> }]
  const current = (): (typeof open)[number] => open.at(-1) as (typeof open)[number]
  const handlers = {
    onopentag(tag: string, attributes: Record<string, string>): void {
      const declarations = Object.entries(attributes).filter(([name]) => isDeclaration(name))
      const others = Object.entries(attributes).filter(([name]) => !isDeclaration(name))
      const namespaces = declarations.length > 0 ? Object.create(current().namespaces) : current().namespaces
      for (const [name, uri] of declarations) namespaces[name.slice('xmlns:'.length)] = uri
      const resolve = (name: string, unprefixed: string | undefined): string => {
        const [prefix, local] = splitOnce(name, ':')
        const uri = local === undefined ? unprefixed : (namespaces[prefix] ?? prefix)
        return `${uri ? `{${uri}}` : ''}${local ?? name}`
      }
      const resolved = new Map(others.map(([name, value]) => [resolve(name, undefined), value]))
      const element = { name: resolve(tag, namespaces['']), attributes: resolved, children: [], text: '' }
      current().element.children.push(element)
      open.push({ element, namespaces })
    },
    ontext(piece: string): void {
      current().element.text += piece
    },
    onclosetag: () => void open.pop(),
  }
  ;new (htmlparser2().Parser)(handlers, { xmlMode: true }).end(text)
  return top.children[0]
}

const xmlOf = rememberingLast((request) => parseXml(request.textOrEscapes() ?? '', request.limits))

const localName = (name: string): string => name.replace(/^\{.*\}/, '')
const tagOf = (element: Element | undefined): string => (element ? `<${element.name}>` : NOTHING)

function differences(expected: Element | undefined, actual: Element | undefined, parent: string): Mismatch[] {
  const path = `${parent}/${localName((expected ?? actual)?.name ?? '')}`
  if (!expected || !actual || expected.name !== actual.name)
    return [{ field: `xml ${path}`, expected: tagOf(expected), actual: tagOf(actual) }]
  const compare = (field: string, wanted: string | undefined, found: string | undefined): Mismatch[] =>
    wanted !== undefined && found !== undefined && textMatches(wanted, found)
      ? []
      : [
          {
            field: `xml ${field}`,
            expected: quoted(wanted === undefined ? [] : [wanted]),
            actual: quoted(found === undefined ? [] : [found]),
          },
        ]
  const names = new Set([...expected.attributes.keys(), ...actual.attributes.keys()])
  const attributes = [...names].flatMap((name) =>
    compare(`${path}/@${localName(name)}`, expected.attributes.get(name), actual.attributes.get(name)),
  )
  if (expected.text.trim() === ANY && expected.children.length === 0) return attributes
  const count = Math.max(
    expected.children.length,
    Math.min(actual.children.length, expected.children.length + MOST_EXTRA),
  )
  const children = Array.from({ length: count }, (_, index) =>
    differences(expected.children[index], actual.children[index], path),
  )
  return [...attributes, ...compare(path, expected.text.trim(), actual.text.trim()), ...children.flat()]
}

const sizeOf = (element: Element): number => element.children.reduce((sum, child) => sum + sizeOf(child), 1)

/** The same elements, attributes and text. Prefixes, comments, the order of attributes and outer blanks do not count. */
export function xmlMatcher(field: Field): Matcher {
  const expected = parseXml(field.text())
  if (!expected) throw field.wrongType('XML')
  return explaining(sizeOf(expected), (request) => {
    const problems: Diagnostic[] = []
    const found = collecting(problems, () => differences(expected, xmlOf(request), ''))
    return (
      found ?? problems.map(({ message, hint }) => ({ field: 'body', expected: 'XML', actual: `${message}; ${hint}` }))
    )
  })
}
