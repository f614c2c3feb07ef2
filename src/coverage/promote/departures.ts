// The ways in which an answer is not what its case allows, each with the trait by which traffic's history knows it.
import { entryOf, groupBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Json, JsonPath } from '../../core/json/json.ts'
import { fieldNameOf, formatJsonPath } from '../../core/json/pointer.ts'
import type { Exchange } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { withoutPositions } from '../../openapi/check.ts'
import { type Finding, responseFindings } from '../../openapi/findings.ts'
import { isLearntFailure } from '../../runner/checks/learnt.ts'
import { bodyOf } from '../../traffic/expectations/answer/body.ts'
import { nodesOf } from '../../traffic/expectations/answer/values.ts'
import { isBlank, type Trait, traitAt } from '../../traffic/history/traits.ts'
import type { SurveyedOperation } from '../survey.ts'
import { lineAt } from './case-text.ts'
import type { Failing } from './failing.ts'

export interface Departure extends Partial<Pick<Finding, 'keyword' | 'actual'>> {
  /** Such as `$.items[*].price is missing`. */
  told: string
  /** Undefined where more is wrong than that too little was seen. */
  trait: Trait | undefined
  /** Where in the body it is, each time. */
  paths: JsonPath[]
  /** It breaks a learnt assert, and not the schema. */
  isLearnt?: boolean
}

/** What a schema can have missed by seeing too little. Another type altogether is never that. */
const isVariation = ({ keyword, part, expected = '', actual = '' }: Finding): boolean =>
  part === 'body' &&
  (/^(required|enum|format)$/.test(keyword) ||
    (keyword === 'type' && (actual === 'null' || (expected.includes('integer') && /^(float|number) /.test(actual)))))

const inAnyItem = (path: JsonPath): string => formatJsonPath(path).replace(/\[\d+\]/g, '[*]')

function describe({ keyword, part, name, path = [], place: own, problem, actual }: Finding): string {
  const inBody = own === undefined ? inAnyItem(path) : withoutPositions(own)
  const place = part === 'body' ? inBody : `the ${part}${name ? ` ${name}` : ''}`
  return `${place} ${problem}${/^(enum|media-type)$/.test(keyword) || actual === 'null' ? ` (${actual})` : ''}`
}

export const findingsOf = (api: OpenApi | undefined, subject: SurveyedOperation, exchange: Exchange): Finding[] => {
  const declared = api?.operations.find(({ name }) => name === subject.declared?.name)
  const findings = api && declared ? responseFindings(api, declared, exchange.request, exchange.response) : []
  return findings.filter(({ keyword }) => keyword !== 'added')
}

function gathered(departures: Departure[]): Departure[] {
  const keyOf = ({ told, trait }: Departure): string => `${told} ${trait?.id}`
  return Array.from(groupBy(departures, keyOf).values(), (alike) => ({
    ...(alike[0] as Departure),
    paths: alike.flatMap(({ paths }) => paths),
  }))
}

export function schemaDepartures(
  api: OpenApi | undefined,
  { subject, exchange }: Pick<Failing, 'subject' | 'exchange'>,
): Departure[] {
  const root = bodyOf(exchange.response)?.root
  const departureOf = (finding: Finding): Departure => {
    const { path = [] } = finding
    const trait = root !== undefined && isVariation(finding) ? traitAt(root, path) : undefined
    return { told: describe(finding), trait, paths: [path], keyword: finding.keyword, actual: finding.actual }
  }
  return gathered(findingsOf(api, subject, exchange).map(departureOf))
}

/**
 * Why learnt asserts fail, as far as that can be too narrow a view: a field that one names was there in the former
 * answer, and now is missing or blank.
 */
export function learntDepartures(failing: Failing): Departure[] {
  const problems = failing.problems.filter(isLearntFailure)
  if (problems.length === 0) return []
  const former = failing.former()
  const root = bodyOf(failing.exchange.response)?.root
  const lost = root === undefined || former === undefined ? [] : lossesOf(former, root)
  const departuresOf = (problem: Diagnostic): Departure[] => {
    const assert = lineAt(problem).trim()
    const named = lost.filter(({ paths: [path = []] }) => isAbout(assert, fieldNameOf(path)))
    return named.length > 0 ? named : [{ told: `${assert} fails`, trait: undefined, paths: [], isLearnt: true }]
  }
  return gathered(problems.flatMap(departuresOf))
}

const isAbout = (assert: string, name: string): boolean =>
  name === ''
    ? /"\$(\[(0|\*)\])?"/.test(assert)
    : new RegExp(`[./'@]${escapeRegExp(name)}(?![\\w-])`).test(assert.replace(/^\w+ /, ''))

/** The places that had something in one answer, and have nothing in the other. An item of a list stands for any. */
function lossesOf(former: Json, root: Json): Departure[] {
  const filled = [...nodesOf(former)].filter(([value]) => !isBlank(value)).map(([, path]) => path)
  const places = new Set(filled.map(inAnyItem))
  const namesIn = (holder: JsonPath): string[] =>
    filled.flatMap((path) =>
      path.length > 0 && inAnyItem(path.slice(0, -1)) === inAnyItem(holder) ? String(path.at(-1)) : [],
    )
  const loss = (path: JsonPath, how: string): Departure => ({
    told: `${inAnyItem(path)} is ${how}`,
    trait: traitAt(root, path),
    paths: [path],
    isLearnt: true,
  })
  const names = new Map<string, Set<string>>()
  return [...nodesOf(root)].flatMap(([value, path]) => {
    if (isBlank(value)) return places.has(inAnyItem(path)) ? loss(path, value === null ? 'null' : 'empty') : []
    if (!(value instanceof Map)) return []
    const known = entryOf(names, inAnyItem(path), () => new Set(namesIn(path)))
    return [...known].filter((name) => !value.has(name)).map((name) => loss([...path, name], 'missing'))
  })
}
