import { existsSync } from 'node:fs'
import { Hono } from 'hono'
import { readBytes } from '../../core/fs/files.ts'
import { packageFile } from '../../core/fs/package-files.ts'
import { typeOfFile } from '../../core/message/media-type.ts'
import { escapeMarkup } from '../../core/text/text.ts'
import { parsePairs, valuesOf } from '../../core/url/url.ts'
import { cookieName, isOwnOrigin, roleOfToken, type Tokens, ticketFor } from '../access.ts'
import { type Api, json, problem } from './http.ts'
import { readBody } from './validation.ts'

/** Nothing but the portal's own files can load or run, and no text can be turned into markup. */
export const SECURITY_HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'same-origin',
  'Cache-Control': 'no-store',
}

const MOST_LOGIN_BYTES = 4096
const TICKET_SECONDS = 30 * 86_400

export const isPage = (path: string): boolean =>
  /^\/($|(traffic|mocks|cases|contracts|record|runs|schedules|coverage|deploy)(\/|$))/.test(path)

function webFile(name: string, status = 200): Response {
  const file = packageFile(`dist/web/${name}`)
  if (!existsSync(file)) return problem(404, 'no-such-file', `The portal has no ${name}`)
  return new Response(readBytes(file).toString(), {
    status,
    headers: { 'Content-Type': `${typeOfFile(name)}; charset=utf-8` },
  })
}

export function loginPage(next: string, isWrong = false): Response {
  const page = readBytes(packageFile('dist/web/login.html'))
    .toString()
    .replace('value="/"', () => `value="${escapeMarkup(next)}"`)
  return new Response(isWrong ? page.replace(' hidden>', '>') : page, {
    status: 401,
    headers: { 'Content-Type': 'text/html; charset=utf-8' },
  })
}

/** All that can be had without the token: signing in, and the looks of that page. */
export function loginRoutes(tokens: Tokens): Hono<Api> {
  const redirect = (location: string, host: string | undefined, ticket: string, isSecure: boolean): Response => {
    const cookie = `${cookieName(host)}=${ticket}; Path=/; HttpOnly; SameSite=Lax; Max-Age=${ticket ? TICKET_SECONDS : 0}${isSecure ? '; Secure' : ''}`
    return new Response(null, { status: 303, headers: { Location: location, 'Set-Cookie': cookie } })
  }
  return new Hono<Api>()
    .get('/:name{(?:theme\\.css|icon\\.svg)}', (c) => webFile(c.req.param('name')))
    .post('/logout', (c) => redirect('/', c.req.header('host'), '', false))
    .post('/login', async (c) => {
      const form = parsePairs((await readBody(c, MOST_LOGIN_BYTES)).toString())
      const [token = ''] = valuesOf(form, 'token')
      const [wanted = ''] = valuesOf(form, 'next')
      const next = isPage(wanted) ? encodeURI(wanted).replaceAll('%25', '%') : '/'
      if (!isOwnOrigin((name) => c.req.header(name)) || !roleOfToken(token, tokens)) return loginPage(next, true)
      return redirect(
        next,
        c.req.header('host'),
        ticketFor(token),
        c.req.header('origin')?.startsWith('https:') === true,
      )
    })
}

export function portalRoutes(hasPortal: boolean): Hono<Api> {
  return new Hono<Api>()
    .get('/assets/:name{[\\w-]+\\.(?:js|css)}', (c) => {
      const answer = webFile(`assets/${c.req.param('name')}`)
      // Its name is made from its content.
      if (answer.ok) answer.headers.set('Cache-Control', 'private, max-age=31536000, immutable')
      return answer
    })
    .get('*', (c, next) => {
      const wantsJson = !hasPortal || c.req.header('accept')?.startsWith('application/json')
      if (wantsJson && c.req.path === '/')
        return json({
          name: 'bothways',
          routes: ['/api/v1/mocks', '/api/v1/requests', '/api/v1/reset', '/api/v1/openapi.json', '/healthz'],
        })
      return hasPortal && isPage(c.req.path) ? webFile('index.html') : next()
    })
}
