import { essenceOf } from '../../../core/message/media-type.ts'
import type { Node } from '../../../openapi/document.ts'
import { type Verdict, verdictOf } from '../change.ts'
import { turned, wasAndIs } from '../compare/comparison.ts'
import { fieldsOf } from '../schema/fields.ts'
import { anyOf, type Schema } from '../schema/schema.ts'
import { variantsOf } from '../schema/variants.ts'
import type { PartDiff } from './part.ts'
import { type Style, styleChange } from './styles.ts'

/** A Media Type Object, and its schema. */
interface Form {
  node: Node
  schema: Schema
}

/** Compares how the fields of a form are written. */
export function compareEncodings(diff: PartDiff, old: Form, current: Form): void {
  const olds = new Map(diff.before.document.entriesOf(old.node.encoding))
  const currents = new Map(diff.after.document.entriesOf(current.node.encoding))
  for (const name of new Set([...olds.keys(), ...currents.keys()])) {
    const [from, to] = [olds.get(name) ?? {}, currents.get(name) ?? {}]
    if (JSON.stringify(from) === JSON.stringify(to)) continue
    const [sent, received] = turned(diff.comparer, schemasOfField(old, name), schemasOfField(current, name))
    // A field that came or went is reported as that.
    if (sent.length > 0 && received.length > 0) compareEncoding(diff, `body field ${name}`, [from, to], anyOf(sent))
  }
}

function schemasOfField({ schema }: Form, name: string): Schema[] {
  const objects = variantsOf(schema)?.filter(({ shape }) => shape.kind === 'object') ?? []
  return objects.filter(({ shape }) => fieldsOf(shape).described.has(name)).map(({ shape }) => shape.field(name))
}

const styleIn = ({ style = 'form', explode = style === 'form' }: Node): Style => ({
  style: String(style),
  explode: explode === true,
})

function compareEncoding(diff: PartDiff, place: string, [old, current]: [Node, Node], schema: Schema): void {
  const [sent, received] = turned(diff.comparer, old, current)
  const change = styleChange(styleIn(old), styleIn(current), schema)
  if (change) diff.note('style-changed', 'breaking', `${place} ${change}`)
  if (sent.allowReserved === true && received.allowReserved !== true)
    diff.note('style-changed', 'breaking', `${place}: allowReserved is now ${current.allowReserved === true}`)
  const [from, to] = [typesIn(old), typesIn(current)]
  if (from.join() !== to.join())
    diff.note(
      'style-changed',
      verdictOnTypes(...turned(diff.comparer, from, to)),
      place + wasAndIs('contentType', from, to),
    )
}

const typesIn = ({ contentType }: Node): string[] =>
  contentType ? String(contentType).split(',').map(essenceOf).sort() : []

function verdictOnTypes(sent: string[], taken: string[]): Verdict {
  // Without a type, a part has the usual one for its value, which a service may or may not insist on.
  if (sent.length === 0 || taken.length === 0) return 'undecided'
  const isTaken = (type: string): boolean =>
    [type, type.replace(/\/.*/, '/*'), '*/*'].some((each) => taken.includes(each))
  return verdictOf(!sent.every(isTaken))
}
