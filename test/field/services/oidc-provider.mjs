// An OpenID Connect issuer, with openid-client and a small stand-in for the user's browser.
import assert from 'node:assert/strict'
import { generateKeyPairSync, randomUUID } from 'node:crypto'
import { createServer } from 'node:http'
import { listen } from '../child/loopback.mjs'

export const secrets = { client_secret: 'Zr8wQ2nVx5LbT7kPd3HyC9mFa6UeJ4sG', password: 'otter-Lantern-5820-fig' }

/** The browser stops at these, so they are never fetched. */
const APP = 'https://app.example.test'
const CALLBACK = `${APP}/callback`
const GOODBYE = `${APP}/goodbye`

/** Its other data are settings: more keys, other lifetimes, and other addresses of its users. */
export async function start({ other }) {
  const { default: Provider } = await import('oidc-provider')
  const server = createServer()
  const url = await listen(server)
  const newKey = () => generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })
  const domain = other ? `${other.word()}.example.test` : 'example.test'
  const provider = new Provider(url, {
    clients: [
      {
        client_id: 'shop',
        client_secret: secrets.client_secret,
        grant_types: ['authorization_code', 'refresh_token'],
        redirect_uris: [CALLBACK],
        post_logout_redirect_uris: [GOODBYE],
      },
    ],
    jwks: { keys: Array.from({ length: 1 + (other?.below(2) ?? 0) }, newKey) },
    ...(other && { ttl: { AccessToken: 60 + other.below(9000), IdToken: 60 + other.below(9000) } }),
    cookies: { keys: [randomUUID()] },
    claims: { email: ['email'] },
    features: { introspection: { enabled: true }, revocation: { enabled: true } },
    rotateRefreshToken: true,
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, email: `${sub}@${domain}` }) }),
  })
  server.on('request', provider.callback())
  return url
}

/** Keeps cookies by their path and lifetime, follows redirects until they lead to the app, and submits forms. */
class Browser {
  #cookies = new Map()
  #secret

  constructor(secret) {
    this.#secret = secret
  }

  async open(address, init = {}, redirectsLeft = 10) {
    const url = new URL(address)
    if (url.origin === APP) return { url }
    assert.ok(redirectsLeft > 0, 'too many redirects')
    const response = await fetch(url, { ...init, redirect: 'manual', headers: this.#headersFor(url) })
    for (const line of response.headers.getSetCookie()) this.#keep(line)
    const html = await response.text()
    assert.ok(response.status < 400, `${url.pathname} answered ${response.status}: ${html.slice(0, 2000)}`)
    const location = response.headers.get('location')
    return location ? this.open(new URL(location, url), {}, redirectsLeft - 1) : { url, html }
  }

  submit({ url, html }, fields = {}) {
    const [, action] = /<form[^>]* action="([^"]+)"/.exec(html)
    const hidden = Array.from(html.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g), (input) => input.slice(1))
    const body = new URLSearchParams([...hidden, ...Object.entries(fields)])
    this.#secret(body.get('xsrf'))
    return this.open(new URL(action, url), { method: 'POST', body })
  }

  #keep(line) {
    const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)
    const attribute = (key) => new RegExp(`; *${key}=([^;]*)`, 'i').exec(line)?.[1]
    const path = attribute('path') ?? '/'
    const lifetimeEnd = Date.now() + 1000 * Number(attribute('max-age'))
    const expires = lifetimeEnd || Date.parse(attribute('expires') ?? '9999')
    this.#cookies.set(`${name} ${path}`, { name, value: this.#secret(value), path, expires })
  }

  #headersFor({ pathname }) {
    const due = [...this.#cookies.values()].filter(
      ({ path, expires }) => `${pathname}/`.startsWith(path.replace(/\/?$/, '/')) && expires > Date.now(),
    )
    return due.length > 0 ? { cookie: due.map(({ name, value }) => `${name}=${value}`).join('; ') } : {}
  }
}

