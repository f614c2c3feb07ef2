import type { DiagnosticJson } from '../../src/core/diagnostics/format.ts'
import { fromPlain, type Json, stringifyJson } from '../../src/core/json/json.ts'
import { parseJson } from '../../src/core/json/parse.ts'
import type { Run, RunRequest } from '../../src/hub/runs/records.ts'

export const API = '/api/v1'

/** What the hub had to say against a request. */
export class ApiError extends Error {
  readonly status: number
  readonly problems: DiagnosticJson[]

  constructor(status: number, problems: DiagnosticJson[]) {
    super(problems[0]?.message)
    this.status = status
    this.problems = problems
  }
}

export const problemsOf = (error: unknown): DiagnosticJson[] =>
  error instanceof ApiError
    ? error.problems
    : [{ code: 'failed', severity: 'error', message: (error as Error).message }]

async function send(method: string, path: string, body?: unknown): Promise<string> {
  const content =
    body === undefined ? {} : { body: stringifyJson(fromPlain(body)), headers: { 'Content-Type': 'application/json' } }
  const response = await fetch(API + path, { method, ...content }).catch(() => {
    throw new Error('The hub does not answer. Is "bothways serve" still running?')
  })
  const text = await response.text()
  if (response.ok) return text || 'null'
  // The page that comes back asks for the token.
  if (response.status === 401) location.reload()
  const { title, hint, problems } = text.startsWith('{')
    ? JSON.parse(text)
    : { title: `The hub answered ${response.status}`, hint: undefined, problems: undefined }
  throw new ApiError(response.status, problems ?? [{ code: 'refused', severity: 'error', message: title, hint }])
}

export const call = async <Answer>(method: string, path: string, body?: unknown): Promise<Answer> =>
  JSON.parse(await send(method, path, body))

/** For mocks and traffic, whose numbers must keep their digits. */
export const callExactly = async (method: string, path: string, body?: unknown): Promise<Json> =>
  parseJson(await send(method, path, body))

export function withQuery(path: string, values: Record<string, string | undefined>): string {
  const query = new URLSearchParams(Object.entries(values).filter((pair): pair is [string, string] => Boolean(pair[1])))
  return query.size > 0 ? `${path}?${query}` : path
}

export const filePath = (path: string): string => `/files/${encodeURIComponent(path)}`

/** Returns the run's id. */
export const startRun = async (request: RunRequest): Promise<string> => (await call<Run>('POST', '/runs', request)).id
