// What the name of a field or a parameter says of it. A name only ever proposes: traffic has to bear it out.
import { wordsOf } from '../../../core/text/words.ts'
import { mayBeEnumValue } from '../../infer/shape.ts'
import { singular } from '../../values.ts'

/** The words of a name in the singular, with a blank between them. */
export const phraseOf = (name: string): string => wordsOf(name).map(singular).join(' ')

const test =
  (pattern: RegExp) =>
  (name: string): boolean =>
    pattern.test(phraseOf(name))

/** Its value says which kind of thing an object is, and so which fields it has. */
export const isKindName = (name: string): boolean =>
  mayBeEnumValue(name, 'a') || test(/(^| )(typename|object|category|method|plan|tier)$/)(name)

export const isStartName = test(
  /(^| )(created?|start(ed)?|begin|from|opened|placed|issued|ordered|joined|registered|departure|check ?in)( |$)/,
)

export const isEndName = test(
  /(^| )(updated?|modified|edited|end(ed)?|until|to|closed|finished|completed|(re)?solved|approved|confirmed|returned|last|shipped|delivered|paid|cancell?ed|deleted|expire|expiry|arrival|check ?out)( |$)/,
)

/** A thing has one of these or is of no use, so fewer samples will do. */
export const isEssentialName = test(
  /(^| )(id|uuid|sku|slug|code|key|name|username|title|email|url|href|status|state|type|kind|role|currency|at|date|price|quantity|qty)$/,
)

/** A thing that has an id is also known by this. */
export const isIdentifyingName = test(/^(id|uuid|number|login|user ?name|handle|slug|sku|name)$/)

/** What has one of these hardly ever has it blank, though it names no one thing. */
export const isLabelName = test(/^(title|currency( code)?)$/)

/** A thing's number within its container, which a path may have in the place of its id. */
export const isSerialName = test(/^(number|num|no|iid|index)$/)

/** People leave these empty now and then, so it takes more samples. */
export const isRemarkName = test(
  /(^| )(note|comment|remark|description|bio|summary|message|reason|middle name|line 2)$/,
)

/** A number that is above zero by its meaning. */
export const isMeasureName = test(
  /(^| )(id|price|quantity|qty|weight|width|height|length|subtotal|total|amount|cent|year|age)$/,
)

/** A number that may well be zero or less some day, however far from it traffic has stayed. */
export const mayReachZero = test(
  /(^| )(lat|latitude|lng|lon|longitude|x|y|z|balance|delta|change|offset|temp|temperature|stock|remaining|left|available|discount|took|elapsed|latency|uptime|index|skip)( |$)/,
)

/** It may be below zero, but is exactly zero only where it was lost. */
export const isCoordinateName = test(/(^| )(lat|latitude|lng|lon|longitude)$/)

/** Of an answer that has a list: how many items or pages there are. */
export const isTotalName = test(/(^| )(total|count|page|size|found|hit|result|element|item|record)$/)

/** It tells whether the list goes on, which depends on how much data there is. */
export const isOnwardName = test(/(^| )(next|prev|previous|cursor|more|continuation|marker|after|before)( |$)/)

/** What a parameter does to a list. All that is not known to do something else picks some of its items. */
export type Role = 'limit' | 'page' | 'sort' | 'view' | 'search' | 'least' | 'most' | 'not' | 'filter'

const ROLES: [Role, RegExp][] = [
  [
    'limit',
    /^(limit|first|last|top|take|count|size|row|n|end|(page|batch) ?(size|limit)|.*per ?page|max ?(result|item|record|key|count))$/,
  ],
  ['page', /^(page( (number|no|num|index|offset))?|offset|skip|start( index)?)$/],
  [
    'sort',
    /^(sort|order|ordering|direction|dir|desc|descending|asc|ascending|reverse)( ?(by|order|dir|direction|field|key))*$/,
  ],
  ['view', /^(embed|expand|include|field|select|with|populate|view|format|lang|locale|pretty|read mask)( |$)/],
  ['search', /^(q|query|search|term|keyword|text)$|(^| )(like|i?contain|search|prefix)( |$)/],
  ['least', /(^| )(gte?|ge|min|minimum|from|since|after|start|above)( |$)/],
  ['most', /(^| )(lte?|le|max|maximum|to|until|before|end|below)( |$)/],
  ['not', /(^| )(ne|neq|not|exclude|except)( |$)/],
]

/** `size=large` is no limit and `start=2024-05-01` no page, so a name has one role for a small whole number and one for all else. */
export function rolesOf(name: string): { ofCount: Role; ofOther: Role } {
  const roles = ROLES.filter(([, pattern]) => pattern.test(phraseOf(name))).map(([role]) => role)
  return {
    ofCount: roles[0] ?? 'filter',
    ofOther: roles.find((role) => role !== 'limit' && role !== 'page') ?? 'filter',
  }
}

/** Words that say how a parameter compares, and not with what. */
const FILLERS =
  /^(gte?|ge|lte?|le|min|minimum|max|maximum|from|to|since|until|after|before|above|below|ne|neq|not|exclude|except|like|i?contain|search|prefix|eq|filter|where|by|at|is|asc|desc)$/

const nounsOf = (name: string): string[] =>
  phraseOf(name)
    .split(' ')
    .filter((word) => word !== '' && !FILLERS.test(word))

/**
 * How well a parameter's name fits a field's, from 0 for not at all to 3 for the same words. `steps` lead to the field, so
 * that `author_id` fits `author.id`, and `userId` fits the `id` of a user less well than it does a field `userId`.
 */
export function fitOf(name: string, steps: readonly string[]): number {
  const asked = nounsOf(name).join(' ')
  if (asked === '') return name !== '' && name === steps.at(-1) ? 3 : 0
  const tails = [1, 2, 3].map((count) => nounsOf(steps.slice(-count).join(' ')).join(' '))
  if (tails.includes(asked)) return 3
  if (tails.some((tail) => tail.startsWith(`${asked} `))) return 2
  return tails[0] && asked.endsWith(` ${tails[0]}`) ? 1 : 0
}
