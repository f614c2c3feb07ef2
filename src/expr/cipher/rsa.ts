import * as crypto from 'node:crypto'
import { type Cipher, cipherFailure, decodeStrictly, type KeyMaterial } from './cipher.ts'

interface RsaOptions {
  /** A private key does everything. A public key or a certificate encrypts and verifies. */
  key: KeyMaterial
  passphrase?: string
}

const HASH_BYTES: Record<string, number> = { sha1: 20, sha256: 32, sha384: 48, sha512: 64 }
const PKCS1_OVERHEAD = 11

export const RSA_ENCRYPTIONS: string[] = ['rsa-pkcs1', ...Object.keys(HASH_BYTES).map((hash) => `rsa-oaep-${hash}`)]
export const RSA_SIGNATURES: string[] = [
  'rsa-md5',
  ...Object.keys(HASH_BYTES).flatMap((hash) => [`rsa-${hash}`, `rsa-pss-${hash}`]),
]

/** PEM, DER, or the bare base64 of DER that Java's tools hand out. */
function readKey({ key: { bytes }, passphrase = '' }: RsaOptions): crypto.KeyObject {
  const text = bytes.toString('latin1').replaceAll('\\n', '\n')
  const der = { key: decodeStrictly(text, 'base64') ?? bytes, format: 'der', passphrase } as const
  const readings = text.includes('-----BEGIN')
    ? [() => crypto.createPrivateKey({ key: text, passphrase }), () => publicKeyOfPem(text)]
    : [
        () => crypto.createPrivateKey({ ...der, type: 'pkcs8' }),
        () => crypto.createPrivateKey({ ...der, type: 'pkcs1' }),
        () => crypto.createPublicKey({ ...der, type: 'spki' }),
        () => crypto.createPublicKey({ ...der, type: 'pkcs1' }),
        () => new crypto.X509Certificate(der.key).publicKey,
      ]
  for (const read of readings) {
    try {
      const key = read()
      if (key.asymmetricKeyType === 'rsa') return key
    } catch {
      // The key may be in the next of the formats.
    }
  }
  throw text.includes('ENCRYPTED')
    ? cipherFailure(`the key is encrypted, and the passphrase is ${passphrase ? 'wrong' : 'missing'}`)
    : cipherFailure('the key is no RSA key or certificate', 'give PEM, DER, or DER in base64')
}

const publicKeyOfPem = (pem: string): crypto.KeyObject => crypto.createPublicKey(pem.includes('ENCRYPTED') ? '' : pem)

export function rsaCipher(algorithm: string, options: RsaOptions): Cipher {
  const key = readKey(options)
  const hash = algorithm.replace(/.*-/, '')
  const privateKey = (): crypto.KeyObject => {
    if (key.type === 'private') return key
    throw cipherFailure('this needs the private key, and the key is a public one')
  }
  if (RSA_SIGNATURES.includes(algorithm)) {
    const { RSA_PKCS1_PSS_PADDING, RSA_PKCS1_PADDING, RSA_PSS_SALTLEN_DIGEST } = crypto.constants
    const padding = algorithm.includes('pss') ? RSA_PKCS1_PSS_PADDING : RSA_PKCS1_PADDING
    return {
      sign: (data) => crypto.sign(hash, data, { key: privateKey(), padding, saltLength: RSA_PSS_SALTLEN_DIGEST }),
      verify: (data, signature) => crypto.verify(hash, data, { key, padding }, signature),
    }
  }
  const blockBytes = Math.ceil(Number(key.asymmetricKeyDetails?.modulusLength) / 8)
  const isOaep = hash in HASH_BYTES
  const scheme = isOaep ? { oaepHash: hash } : { padding: crypto.constants.RSA_PKCS1_PADDING }
  const room = blockBytes - (isOaep ? 2 * Number(HASH_BYTES[hash]) + 2 : PKCS1_OVERHEAD)
  if (room < 1) throw cipherFailure(`the key is too short for ${algorithm}`)
  return {
    // Longer data goes block by block, as banks' libraries send it.
    encrypt: (plain) => inBlocks(plain, room, (block) => crypto.publicEncrypt({ key, ...scheme }, block)),
    decrypt(sealed) {
      const own = privateKey()
      if (sealed.length === 0 || sealed.length % blockBytes > 0)
        throw cipherFailure(`${sealed.length} bytes are not whole blocks of this key's ${blockBytes}`)
      try {
        return inBlocks(sealed, blockBytes, (block) =>
          isOaep ? crypto.privateDecrypt({ key: own, ...scheme }, block) : decryptPkcs1(own, block),
        )
      } catch {
        throw cipherFailure('bad padding: the key is wrong, or the data was changed')
      }
    },
  }
}

function inBlocks(data: Buffer, size: number, change: (block: Buffer) => Buffer): Buffer {
  const count = Math.max(1, Math.ceil(data.length / size))
  return Buffer.concat(Array.from({ length: count }, (_, at) => change(data.subarray(at * size, (at + 1) * size))))
}

/** Node refuses this padding, since its errors can betray a key. A test tool must say what is wrong all the same. */
function decryptPkcs1(key: crypto.KeyObject, block: Buffer): Buffer {
  const padded = crypto.privateDecrypt({ key, padding: crypto.constants.RSA_NO_PADDING }, block)
  const start = padded.indexOf(0, 2) + 1
  if (padded.readUInt16BE() !== 2 || start < PKCS1_OVERHEAD) throw new RangeError('bad padding')
  return padded.subarray(start)
}
