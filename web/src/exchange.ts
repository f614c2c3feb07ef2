import type { DiagnosticJson } from '../../src/core/diagnostics/format.ts'
import { fromPlain, type Json, type JsonObject, mapScalars, stringifyJson, toPlain } from '../../src/core/json/json.ts'
import { valueAt } from '../../src/core/json/pointer.ts'

export interface Content {
  headers: Record<string, string | string[]>
  json?: Json
  text?: string
  base64?: string
}

/** An entry of the journal. */
export interface Exchange {
  id: string
  time: string
  protocol: 'http' | 'grpc'
  outcome: string
  service?: string
  envelope?: string
  mock?: { id: string; name: string }
  request: Content & { method: string; path: string; url: string; query: Record<string, string | string[]> }
  response: Content & { status: number | string; fault?: string }
  closest?: { id: string; mock: string; differences: { field: string; expected: string; actual: string }[] }[]
  violations: DiagnosticJson[]
  problem?: DiagnosticJson
}

/** Plain values, but for the bodies, whose numbers keep their digits. */
export function exchangeOf(json: Json): Exchange {
  const exchange = toPlain(json) as Exchange
  for (const side of ['request', 'response'] as const) exchange[side].json = valueAt(json, [side, 'json'])
  return exchange
}

export const isViolating = ({ violations }: Exchange): boolean =>
  violations.some(({ severity }) => severity === 'error')

export function bodyOf({ json, text, base64 }: Content): string {
  if (json !== undefined) return stringifyJson(json, 2)
  return text ?? (base64 ? `(${atob(base64).length} bytes that are not text)` : '')
}

/** A mock for the same request. What the journal has hidden may be anything. A real service's answer is kept. */
export function mockFor({ protocol, outcome, request, response }: Exchange): JsonObject {
  const open = (value: unknown): Json =>
    mapScalars(fromPlain(value), (each) => (typeof each === 'string' ? each.replaceAll('***', '{{any}}') : each))
  const json = request.json instanceof Map || Array.isArray(request.json) ? open(request.json) : undefined
  const query = Object.keys(request.query).length > 0 ? open(request.query) : undefined
  const isReal = outcome === 'proxied'
  const body = isReal && response.json === undefined ? { text: response.text } : { json: isReal ? response.json : {} }
  // Text that came from traffic is never evaluated.
  const template = isReal && bodyOf(response).includes('{{') ? false : undefined
  const path = request.path.replace(/[{}]/g, encodeURIComponent).replaceAll('***', '{hidden}')
  return fromPlain({
    request:
      protocol === 'grpc' ? { grpc: request.path.slice(1), json } : { method: request.method, path, query, json },
    response: { status: isReal ? response.status : protocol === 'http' ? 200 : undefined, ...body, template },
  }) as JsonObject
}
