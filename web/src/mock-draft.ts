import { groupBy } from '../../src/core/collections.ts'
import { type Json, type JsonObject, type JsonPath, scalarText, stringifyJson } from '../../src/core/json/json.ts'
import { valueAt } from '../../src/core/json/pointer.ts'
import type { Pair } from '../../src/core/url/url.ts'

/** A copy with one value set, or with undefined removed. All else stays as it was written. */
export function withValue(
  root: Json | undefined,
  [step, ...rest]: JsonPath,
  value: Json | undefined,
): Json | undefined {
  if (step === undefined) return value
  const inner = withValue(valueAt(root, [step]), rest, value)
  if (Array.isArray(root))
    return inner === undefined ? root.toSpliced(Number(step), 1) : root.toSpliced(Number(step), 1, inner)
  const copy: JsonObject = new Map(root instanceof Map ? root : [])
  if (inner === undefined) copy.delete(String(step))
  else copy.set(String(step), inner)
  return copy
}

export const textAt = (root: Json | undefined, path: JsonPath): string => {
  const value = valueAt(root, path)
  return value === undefined ? '' : scalarText(value)
}

/** A list is a name that repeats. */
export const pairsOf = (map: Json | undefined): Pair[] =>
  [...(map instanceof Map ? map : [])].flatMap(([name, values]) =>
    [values].flat().map((value): Pair => [name, scalarText(value)]),
  )

/** Values that were not touched keep their type, as does a null that says "absent". */
export function fromPairs(pairs: Pair[], old: Json | undefined): Json | undefined {
  const members = Array.from(
    groupBy(pairs, ([name]) => name),
    ([name, group]): [string, Json] => {
      const [values, before] = [group.map(([, value]) => value), valueAt(old, [name])]
      const isSame = before !== undefined && [before].flat().map(scalarText).join('\n') === values.join('\n')
      return [name, isSame ? before : values.length > 1 ? values : (values[0] as string)]
    },
  )
  return members.length > 0 ? new Map(members) : undefined
}

export interface TrialRequest {
  method: string
  url: string
  headers: Record<string, string>
  body: string
  grpc: boolean
}

/** A request that the mock should match, as far as its pattern says what that is. */
export function requestFor(mock: Json): TrialRequest {
  const request = valueAt(mock, ['request'])
  const filled = (text: string): string => text.replaceAll('{{any}}', 'any')
  const [grpc, json] = [textAt(request, ['grpc']), valueAt(request, ['json'])]
  const [query, form] = ['query', 'form'].map((part) =>
    String(new URLSearchParams(pairsOf(valueAt(request, [part])).map(([name, value]) => [name, filled(value)]))),
  )
  const path = grpc
    ? `/${grpc}`
    : filled(textAt(request, ['path']) || textAt(mock, ['resource', 'path']) || '/').replace(/\{[^}]*\}/g, '1')
  const body = json === undefined ? form || textAt(request, ['text']) : stringifyJson(json)
  const type = json === undefined ? form && 'application/x-www-form-urlencoded' : 'application/json'
  const headers = {
    ...(type && { 'Content-Type': type }),
    ...Object.fromEntries(pairsOf(valueAt(request, ['headers'])).map(([name, value]) => [name, filled(value)])),
  }
  const method = textAt(request, ['method']).toUpperCase() || (body || grpc ? 'POST' : 'GET')
  return {
    method,
    url: query ? `${path}?${query}` : path,
    headers,
    body: filled(body) || (grpc && '{}'),
    grpc: grpc !== '',
  }
}

/** `GET /orders/{id}`, or a gRPC method. */
export function addressOf(mock: Json): string {
  const part = (key: string): string => textAt(mock, ['request', key])
  const resource = textAt(mock, ['resource', 'path'])
  return (
    part('grpc') ||
    `${resource ? 'CRUD' : part('method').toUpperCase() || 'ANY'} ${resource || part('path') || part('pathRegex') || '*'}`
  )
}
