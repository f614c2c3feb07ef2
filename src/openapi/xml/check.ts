import { childElements, type XmlElement } from '../../formats/xml/element.ts'
import { alternativesOf, propertiesIn, typesIn } from '../bodies/alternatives.ts'
import type { Judge } from '../bodies/judge.ts'
import type { Node } from '../document.ts'
import type { Finding } from '../finding.ts'
import {
  componentNamesOf,
  hasHints,
  hasXmlInMind,
  hintIn,
  layoutOf,
  namesFor,
  namesGivenBy,
  namespaceOfBranch,
} from './layout.ts'
import { XmlReader } from './reader.ts'
import { findingsAbout } from './reading.ts'
import { describeTag } from './unclaimed.ts'

/** What one branch of a body's schema says that the root is called. */
interface Root {
  /** None if any will do. */
  names: string[]
  namespace: string | undefined
}

/** Where an XML body departs from its schema. */
export function xmlFindings(judge: Judge, schema: Node, root: XmlElement): Finding[] {
  const alternatives = alternativesOf(judge.api, [schema]).map(({ parts }) => parts)
  if (alternatives.some(isOpaque)) return []
  const reader = new XmlReader(judge, !hasXmlInMind(judge.api, schema))
  if (alternatives.every((parts) => describesDocument(judge, parts, root))) {
    const document: XmlElement = { ...root, name: '', attributes: [], children: [root] }
    return findingsAbout(judge, [schema], reader.element({ element: document, place: '' }, [schema]))
  }
  const placed = { element: root, place: `/${root.name}` }
  const contentFindings = (): Finding[] => findingsAbout(judge, [schema], reader.element(placed, [schema]))
  const roots = alternatives.map((parts) => rootOf(judge, parts))
  if (roots.some((each) => fits(each, root))) return contentFindings()
  const expected = roots.flatMap(({ names, namespace }) => describeTag(names[0] ?? root.name, namespace))
  const misnamed = reader.misnamed(placed, expected, schema)
  if (!reader.isLoose) return [misnamed]
  return [...contentFindings(), ...(judge.direction === 'response' ? [{ ...misnamed, keyword: 'added' }] : [])]
}

/** `type: string` says only that the body is some text. */
const isOpaque = (parts: Node[]): boolean => typesIn(parts).join() === 'string' && !hasHints(parts)

/** Whether the schema is that of the document, with the root as its one property. */
function describesDocument({ api }: Judge, parts: Node[], root: XmlElement): boolean {
  if (!typesIn(parts).includes('object')) return false
  if (hintIn(parts, 'nodeType') === 'none') return true
  const [only, ...others] = propertiesIn(parts)
  if (!only || others.length > 0 || namesGivenBy(parts).length > 0) return false
  const [key, schemas] = only
  const hasNamesake = childElements(root).some(({ name }) => name === root.name)
  return !hasNamesake && namesFor(layoutOf(api, schemas, key), [key]).includes(root.name)
}

function rootOf({ api }: Judge, parts: Node[]): Root {
  const given = namesGivenBy(parts)
  const namespace = namespaceOfBranch(api, parts)
  if (given.length > 0) return { names: given.slice(0, 1), namespace }
  const names = typesIn(parts).includes('array') ? [] : componentNamesOf(parts)
  return { names: names.flatMap((name) => [name, lowerFirst(name)]), namespace }
}

/** JAXB and others call the root of the class `Pet` so. */
const lowerFirst = (name: string): string => name.replace(/^./, (letter) => letter.toLowerCase())

const fits = ({ names, namespace }: Root, root: XmlElement): boolean =>
  (names.length === 0 || names.includes(root.name)) && (namespace ?? root.namespace) === root.namespace
