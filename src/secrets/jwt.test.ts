import { createPublicKey, webcrypto } from 'node:crypto'
import { afterEach, expect, test, vi } from 'vitest'
import { fromPlain } from '../core/json/json.ts'
import { isOwnToken, keyKindFor, parseJwt, signJwt } from './jwt.ts'
import { ownPublicKey } from './signing-keys.ts'

afterEach(() => vi.unstubAllEnvs())

test.each([
  ['RS256', { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' }],
  ['PS384', { name: 'RSA-PSS', hash: 'SHA-384', saltLength: 48 }],
  ['ES256', { name: 'ECDSA', hash: 'SHA-256', namedCurve: 'P-256' }],
  ['ES384', { name: 'ECDSA', hash: 'SHA-384', namedCurve: 'P-384' }],
  ['ES512', { name: 'ECDSA', hash: 'SHA-512', namedCurve: 'P-521' }],
  ['EdDSA', { name: 'Ed25519' }],
])('a token under %s is verified by the public key', async (alg, algorithm) => {
  const jwt = { header: fromPlain({ alg }), claims: fromPlain({ sub: 'ada' }) }
  const token = signJwt(jwt)
  const key = await webcrypto.subtle.importKey(
    'jwk',
    Object.fromEntries(ownPublicKey(keyKindFor(alg))),
    algorithm,
    false,
    ['verify'],
  )
  const [header, claims, signature] = token.split('.')
  const signed = Buffer.from(`${header}.${claims}`)
  expect(await webcrypto.subtle.verify(algorithm, key, Buffer.from(signature, 'base64url'), signed)).toBe(true)
  expect(parseJwt(token)).toEqual(jwt)
})

test.each(['RS256', 'PS256', 'ES256', 'EdDSA', 'HS256'])("a token of ours under %s is told from another's", (alg) => {
  const token = signJwt({ header: fromPlain({ alg }), claims: fromPlain({ sub: 'ada' }) })
  expect(isOwnToken(token)).toBe(true)
  expect(isOwnToken(token.replace(/[^.]+$/, 'c2lnbmF0dXJl'))).toBe(false)
})

test('the RSA key has the 2048 bits that clients demand', () => {
  const key = createPublicKey({ format: 'jwk', key: Object.fromEntries(ownPublicKey('RSA')) })
  expect(key.asymmetricKeyDetails.modulusLength).toBe(2048)
})

test('a seed gives other keys', () => {
  const usual = ownPublicKey('P-256')
  vi.stubEnv('BOTHWAYS_SIGNING_SEED', 'ours')
  expect(ownPublicKey('P-256')).not.toEqual(usual)
})
