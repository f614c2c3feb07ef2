import { constants, createHash, createHmac, type SignKeyObjectInput, sign, verify } from 'node:crypto'
import { attempt } from '../core/diagnostics/diagnostic.ts'
import { type JsonObject, stringifyJson } from '../core/json/json.ts'
import { parseJson } from '../core/json/parse.ts'
import { type KeyKind, ownKey, ownSecret } from './signing-keys.ts'

/** What a JSON Web Token says (RFC 7519). */
export interface Jwt {
  header: JsonObject
  claims: JsonObject
}

/** A signed token in compact form, also after a percent-escape. An encrypted one has no JSON as its second part. */
export const JWTS = /(?<=^|[^\w-]|%[\dA-Fa-f]{2})eyJ[\w-]+\.e[wy][\w-]+\.[\w-]*/g

export function parseJwt(token: string): Jwt | undefined {
  const [header, claims] = token
    .split('.', 2)
    .map((part) => attempt(() => parseJson(Buffer.from(part, 'base64url').toString())))
  return header instanceof Map && claims instanceof Map ? { header, claims } : undefined
}

const CURVES: Record<string, KeyKind> = { ES256: 'P-256', ES384: 'P-384', ES512: 'P-521', ES256K: 'secp256k1' }

export const algorithmOf = ({ header }: Jwt): string => String(header.get('alg'))

/** The kind of key pair that an algorithm of RFC 7518 signs with. Undefined for HMAC and for `none`. */
export function keyKindFor(algorithm: string): KeyKind | undefined {
  if (/^[RP]S(256|384|512)$/.test(algorithm)) return 'RSA'
  if (/^Ed(DSA|25519)$/.test(algorithm)) return 'Ed25519'
  return Object.hasOwn(CURVES, algorithm) ? CURVES[algorithm] : undefined
}

const hashFor = (algorithm: string): string =>
  algorithm.startsWith('Ed') ? 'sha512' : `sha${/384|512/.exec(algorithm)?.[0] ?? 256}`

const hmacOf = (signed: string, algorithm: string, secret: string | Buffer): string =>
  createHmac(hashFor(algorithm), secret).update(signed).digest('base64url')

function signatureOf(signed: string, algorithm: string, secret: string | undefined): string {
  if (algorithm === 'none') return ''
  const kind = keyKindFor(algorithm)
  if (!kind) return hmacOf(signed, algorithm, secret ?? ownSecret())
  return sign(digestFor(algorithm), Buffer.from(signed), keyFor(algorithm, kind)).toString('base64url')
}

/** Ed25519 has its hash built in. */
const digestFor = (algorithm: string): string | null => (algorithm.startsWith('Ed') ? null : hashFor(algorithm))

function keyFor(algorithm: string, kind: KeyKind): SignKeyObjectInput {
  const padding = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST }
  return { key: ownKey(kind), dsaEncoding: 'ieee-p1363', ...(algorithm.startsWith('PS') && padding) }
}

/** Whether a token is under HMAC with this secret. */
export function isSignedWith(token: string, algorithm: string, secret: string | Buffer): boolean {
  const signed = token.slice(0, token.lastIndexOf('.'))
  return token === `${signed}.${hmacOf(signed, algorithm, secret)}`
}

/** Whether a key of ours has signed a token, which no real service will then take. */
export function isOwnToken(token: string): boolean {
  const jwt = parseJwt(token)
  if (!jwt) return false
  const algorithm = algorithmOf(jwt)
  const kind = keyKindFor(algorithm)
  if (!kind) return isSignedWith(token, algorithm, ownSecret())
  const end = token.lastIndexOf('.')
  const signature = Buffer.from(token.slice(end + 1), 'base64url')
  try {
    return verify(digestFor(algorithm), Buffer.from(token.slice(0, end)), keyFor(algorithm, kind), signature)
  } catch {
    // Node throws for a signature of the wrong length.
    return false
  }
}

/** Signs in the token's own algorithm with a key of ours, or for HMAC with `secret` if there is one. */
export function signJwt(jwt: Jwt, secret?: string): string {
  const signed = [jwt.header, jwt.claims]
    .map((part) => Buffer.from(stringifyJson(part)).toString('base64url'))
    .join('.')
  return `${signed}.${signatureOf(signed, algorithmOf(jwt), secret)}`
}

/** The claims by which an OpenID id token vouches for other values, each with the name of its value. */
export const HASH_CLAIMS = new Map([
  ['at_hash', 'access_token'],
  ['c_hash', 'code'],
  ['s_hash', 'state'],
])

/** The value of such a claim: the left half of a hash. */
export function hashClaimFor(value: string, jwt: Jwt): string {
  const hash = createHash(hashFor(algorithmOf(jwt)))
    .update(value)
    .digest()
  return hash.subarray(0, hash.length / 2).toString('base64url')
}

/** A header or a JWK without the members that give or name the signer's key and certificate. Its `kid` stays. */
export const withoutCertificates = (members: JsonObject): JsonObject =>
  new Map([...members].filter(([name]) => !/^(jwk|x5[ctu](#S256)?)$/.test(name)))
