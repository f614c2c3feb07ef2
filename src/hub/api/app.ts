import { getRequestListener } from '@hono/node-server'
import { Hono, type MiddlewareHandler } from 'hono'
import { causeOf } from '../../core/diagnostics/diagnostic.ts'
import { readBytes } from '../../core/fs/files.ts'
import { packageFile } from '../../core/fs/package-files.ts'
import { lazy } from '../../core/lazy.ts'
import { HIDDEN } from '../../secrets/secrets.ts'
import { roleOf } from '../access.ts'
import type { Hub } from '../hub.ts'
import { eventRoutes } from './events.ts'
import { type Api, answerTo, json, problem } from './http.ts'
import { metricsOf } from './metrics.ts'
import { mockRoutes } from './mocks.ts'
import { isPage, loginPage, loginRoutes, portalRoutes, SECURITY_HEADERS } from './portal.ts'
import { validation } from './validation.ts'

const BASE = '/api/v1'

/** A mock's proxy or callback may have a password in its URL, which is not for those who only look. */
const hidingPasswords: MiddlewareHandler<Api> = async (c, next) => {
  await next()
  if (c.get('role') !== 'read' || !/^\/api\/v1\/(mocks|files)\b/.test(c.req.path)) return
  c.res = new Response((await c.res.text()).replace(/(:\/\/[^\s/:@"]{1,100}:)[^\s/@"]{1,200}@/g, `$1${HIDDEN}@`), c.res)
}

/** Serves the requests of the hub's port. */
export function listenerOf(hub: Hub): ReturnType<typeof getRequestListener> {
  const { options } = hub
  const withErrors = (app: Hono<Api>): Hono<Api> =>
    app
      .notFound((c) => problem(404, 'no-such-route', `The hub has no ${c.req.method} ${c.req.path}`))
      .onError((error) => {
        const answer = answerTo(error, hub.redact)
        if (!answer || answer.status === 500 || answer.status === 507) options.onError(error)
        return answer ?? problem(500, 'failed', hub.redact(causeOf(error)))
      })
  // Tests add mocks and read the journal, and should not wait for all the rest to load.
  const rest = lazy(async () => {
    const { projectRoutes } = await import('./project-routes.ts')
    const app = new Hono<Api>().use((c, next) => {
      for (const [name, value] of Object.entries(c.env as Api['Variables']))
        c.set(name as keyof Api['Variables'], value)
      return next()
    })
    return withErrors(app.route(BASE, projectRoutes(hub)))
  })
  const app = new Hono<Api>()
    .use(async (c, next) => {
      await next()
      c.res.headers.set('X-Bothways-Hub', '1')
      for (const [name, value] of Object.entries(SECURITY_HEADERS))
        if (!c.res.headers.has(name)) c.res.headers.set(name, value)
    })
    .get('/healthz', () => json({ status: 'ok', redis: hub.link && (hub.link.isUp ? 'up' : 'down') }))
    .route('/', loginRoutes(options))
    .use(async (c, next) => {
      const role = roleOf(c.req.method, (name) => c.req.header(name), options)
      if (typeof role === 'string') {
        c.set('role', role)
        return next()
      }
      const isForPeople = role.status === 401 && isPage(c.req.path) && c.req.header('accept')?.includes('text/html')
      const answer = isForPeople ? loginPage(c.req.path) : problem(role.status, 'denied', role.title)
      if (role.status === 401) answer.headers.set('WWW-Authenticate', 'Bearer')
      return answer
    })
    .get(
      '/metrics',
      async () => new Response(await metricsOf(hub), { headers: { 'Content-Type': 'text/plain; version=0.0.4' } }),
    )
    .use(`${BASE}/*`, validation(hub.engine.limits))
    .use(`${BASE}/*`, hidingPasswords)
    .get(
      `${BASE}/openapi.json`,
      () =>
        new Response(readBytes(packageFile('schemas/hub.openapi.json')).toString(), {
          headers: { 'Content-Type': 'application/json' },
        }),
    )
    .route(BASE, mockRoutes(hub))
    .route(BASE, eventRoutes(hub))
    .all(`${BASE}/*`, async (c) => {
      if (options.persists) return (await rest()).fetch(c.req.raw, c.var)
      return problem(404, 'no-such-route', `This hub has no ${c.req.method} ${c.req.path}`, {
        hint: 'runs, files and deployments are for the hub of "bothways serve"',
      })
    })
    .route('/', portalRoutes(options.persists === true))
  return getRequestListener(withErrors(app).fetch, { overrideGlobalObjects: false })
}
