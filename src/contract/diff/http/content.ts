import { essenceOf, isJsonType } from '../../../core/message/media-type.ts'
import type { Node } from '../../../openapi/document.ts'
import type { Media } from '../../../openapi/operation.ts'
import { wasAndIs } from '../compare/comparison.ts'
import { ANYTHING, Schema } from '../schema/schema.ts'
import { kindsIn, ofKind } from '../schema/shape.ts'
import { compareEncodings } from './encodings.ts'
import type { PartDiff } from './part.ts'
import type { DocumentVersion } from './version.ts'

/** The bodies of a request or response. `node` is where they are written. */
export interface Content {
  content: Media[]
  node: Node
}

interface Body {
  media: Media
  owner: Node
  /** With its parameters, such as a version, but not its charset. */
  type: string
}

function bodiesOf({ document }: DocumentVersion, { content, node }: Content): Body[] {
  const written = Object.keys(document.follow(node.content))
  return content.map((media, index) => {
    const parameters = (written[index] ?? '').toLowerCase().replace(/[\s"]/g, '').split(';').slice(1)
    const telling = parameters.filter((parameter) => !/^(charset|boundary|q)=|^$/.test(parameter))
    return { media, owner: node, type: [media.type, ...telling.sort()].join(';') }
  })
}

/** The most exact of the bodies whose type takes in another. */
function bodyFor(bodies: Body[], type: string): Body | undefined {
  const essence = essenceOf(type)
  const wider = [type, essence, essence.replace(/^([^/]*)\/.*\+/, '$1/*+'), essence.replace(/\/.*/, '/*'), '*/*']
  return wider.flatMap((key) => bodies.filter((body) => body.type === key))[0]
}

export function compareContent(diff: PartDiff, old: Content, current: Content): void {
  const [olds, currents] = [bodiesOf(diff.before, old), bodiesOf(diff.after, current)]
  const kept = new Set<Body>()
  const compare = (from: Body, to: Body): void => {
    kept.add(to)
    compareBodies(diff, from, to)
  }
  for (const body of olds) {
    const successor = bodyFor(currents, body.type)
    const narrower = currents.filter((each) => each !== successor && bodyFor(olds, each.type) === body)
    for (const each of successor ? [successor, ...narrower] : narrower) compare(body, each)
    if (successor || (narrower.length > 0 && !diff.comparer.oldSends)) continue
    const alike = currents.find((each) => isJsonType(each.type) && isJsonType(body.type) && !bodyFor(olds, each.type))
    noteRemoved(diff, body, alike)
    if (alike) compare(body, alike)
  }
  for (const body of currents)
    if (!kept.has(body)) diff.note('media-type-added', 'compatible', `the ${body.type} body was added`)
}

function noteRemoved(diff: PartDiff, { type }: Body, alike: Body | undefined): void {
  // Many clients and services read any kind of JSON, and some do not.
  if (alike) diff.note('media-type-removed', 'undecided', `the ${type} body is now ${alike.type}`)
  else diff.note('media-type-removed', 'breaking', `the ${type} body was removed`)
}

function compareBodies(diff: PartDiff, old: Body, current: Body): void {
  const types = [old, current].map(({ media }) => media.type)
  const reading = { hides: diff.hides, isXml: types.some((type) => /[/+]xml$/.test(type)) }
  const isStream = [old, current].some(({ media }) => media.itemSchema)
  const read = (version: DocumentVersion, { media, owner }: Body): Schema | undefined => {
    const written = media.node.schema === false ? false : media.schema
    const whole = written === undefined ? undefined : version.schemaOf(written, owner, reading)
    return isStream ? asList(whole, media.itemSchema && version.schemaOf(media.itemSchema, owner, reading)) : whole
  }
  const [from, to] = [read(diff.before, old), read(diff.after, current)]
  const isRaw = !types.some((type) => isJsonType(type) || /xml$|form|^multipart/.test(type))
  const [oldWhole, whole] = [from ?? unsaid(to, isRaw), to ?? unsaid(from, isRaw)]
  diff.gather(diff.comparer.values(oldWhole, whole), 'body $')
  if (reading.isXml) compareRootNames(diff, oldWhole, whole)
  compareEncodings(diff, { node: old.media.node, schema: oldWhole }, { node: current.media.node, schema: whole })
}

/** A stream as the list of its items. Its `schema` may be that of the list or of one item, or only call it a text. */
function asList(whole: Schema = ANYTHING, item: Schema | undefined): Schema {
  const kinds = kindsIn(whole.closure).join()
  if (kinds === 'array') return Schema.allOf([whole, listHolding(item ?? ANYTHING)])
  return listHolding(item ?? (kinds === 'string' ? ANYTHING : whole))
}

const listHolding = (items: Schema): Schema => new Schema({ kinds: ['array'], items })

const BYTES = new Schema({ kinds: ['string'], format: 'binary' })

/** What no schema means. A file or a text is a string, whether or not that is said. */
function unsaid(other: Schema | undefined, isRaw: boolean): Schema {
  if (!isRaw || !other || kindsIn(other.closure).join() !== 'string') return ANYTHING
  return other.closure.some(({ rules }) => rules.format === 'binary') ? BYTES : ofKind('string')
}

/** Without an `xml.name`, the root element is called what the component is. */
function compareRootNames(diff: PartDiff, old: Schema, current: Schema): void {
  const isNamed = [old, current].some(({ closure }) => closure.some(({ rules }) => rules.xml?.name))
  const [from, to] = [old, current].map(({ resolved: { home } }) => (home?.isWhole ? home.name : undefined))
  if (!isNamed && from && to && from !== to)
    diff.note('xml-changed', 'breaking', `body $${wasAndIs('XML name', [from], [to])}`)
}
