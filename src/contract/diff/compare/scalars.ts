import { lookUp } from '../../../core/text/words.ts'
import type { ChangeId } from '../change.ts'
import { fitsKeyword } from '../patterns/fits.ts'
import { inclusionOf, type Texts } from '../patterns/inclusion.ts'
import { accepts, isMultiple } from '../schema/accepts.ts'
import { countedValuesOf, type End, integerRangeOf, isInteger, isTighter, rangeOf } from '../schema/ranges.ts'
import { Schema } from '../schema/schema.ts'
import type { Shape } from '../schema/shape.ts'
import { type Comparer, type Difference, judged, type Result, wasAndIs } from './comparison.ts'

/** Whether every value of a shape keeps a rule. Undefined if that cannot be told. */
type Keeps<Rule> = (shape: Shape, rule: Rule) => boolean | undefined

/** For a format of text, those that take all of its values. */
const WIDER_FORMATS: Record<string, string[]> = {
  uri: ['uri-reference', 'iri', 'iri-reference'],
  'uri-reference': ['iri-reference'],
  iri: ['iri-reference'],
  email: ['idn-email'],
  hostname: ['idn-hostname'],
}
const LONGEST_PROVEN = 1000

/** Compares a keyword whose rules must all be kept, by whether each version's values keep the other's. */
function compareRules<Rule>(
  comparer: Comparer,
  [old, current]: [Shape, Shape],
  { id, keyword, of, keeps }: { id: ChangeId; keyword: string; of: (shape: Shape) => Rule[]; keeps: Keeps<Rule> },
): Difference[] {
  const [from, to] = [[...new Set(of(old))], [...new Set(of(current))]]
  const refuses = (rules: Rule[], shape: Shape): boolean | undefined => {
    const answers = rules.map((rule) => of(shape).includes(rule) || keeps(shape, rule))
    return answers.includes(false) || (answers.includes(undefined) ? undefined : false)
  }
  return judged(
    comparer,
    { narrows: refuses(to, old), widens: refuses(from, current) },
    id,
    wasAndIs(keyword, from, to),
  )
}

export function compareBounds(comparer: Comparer, old: Shape, current: Shape): Difference[] {
  return ([0, 1] as const).flatMap((end) => {
    const [from, to] = [rangeOf(old)[end], rangeOf(current)[end]]
    if (from.written?.keyword === to.written?.keyword && from.written?.shown === to.written?.shown) return []
    const effect = { narrows: cutsInto(to, old, end), widens: cutsInto(from, current, end) }
    return judged(comparer, effect, 'bound-changed', boundText(from, to))
  })
}

/** Whether a written bound refuses some value of a shape. */
function cutsInto({ written }: End, shape: Shape, end: 0 | 1): boolean {
  if (!written || !isTighter(written, rangeOf(shape)[end].real)) return false
  if (shape.all('pattern').length === 0 || shape.kind !== 'string' || written.shown > LONGEST_PROVEN) return true
  const lengths = end === 0 ? `${written.shown},` : `0,${written.shown}`
  return inclusionOf(textsOf(shape), `^[^]{${lengths}}$`) !== 'included'
}

function boundText({ written: from }: End, { written: to }: End): string {
  if (from && to && from.keyword !== to.keyword)
    return `: ${from.keyword} ${from.shown} is now ${to.keyword} ${to.shown}`
  return wasAndIs(String((from ?? to)?.keyword), from ? [from.shown] : [], to ? [to.shown] : [])
}

export function* compareNumbers(comparer: Comparer, old: Shape, current: Shape): Iterable<Difference> {
  const [wasWhole, isWhole] = [old, current].map((shape) => keepsStep(shape, 1))
  const [was, is] = [old, current].map((shape) => (shape.all('isInteger').length > 0 ? 'integer' : 'number'))
  const effect = { narrows: is === 'integer' && !wasWhole, widens: was === 'integer' && !isWhole }
  yield* judged(comparer, effect, 'type-changed', ` was ${was}, and is ${is}`)
  yield* compareRules(comparer, [old, current], {
    id: 'multiple-changed',
    keyword: 'multipleOf',
    of: (shape) => shape.all('multipleOf'),
    keeps: keepsStep,
  })
  yield* compareFormats(comparer, old, current, keepsNumberFormat)
}

const keepsStep = (shape: Shape, step: number): boolean =>
  [...shape.all('multipleOf'), ...(isInteger(shape) ? [1] : [])].some((own) => isMultiple(own, step)) ||
  (countedValuesOf(shape)?.every((value) => isMultiple(value, step)) ?? false)

function keepsNumberFormat(shape: Shape, format: string): boolean {
  // A number of JSON is read as a double unless something else is said.
  if (format === 'double') return true
  const range = integerRangeOf(format)
  if (!range) return hasNarrowerFormat(shape, format)
  const [lower, upper] = rangeOf(shape)
  const isWhole = keepsStep(shape, 1) || shape.all('format').some(integerRangeOf)
  return isWhole && lower.real.value >= range[0] && -upper.real.value <= range[1]
}

const compareFormats = (comparer: Comparer, old: Shape, current: Shape, keeps: Keeps<string>): Difference[] =>
  compareRules(comparer, [old, current], {
    id: 'format-changed',
    keyword: 'format',
    of: (shape) => shape.all('format'),
    keeps,
  })

const hasNarrowerFormat = (shape: Shape, format: string): boolean =>
  shape.all('format').some((own) => lookUp(WIDER_FORMATS, own)?.includes(format))

function keepsTextFormat(shape: Shape, format: string): boolean {
  if (format === 'float' || format === 'double') return true
  // Large integers are often sent as text.
  const range = integerRangeOf(format)
  const isWithin = (own: typeof range): boolean => Boolean(own && range && own[0] >= range[0] && own[1] <= range[1])
  return hasNarrowerFormat(shape, format) || shape.all('format').map(integerRangeOf).some(isWithin)
}

export function* compareTexts(comparer: Comparer, old: Shape, current: Shape): Iterable<Result> {
  yield* compareFormats(comparer, old, current, keepsTextFormat)
  yield* compareRules(comparer, [old, current], {
    id: 'pattern-changed',
    keyword: 'pattern',
    of: (shape) => shape.all('pattern'),
    keeps: keepsPattern,
  })
  for (const keyword of ['contentEncoding', 'contentMediaType'] as const) {
    const of = (shape: Shape): string[] => shape.all(keyword)
    yield* compareRules(comparer, [old, current], { id: 'format-changed', keyword, of, keeps: () => false })
  }
  const [from = [], to = []] = [old, current].map((shape) => shape.all('contentSchema'))
  if (from.length + to.length > 0) yield { to: comparer.values(Schema.allOf(from), Schema.allOf(to)), step: '' }
}

function textsOf(shape: Shape): Texts {
  const [lower, upper] = rangeOf(shape)
  return { patterns: shape.all('pattern'), least: lower.real.value, most: -upper.real.value }
}

function keepsPattern(shape: Shape, pattern: string): boolean | undefined {
  const inclusion = inclusionOf(textsOf(shape), pattern)
  if (inclusion === 'included') return true
  const isFree = shape.all('pattern').length + shape.all('format').length === 0
  if (inclusion === 'unknown') return isFree ? false : undefined
  const text = inclusion.counterexample
  return accepts(shape.schema, text) !== false && fitsKeyword('pattern', pattern, text) === false ? false : undefined
}
