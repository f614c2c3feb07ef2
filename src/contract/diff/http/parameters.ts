import type { Segment } from '../../../core/url/path-template.ts'
import type { Parameter } from '../../../openapi/operation.ts'
import { verdictOf } from '../change.ts'
import { type Comparer, Comparison, type Difference, isLink, turned } from '../compare/comparison.ts'
import { rangeOf } from '../schema/ranges.ts'
import { KINDS, type Kind, type Schema } from '../schema/schema.ts'
import { variantsOf, wholeKindsOf } from '../schema/variants.ts'
import type { PartDiff } from './part.ts'
import { kindsOf, styleChange } from './styles.ts'

/** Path parameters go by their position, and headers by their name in any case. */
export function keyed(parameters: Parameter[], path: Segment[] = []): Map<string, Parameter> {
  const names = path.flatMap((segment) => segment.names)
  const keyOf = ({ in: place, name }: Parameter): string => {
    if (place === 'path') return `path ${names.indexOf(name)}`
    return `${place} ${place === 'header' ? name.toLowerCase() : name}`
  }
  return new Map(parameters.map((parameter) => [keyOf(parameter), parameter]))
}

const labelOf = ({ in: place, name }: Parameter): string => `${place} ${name}`

/** Compares the parameters of a request, or the headers of a response. */
export function compareParameters(
  diff: PartDiff,
  olds: Map<string, Parameter>,
  currents: Map<string, Parameter>,
): void {
  const { oldSends } = diff.comparer
  for (const [key, old] of olds) {
    const current = currents.get(key)
    // Like a field, a header that was optional may still be read: few documents mark even Location as required.
    const breaks = old.in !== 'path'
    if (current) compareParameter(diff, old, current)
    else diff.note('parameter-removed', verdictOf(breaks), `${labelOf(old)} was removed`, old.name)
  }
  for (const [key, current] of currents) {
    if (olds.has(key)) continue
    const text = `${labelOf(current)} was added${current.required ? ', and is required' : ''}`
    diff.note('parameter-added', verdictOf(oldSends && current.required && current.in !== 'path'), text)
    // A path always had the value, so only its rules are new.
    if (current.in === 'path') compareSchemas(diff, { ...current, schema: { type: 'string' } }, current)
  }
}

function compareParameter(diff: PartDiff, old: Parameter, current: Parameter): void {
  const place = labelOf(old)
  const [sent, received] = turned(diff.comparer, old, current)
  if (old.required !== current.required)
    diff.note(
      'parameter-required',
      verdictOf(received.required),
      `${place} is now ${current.required ? 'required' : 'optional'}`,
    )
  for (const flag of ['allowEmptyValue', 'allowReserved']) {
    if (sent.node[flag] === true && received.node[flag] !== true)
      diff.note('style-changed', 'breaking', `${place}: ${flag} is now ${current.node[flag] === true}`)
  }
  const change = styleChange(old, current, compareSchemas(diff, old, current))
  if (change) diff.note('style-changed', 'breaking', `${place} ${change}`)
}

/** Gives the schema of what is sent. */
function compareSchemas(diff: PartDiff, old: Parameter, current: Parameter): Schema {
  const { before, after, comparer } = diff
  const reading = { hides: diff.hides, isXml: false }
  const [from, to] = [
    before.schemaOf(old.schema, old.node, reading),
    after.schemaOf(current.schema, current.node, reading),
  ]
  const isJson = old.style === 'json' || current.style === 'json'
  const [, received] = turned(comparer, old, current)
  diff.gather(isJson ? comparer.values(from, to) : compareAsText(comparer, from, to, received), labelOf(old))
  return comparer.oldSends ? from : to
}

const isComposite = (kind: Kind): boolean => kind === 'array' || kind === 'object'

/** On the wire a number is also a text, and one value is also a list of one. */
function compareAsText(comparer: Comparer, old: Schema, current: Schema, receiver?: Parameter): Comparison {
  const asValues = comparer.values(old, current)
  const retyping = asValues.results.find(
    (result): result is Difference => !isLink(result) && result.id === 'type-changed',
  )
  if (retyping?.verdict !== 'breaking') return asValues
  const [sent, received] = turned(comparer, old, current)
  const harmless: Difference = { ...retyping, verdict: 'compatible' }
  const kinds = kindsOf(sent)
  const isUntyped = KINDS.every((kind) => kinds.includes(kind))
  if (!isUntyped && kinds.some(isComposite)) return asValues
  if (wholeKindsOf(received).includes('string')) return new Comparison(() => [harmless], asValues.home)
  const [list, ...others] = variantsOf(received)?.map(({ shape }) => shape) ?? []
  const isNeverSplit = receiver && ((receiver.style === 'form' && receiver.explode) || !kinds.includes('string'))
  if (list?.kind !== 'array' || others.length > 0 || !isNeverSplit || list.all('contains').length > 0) return asValues
  if (rangeOf(list)[0].real.value > 1) return asValues
  const asItem = { to: compareAsText(comparer, ...turned(comparer, sent, list.item(0))), step: '' }
  return new Comparison(() => [harmless, asItem], asValues.home)
}
