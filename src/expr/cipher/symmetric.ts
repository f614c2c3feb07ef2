import { type CipherGCM, createCipheriv, createDecipheriv, type DecipherGCM, randomBytes } from 'node:crypto'
import { bytesOfKey, type Cipher, cipherFailure, type KeyMaterial } from './cipher.ts'

export const PADDINGS = ['pkcs7', 'zero', 'none'] as const

interface SymmetricOptions {
  key: KeyMaterial
  /** Without a fixed IV, each message gets a random one, which goes before the ciphertext. */
  iv?: KeyMaterial
  padding?: (typeof PADDINGS)[number]
  aad?: string
}

interface Shape {
  keyBytes: number
  blockBytes: number
  mode: string
}

const shapes = (family: string, keyBytes: number, blockBytes: number, modes: string[]): [string, Shape][] =>
  modes.map((mode) => [`${family}-${mode}`, { keyBytes, blockBytes, mode }])

export const SYMMETRIC: ReadonlyMap<string, Shape> = new Map([
  ...[128, 192, 256].flatMap((bits) => shapes(`aes-${bits}`, bits / 8, 16, ['cbc', 'ecb', 'gcm'])),
  ...shapes('des-ede3', 24, 8, ['cbc', 'ecb']),
  ...shapes('des-ede', 16, 8, ['cbc', 'ecb']),
  ...shapes('des', 8, 8, ['cbc', 'ecb']),
])

const GCM = { ivBytes: 12, tagBytes: 16 }
const NOTHING: Buffer = Buffer.alloc(0)

export function symmetricCipher(algorithm: string, options: SymmetricOptions): Cipher {
  const { keyBytes, blockBytes, mode } = SYMMETRIC.get(algorithm) as Shape
  const { padding = 'pkcs7', aad = '' } = options
  const given = bytesOfKey(options.key, 'key', keyBytes)
  // OpenSSL 3 has dropped single DES, which is 3DES with one key three times.
  const isDes = blockBytes === 8
  const name = isDes ? `des-ede3-${mode}` : algorithm
  const key = isDes ? Buffer.alloc(24, given) : given
  const ivBytes = { ecb: 0, gcm: GCM.ivBytes }[mode] ?? blockBytes
  const isAnyLength = mode === 'gcm' && options.iv?.encoding !== undefined
  const fixedIv = options.iv && bytesOfKey(options.iv, 'IV', isAnyLength ? undefined : ivBytes)
  const tagBytes = mode === 'gcm' ? GCM.tagBytes : 0
  // A message is its IV, unless that is fixed, then the ciphertext, then the tag of GCM.
  const start = fixedIv ? 0 : ivBytes
  const ivHint = start > 0 ? `without "iv", the first ${start} bytes are taken as the IV` : undefined
  const isPossibleLength = (length: number): boolean => {
    if (mode === 'gcm') return length >= 0
    return length % blockBytes === 0 && length >= (padding === 'pkcs7' ? blockBytes : 0)
  }
  return {
    encrypt(plain) {
      const iv = fixedIv ?? randomBytes(ivBytes)
      const engine = createCipheriv(name, key, iv).setAutoPadding(padding === 'pkcs7') as CipherGCM
      if (tagBytes) engine.setAAD(Buffer.from(aad))
      const lacking = padding === 'pkcs7' ? 0 : (blockBytes - (plain.length % blockBytes)) % blockBytes
      if (lacking > 0 && padding === 'none')
        throw cipherFailure(`${plain.length} bytes are not whole blocks of ${blockBytes}, and there is no padding`)
      const sealed = [engine.update(Buffer.concat([plain, Buffer.alloc(lacking)])), engine.final()]
      return Buffer.concat([fixedIv ? NOTHING : iv, ...sealed, tagBytes ? engine.getAuthTag() : NOTHING])
    },
    decrypt(whole) {
      const length = whole.length - start - tagBytes
      if (!isPossibleLength(length))
        throw cipherFailure(`${whole.length} bytes are not a whole ${algorithm} message`, ivHint)
      const engine = createDecipheriv(name, key, fixedIv ?? whole.subarray(0, start)) as DecipherGCM
      engine.setAutoPadding(padding === 'pkcs7')
      if (tagBytes) engine.setAAD(Buffer.from(aad)).setAuthTag(whole.subarray(-tagBytes))
      let plain: Buffer
      try {
        plain = Buffer.concat([engine.update(whole.subarray(start, start + length)), engine.final()])
      } catch {
        const sign = tagBytes ? 'the authentication tag does not match' : 'bad padding'
        throw cipherFailure(`${sign}: the key is wrong, or the data was changed`, ivHint)
      }
      return padding === 'zero' ? plain.subarray(0, plain.findLastIndex((byte) => byte !== 0) + 1) : plain
    },
  }
}
