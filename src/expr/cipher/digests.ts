import { createHash, createHmac, timingSafeEqual } from 'node:crypto'
import { bytesOfKey, type Cipher, type KeyMaterial } from './cipher.ts'

export const DIGESTS: string[] = ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512']
export const HMACS: string[] = DIGESTS.map((digest) => `hmac-${digest}`)

/** An HMAC, or a plain digest. A plain one that has a key takes it after the data, as in md5(text + key). */
export function digestCipher(algorithm: string, material?: KeyMaterial): Cipher {
  const key = material ? bytesOfKey(material, 'key') : Buffer.alloc(0)
  const sign = (data: Buffer): Buffer =>
    HMACS.includes(algorithm)
      ? createHmac(algorithm.slice('hmac-'.length), key).update(data).digest()
      : createHash(algorithm).update(data).update(key).digest()
  return {
    sign,
    verify(data, signature) {
      const expected = sign(data)
      return expected.length === signature.length && timingSafeEqual(expected, signature)
    },
  }
}
