import { type Json, type JsonObject, type JsonPath, jsonEquals, stringifyJson } from '../../core/json/json.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'

/** One place where two JSON values differ. A side that has nothing there is undefined. */
interface JsonDifference {
  path: JsonPath
  expected: Json | undefined
  actual: Json | undefined
}

export interface MatchRules {
  /** Objects may have no keys beyond the expected ones. */
  exact?: boolean
  anyOrder?: boolean
  /** Whether expected strings may hold `{{any}}`. */
  wildcards?: boolean
}

/** Objects match as subsets and arrays item by item, unless the rules say otherwise. */
export function jsonMatches(expected: Json, actual: Json | undefined, rules: MatchRules): boolean {
  if (expected instanceof Map) return actual instanceof Map && objectMatches(expected, actual, rules)
  if (Array.isArray(expected)) return Array.isArray(actual) && listMatches(expected, actual, rules)
  if (!rules.wildcards || typeof expected !== 'string') return jsonEquals(expected, actual)
  return expected === ANY ? actual !== undefined : typeof actual === 'string' && textMatches(expected, actual)
}

function objectMatches(expected: JsonObject, actual: JsonObject, rules: MatchRules): boolean {
  if (rules.exact && actual.size !== expected.size) return false
  for (const [key, item] of expected) if (!jsonMatches(item, actual.get(key), rules)) return false
  return true
}

function listMatches(expected: Json[], actual: Json[], rules: MatchRules): boolean {
  if (actual.length !== expected.length) return false
  if (expected.every((item, index) => jsonMatches(item, actual[index], rules))) return true
  return rules.anyOrder === true && canPair(expected, actual, rules)
}

/** In a request pattern this stands for any value, or for any part of a text. */
export const ANY = '{{any}}'

export function textMatches(expected: string, actual: string): boolean {
  if (!expected.includes(ANY)) return expected === actual
  const [first = '', ...pieces] = expected.split(ANY)
  const last = pieces.pop() ?? ''
  let at = first.length
  for (const piece of pieces) {
    at = actual.indexOf(piece, at)
    if (at < 0) return false
    at += piece.length
  }
  return actual.startsWith(first) && actual.endsWith(last) && at <= actual.length - last.length
}

/** Gives each expected item an actual one of its own. A greedy choice could take the only partner of a later item. */
function canPair(expected: Json[], actual: Json[], rules: MatchRules): boolean {
  const owners = new Map<number, Json>()
  const assign = (item: Json, tried: Set<number>): boolean => {
    const free = actual.findIndex((candidate, index) => !owners.has(index) && jsonMatches(item, candidate, rules))
    const index =
      free >= 0
        ? free
        : actual.findIndex((candidate, taken) => {
            if (tried.has(taken) || !jsonMatches(item, candidate, rules)) return false
            return assign(owners.get(taken) as Json, tried.add(taken))
          })
    if (index >= 0) owners.set(index, item)
    return index >= 0
  }
  return expected.every((item) => assign(item, new Set()))
}

/** Why `jsonMatches` says no, as deep as the cause goes. */
export function jsonDifferences(
  expected: Json,
  actual: Json | undefined,
  rules: MatchRules,
  path: JsonPath = [],
): JsonDifference[] {
  const comparable =
    (expected instanceof Map && actual instanceof Map) ||
    (Array.isArray(expected) && Array.isArray(actual) && !rules.anyOrder)
  if (!comparable) return jsonMatches(expected, actual, rules) ? [] : [{ path, expected, actual }]
  const remaining = new Map<string | number, Json>(actual.entries())
  const differences = [...expected.entries()].flatMap(([step, item]) => {
    const counterpart = remaining.get(step)
    remaining.delete(step)
    return jsonDifferences(item, counterpart, rules, [...path, step])
  })
  if (!rules.exact && expected instanceof Map) return differences
  return [
    ...differences,
    ...Array.from(remaining, ([step, item]) => ({ path: [...path, step], expected: undefined, actual: item })),
  ]
}

export const showJson = (value: Json | undefined): string => (value === undefined ? 'nothing' : stringifyJson(value))

export const describeDifference = ({ path, expected, actual }: JsonDifference): string =>
  `${formatJsonPath(path)}: expected ${showJson(expected)}, got ${showJson(actual)}`
