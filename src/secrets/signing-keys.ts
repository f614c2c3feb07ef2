// The keys that a mock signs tokens with. They are worked out from a seed, so that nothing is stored, and yet every
// replica and every restart has the keys that clients have cached.
import { checkPrimeSync, createECDH, createHash, createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto'
import { entryOf } from '../core/collections.ts'

const CURVES = {
  'P-256': { name: 'prime256v1', size: 32 },
  'P-384': { name: 'secp384r1', size: 48 },
  'P-521': { name: 'secp521r1', size: 66 },
  secp256k1: { name: 'secp256k1', size: 32 },
}

/** RSA, or the name of a curve as a JWK has it. */
export type KeyKind = 'RSA' | 'Ed25519' | keyof typeof CURVES

export const KEY_KINDS: readonly KeyKind[] = ['RSA', 'Ed25519', 'P-256', 'P-384', 'P-521', 'secp256k1']

const seed = (): string => process.env.BOTHWAYS_SIGNING_SEED ?? ''

const bytesFor = (purpose: string, size: number): Buffer =>
  createHash('shake256', { outputLength: size }).update(`bothways ${purpose} ${seed()}`).digest()

const EXPONENT = 65_537n
const PRIME_BYTES = 128

function primeFor(purpose: string): bigint {
  // With their two highest bits set, the product of two has its full length.
  const highBits = 3n << BigInt(PRIME_BYTES * 8 - 2)
  let candidate = BigInt(`0x${bytesFor(purpose, PRIME_BYTES).toString('hex')}`) | highBits | 1n
  while (candidate % EXPONENT === 1n || !checkPrimeSync(candidate)) candidate += 2n
  return candidate
}

/** The inverse of a number, by Euclid's algorithm. */
function inverse(value: bigint, modulus: bigint): bigint {
  let last = { remainder: modulus, factor: 0n }
  let next = { remainder: value % modulus, factor: 1n }
  while (next.remainder > 0n) {
    const quotient = last.remainder / next.remainder
    const following = { remainder: last.remainder % next.remainder, factor: last.factor - quotient * next.factor }
    last = next
    next = following
  }
  return (last.factor + modulus) % modulus
}

function base64url(value: bigint): string {
  const hex = value.toString(16)
  return Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, 'hex').toString('base64url')
}

function rsaKey(): KeyObject {
  const p = primeFor('RSA p')
  const q = primeFor('RSA q')
  const d = inverse(EXPONENT, (p - 1n) * (q - 1n))
  const numbers = { n: p * q, e: EXPONENT, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) }
  const members = Object.entries(numbers).map(([name, value]) => [name, base64url(value)])
  return createPrivateKey({ format: 'jwk', key: { kty: 'RSA', ...Object.fromEntries(members) } })
}

function curveKey(crv: keyof typeof CURVES): KeyObject {
  const { name, size } = CURVES[crv]
  // A first byte of zero keeps it below the order of each curve.
  const d = bytesFor(crv, size).fill(0, 0, 1)
  const pair = createECDH(name)
  pair.setPrivateKey(d)
  const point = pair.getPublicKey()
  const x = point.subarray(1, 1 + size).toString('base64url')
  const y = point.subarray(1 + size).toString('base64url')
  return createPrivateKey({ format: 'jwk', key: { kty: 'EC', crv, x, y, d: d.toString('base64url') } })
}

/** What comes before the 32 bytes of an Ed25519 key in PKCS #8 (RFC 8410). */
const ED25519_OPENING = Buffer.from('302e020100300506032b657004220420', 'hex')

function createKey(kind: KeyKind): KeyObject {
  if (kind === 'RSA') return rsaKey()
  if (kind !== 'Ed25519') return curveKey(kind)
  return createPrivateKey({ format: 'der', type: 'pkcs8', key: Buffer.concat([ED25519_OPENING, bytesFor(kind, 32)]) })
}

const keys = new Map<string, KeyObject>()

export const ownKey = (kind: KeyKind): KeyObject => entryOf(keys, `${kind} ${seed()}`, () => createKey(kind))

export const ownSecret = (): Buffer => bytesFor('HMAC', 64)

/** The members of the JWK that verifies what `ownKey` signs. */
export const ownPublicKey = (kind: KeyKind): [name: string, value: string][] =>
  Object.entries(createPublicKey(ownKey(kind)).export({ format: 'jwk' })).map(([name, value]) => [name, String(value)])
