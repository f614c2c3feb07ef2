import type { Context } from 'hono'
import { causeOf, EXIT, Failure, firstDiagnosticOf } from '../../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../../core/diagnostics/format.ts'
import { fromPlain, type Json, stringifyJson, toPlain } from '../../core/json/json.ts'
import { problemResponse } from '../../core/message/problem.ts'
import type { Role } from '../access.ts'

/** What a route is given. `json` is the body, which fits the hub's OpenAPI document. */
export interface Api {
  Variables: { role: Role; bytes: Buffer; json: Json | undefined }
}

export const bodyOf = <Body>(c: Context<Api>): Body => toPlain(c.get('json') ?? new Map()) as Body

export const json = (value: unknown, status = 200, headers: Record<string, string> = {}): Response =>
  new Response(`${stringifyJson(fromPlain(value))}\n`, {
    status,
    headers: { 'Content-Type': 'application/json', ...headers },
  })

export function problem(...[status, ...rest]: Parameters<typeof problemResponse>): Response {
  const { body, headers } = problemResponse(status, ...rest)
  return new Response(body.toString(), { status, headers: [...headers] })
}

/** Thrown to answer at once. */
export class Refusal extends Error {
  readonly response: Response

  constructor(...answer: Parameters<typeof problemResponse>) {
    super(answer[2])
    this.response = problem(...answer)
  }
}

export function found<T>(value: T | undefined, what: string, name: string | undefined): T {
  if (value === undefined) throw new Refusal(404, `no-such-${what}`, `There is no ${what} "${name}"`)
  return value
}

const STATUSES: Record<string, number> = {
  unavailable: 503,
  conflict: 409,
  listen: 409,
  'file-write': 507,
  'invalid-store': 500,
  unreachable: 502,
}

/** The answer to whatever a route has thrown. Undefined for a bug. */
export function answerTo(error: unknown, redact: (text: string) => string): Response | undefined {
  if (error instanceof Refusal) return error.response
  if (!(error instanceof Failure)) return undefined
  const { code, hint, message } = firstDiagnosticOf(error)
  const status = STATUSES[code] ?? (error.exitCode === EXIT.runtime ? 500 : 400)
  const problems = error.diagnostics.map((each) => diagnosticToJson(each, { redact }))
  const response = problem(status, code, redact(message || causeOf(error)), { hint: hint && redact(hint), problems })
  if (status === 503) response.headers.set('Retry-After', '1')
  return response
}
