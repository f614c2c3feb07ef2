import { drop, header, json, rename, set, status } from '../proxy/edits.mjs'

const TOKEN = /^POST \/token /
const USER = /^GET \/me /
const INTROSPECTION = /introspection/
const DISCOVERY = /openid-configuration/

const redirect = (rewrite) => header(/^GET \/auth/, 'location', rewrite)

export const breaking = {
  'there is no id token': drop(TOKEN, 'id_token'),
  'the access token is renamed': rename(TOKEN, 'access_token', 'accessToken'),
  'a lifetime is a text': set(TOKEN, 'expires_in', String),
  'tokens are of another type': set(TOKEN, 'token_type', () => 'mac'),
  'an id token is no JWT': set(TOKEN, 'id_token', () => 'c29tZS1vcGFxdWUtdG9rZW4'),
  'a used grant has another error': set(TOKEN, 'error', () => 'invalid_request'),
  'there are no keys': set(/jwks/, 'keys', () => []),
  'discovery does not say where the keys are': drop(DISCOVERY, 'jwks_uri'),
  'a user has no address': drop(USER, 'email'),
  'the user is another': set(USER, 'sub', () => 'mallory'),
  'a bad token is a 403': status(USER, 401, 403),
  'a revoked token is active': json(INTROSPECTION, (value) => Object.assign(value, { active: true })),
  'an expiry is a date': set(INTROSPECTION, 'exp', (seconds) => new Date(seconds * 1000).toISOString()),
  "the client's state does not come back": redirect((location) => location.replace(/&state=[^&]*/, '')),
  'a silent sign-in has another error': redirect((location) => location.replace('login_required', 'server_error')),
}

export const harmless = {
  'a user gains a claim': json(USER, (value) => Object.assign(value, { locale: 'en' })),
  'tokens live longer': set(TOKEN, 'expires_in', (seconds) => 2 * seconds),
}
