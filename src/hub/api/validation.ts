import type { Context, MiddlewareHandler } from 'hono'
import { diagnosticToJson } from '../../core/diagnostics/format.ts'
import { packageFile } from '../../core/fs/package-files.ts'
import { lazy } from '../../core/lazy.ts'
import type { Limits } from '../../core/limits.ts'
import { Message } from '../../core/message/message.ts'
import { suggest } from '../../core/text/words.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { describeFindings } from '../../openapi/check.ts'
import { requestFindings } from '../../openapi/findings.ts'
import { type Api, Refusal } from './http.ts'

const hubDocument: () => Promise<OpenApi> = lazy(
  async () =>
    new (await import('../../openapi/api.ts')).OpenApi(packageFile('schemas/hub.openapi.json'), packageFile('schemas')),
)

/** Hono's own limit copies the request, which needs the globals that we leave alone. */
export async function readBody(c: Context, maxBytes: number, hint?: string): Promise<Buffer> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of c.req.raw.body ?? []) {
    size += chunk.length
    if (size <= maxBytes) chunks.push(chunk)
  }
  if (size > maxBytes) throw new Refusal(413, 'body-too-large', 'The request body is too large', { hint })
  return Buffer.concat(chunks)
}

/** Holds each request to the hub's OpenAPI document. A body is taken for JSON, whatever its Content-Type says. */
export const validation =
  (limits: Limits): MiddlewareHandler<Api> =>
  async (c, next) => {
    const bytes = await readBody(c, limits.maxBodyBytes, limits.hint('maxBodyBytes'))
    const { pathname, search } = new URL(c.req.url)
    const head = new Message({ method: c.req.method, target: pathname + search })
    // A mock may be YAML too, and its own reader says more exactly what is wrong with it.
    const isMock = /^\/api\/v1\/mocks\b/.test(pathname)
    const request =
      isMock || bytes.length === 0 ? head : head.with({ headers: [['Content-Type', 'application/json']], body: bytes })
    c.set('bytes', bytes)
    c.set('json', request.jsonIfAny())
    refuseInvalid(await hubDocument(), request, { checksBody: !isMock })
    return next()
  }

function refuseInvalid(api: OpenApi, request: Message, { checksBody }: { checksBody: boolean }): void {
  const found = api.find(request)
  if (!found) return
  const names = found.operation.parameters.filter((each) => each.in === 'query').map(({ name }) => name)
  const [unknown] = request.query.find(([name]) => !names.includes(name)) ?? []
  if (unknown !== undefined)
    throw new Refusal(400, 'invalid-query', `Unknown parameter "${unknown}"`, { hint: suggest(unknown, names) })
  const findings = requestFindings(api, found, request).filter(
    ({ part }) => part !== 'credentials' && (checksBody || part !== 'body'),
  )
  if (findings.length === 0) return
  const problems = describeFindings(findings, 'the request', 'consumer', true).map((each) =>
    diagnosticToJson({ ...each, span: undefined, blame: undefined }),
  )
  const detail = problems
    .map(({ message, expected }) => message.replace(/^.*?: /, '') + (expected ? ` (expected ${expected})` : ''))
    .join('; ')
  throw new Refusal(400, 'invalid-request', 'The request does not fit the API', { detail, problems })
}
