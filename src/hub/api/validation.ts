import type { Context, MiddlewareHandler } from 'hono'
import { diagnosticToJson } from '../../core/diagnostics/format.ts'
import { packageFile } from '../../core/fs/package-files.ts'
import { lazy } from '../../core/lazy.ts'
import { processLimits } from '../../core/limits.ts'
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
export async function bytesOf(c: Context, fixedLimit?: number): Promise<Buffer> {
  const most = fixedLimit ?? processLimits().maxBodyBytes
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of c.req.raw.body ?? []) {
    size += chunk.length
    if (size <= most) chunks.push(chunk)
  }
  if (size <= most) return Buffer.concat(chunks)
  throw new Refusal(413, 'body-too-large', 'The request body is too large', {
    hint: fixedLimit ? undefined : processLimits().hint('maxBodyBytes'),
  })
}

/** Holds each request to the hub's OpenAPI document. A body is taken for JSON, whatever its Content-Type says. */
export const validation: MiddlewareHandler<Api> = async (c, next) => {
  const [bytes, { pathname, search }, api] = [await bytesOf(c), new URL(c.req.url), await hubDocument()]
  const head = new Message({ method: c.req.method, target: pathname + search })
  const operation = api.find(head)
  // A mock may be YAML too, and its own reader says more exactly what is wrong with it.
  const isMock = /^\/api\/v1\/mocks\b/.test(pathname)
  const request =
    isMock || bytes.length === 0 ? head : head.with({ headers: [['Content-Type', 'application/json']], body: bytes })
  c.set('bytes', bytes)
  c.set('json', request.jsonIfAny())
  if (!operation) return next()
  const names = operation.operation.parameters.filter((each) => each.in === 'query').map(({ name }) => name)
  const [unknown] = request.query.find(([name]) => !names.includes(name)) ?? []
  if (unknown !== undefined)
    throw new Refusal(400, 'invalid-query', `Unknown parameter "${unknown}"`, { hint: suggest(unknown, names) })
  const findings = requestFindings(api, operation, request).filter(
    ({ part }) => part !== 'credentials' && !(isMock && part === 'body'),
  )
  if (findings.length === 0) return next()
  const problems = describeFindings(findings, 'the request', 'consumer', true).map((each) =>
    diagnosticToJson({ ...each, span: undefined, blame: undefined }),
  )
  const detail = problems
    .map(({ message, expected }) => message.replace(/^.*?: /, '') + (expected ? ` (expected ${expected})` : ''))
    .join('; ')
  throw new Refusal(400, 'invalid-request', 'The request does not fit the API', { detail, problems })
}
