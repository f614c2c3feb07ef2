import { essenceOf } from '../../../core/message/media-type.ts'
import { lookUp } from '../../../core/text/words.ts'
import type { Node } from '../../../openapi/document.ts'
import { type Verdict, verdictOf } from '../change.ts'
import { turned, wasAndIs } from '../compare/comparison.ts'
import type { PartDiff } from './part.ts'
import type { DocumentVersion } from './version.ts'

const ENCODING_KEYS = ['contentType', 'style', 'explode', 'allowReserved']

/** How the fields of a form are written. */
export function compareEncodings(diff: PartDiff, old: Node, current: Node): void {
  const [olds, currents] = [diff.before.document.follow(old.encoding), diff.after.document.follow(current.encoding)]
  const fieldsOf = (version: DocumentVersion, { schema }: Node): Set<string> => {
    const { closure } = version.schemaOf(schema, {}, { hides: diff.hides, isXml: false })
    return new Set(closure.flatMap(({ rules }) => [...(rules.properties?.keys() ?? [])]))
  }
  const names = new Set([...Object.keys(olds), ...Object.keys(currents)])
  if (names.size === 0) return
  const [oldFields, fields] = [fieldsOf(diff.before, old), fieldsOf(diff.after, current)]
  for (const name of names) {
    // A field that came or went is reported as that.
    if (oldFields.has(name) !== fields.has(name)) continue
    const [from, to] = [encodingOf(olds, name), encodingOf(currents, name)]
    for (const key of ENCODING_KEYS.filter((each) => from[each] !== to[each])) {
      const [sent, received] = turned(diff.comparer, from[key], to[key])
      const text = `body field ${name}${wasAndIs(key, [from[key] ?? []].flat(), [to[key] ?? []].flat())}`
      diff.note('style-changed', encodingVerdict(key, sent, received), text)
    }
  }
}

function encodingOf(encodings: Node, name: string): Node {
  const {
    contentType,
    style = 'form',
    explode = style === 'form',
    allowReserved = false,
  } = (lookUp(encodings, name) ?? {}) as Node
  return { contentType, style, explode: style === 'deepObject' || explode, allowReserved }
}

function encodingVerdict(key: string, sent: unknown, received: unknown): Verdict {
  if (key === 'allowReserved') return verdictOf(sent === true)
  if (key !== 'contentType') return 'breaking'
  if (sent === undefined || received === undefined) return 'undecided'
  const taken = String(received).split(',').map(essenceOf)
  const isTaken = (type: string): boolean =>
    [type, type.replace(/\/.*/, '/*'), '*/*'].some((each) => taken.includes(each))
  return verdictOf(!String(sent).split(',').map(essenceOf).every(isTaken))
}