async function connect({ url, secret }) {
  const oidc = await import('openid-client')
  const config = await oidc.discovery(new URL(url), 'shop', secrets.client_secret, undefined, {
    // The second of these checks the signature of each id token against the issuer's keys.
    execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
  })
  const browser = new Browser(secret)

  function noteTokens(tokens) {
    for (const name of ['access_token', 'refresh_token', 'id_token']) secret(tokens[name])
    return tokens
  }

  /** Sends the browser to the issuer. `finish` takes the page at which it comes back. */
  async function authorize(parameters) {
    const checks = {
      pkceCodeVerifier: secret(oidc.randomPKCECodeVerifier()),
      expectedState: oidc.randomState(),
      expectedNonce: oidc.randomNonce(),
    }
    const page = await browser.open(
      oidc.buildAuthorizationUrl(config, {
        redirect_uri: CALLBACK,
        code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
        code_challenge_method: 'S256',
        state: checks.expectedState,
        nonce: checks.expectedNonce,
        ...parameters,
      }),
    )
    async function finish(callback) {
      secret(callback.url.searchParams.get('code'))
      return noteTokens(await oidc.authorizationCodeGrant(config, callback.url, checks))
    }
    return { page, finish }
  }

  async function signIn(login) {
    const { page, finish } = await authorize({ scope: 'openid email offline_access', prompt: 'consent' })
    const consent = await browser.submit(page, { login, password: secrets.password })
    const callback = await browser.submit(consent)
    return { tokens: await finish(callback), redeemAgain: () => finish(callback) }
  }

  const refresh = async (tokens) => noteTokens(await oidc.refreshTokenGrant(config, tokens.refresh_token))
  return { oidc, config, browser, authorize, signIn, refresh }
}

async function signInAndRevoke(run) {
  const { oidc, config, signIn, refresh } = await connect(run)
  const { tokens } = await signIn('ada')
  assert.equal(tokens.claims().sub, 'ada')
  assert.equal((await oidc.fetchUserInfo(config, tokens.access_token, 'ada')).email, 'ada@example.test')
  const introspected = await oidc.tokenIntrospection(config, tokens.access_token)
  assert.equal(introspected.sub, 'ada')
  assert.ok(introspected.exp > Date.now() / 1000, 'an active token has not expired')

  const renewed = await refresh(tokens)
  assert.notEqual(renewed.access_token, tokens.access_token)
  assert.equal(renewed.claims().sub, 'ada')
  assert.equal((await oidc.fetchUserInfo(config, renewed.access_token, 'ada')).email, 'ada@example.test')
  assert.equal((await oidc.tokenIntrospection(config, renewed.refresh_token)).active, true)

  await oidc.tokenRevocation(config, renewed.refresh_token)
  assert.equal((await oidc.tokenIntrospection(config, renewed.refresh_token)).active, false)
  await assert.rejects(refresh(renewed), { error: 'invalid_grant' })
  await assert.rejects(oidc.fetchUserInfo(config, renewed.access_token, 'ada'), { status: 401 })
}

async function signInSilentlyAndOut(run) {
  const { oidc, config, browser, authorize, signIn } = await connect(run)
  const silently = async () => {
    const { page, finish } = await authorize({ scope: 'openid email', prompt: 'none' })
    return finish(page)
  }
  await assert.rejects(silently(), { error: 'login_required' })

  const { tokens, redeemAgain } = await signIn('grace')
  assert.equal(tokens.claims().sub, 'grace')
  assert.equal((await oidc.fetchUserInfo(config, tokens.access_token, 'grace')).email, 'grace@example.test')
  assert.equal((await oidc.tokenIntrospection(config, tokens.access_token)).sub, 'grace')
  const again = await silently()
  assert.equal(again.claims().sub, 'grace')

  const question = await browser.open(
    oidc.buildEndSessionUrl(config, { id_token_hint: again.id_token, post_logout_redirect_uri: GOODBYE }),
  )
  assert.equal((await browser.submit(question, { logout: 'yes' })).url.href, GOODBYE)
  await assert.rejects(silently(), { error: 'login_required' })
  await assert.rejects(redeemAgain(), { error: 'invalid_grant' })
}

export const flows = { first: signInAndRevoke, second: signInSilentlyAndOut }
