import { entryOf } from '../../core/collections.ts'
import { Failure, firstDiagnosticOf } from '../../core/diagnostics/diagnostic.ts'
import type { Field } from '../../core/source/field.ts'
import { lookUp, suggest } from '../../core/text/words.ts'
import {
  type Cipher,
  cipherFailure,
  KEY_ENCODINGS,
  type KeyMaterial,
  type Keyring,
  type Operation,
} from '../../expr/cipher/cipher.ts'
import { DIGESTS, digestCipher, HMACS } from '../../expr/cipher/digests.ts'
import { RSA_ENCRYPTIONS, RSA_SIGNATURES, rsaCipher } from '../../expr/cipher/rsa.ts'
import { PADDINGS, SYMMETRIC, symmetricCipher } from '../../expr/cipher/symmetric.ts'
import { readSecretSource, type SecretSource, secretBytes, secretText, whereToPut } from './secret-source.ts'

export interface CipherConfig {
  algorithm: string
  /** Reads the key, which a project need not have until the cipher is used. */
  create(root: string): Cipher
}

const CIPHER_KEYS = ['algorithm', 'key', 'iv', 'padding', 'aad', 'passphrase'] as const
const ALGORITHMS: string[] = [...SYMMETRIC.keys(), ...RSA_ENCRYPTIONS, ...RSA_SIGNATURES, ...HMACS, ...DIGESTS]

const OTHER_NAMES: Record<string, string> = {
  '3des-cbc': 'des-ede3-cbc',
  '3des-ecb': 'des-ede3-ecb',
  des3: 'des-ede3-cbc',
  'des-ede3': 'des-ede3-ecb',
  'des-ede': 'des-ede-ecb',
  'rsa-oaep': 'rsa-oaep-sha1',
}

function settingsOf(algorithm: string): string[] {
  const mode = SYMMETRIC.get(algorithm)?.mode
  if (mode) return { ecb: ['padding'], gcm: ['iv', 'aad'] }[mode] ?? ['iv', 'padding']
  return algorithm.startsWith('rsa') ? ['passphrase'] : []
}

export function readCipher(field: Field): CipherConfig {
  // The key is checked first. Any other error would show the line, and so a key that was written in it.
  const key = readKey(field.get('key'), 'key')
  const iv = readIv(field.get('iv'))
  const passphrase = field.get('passphrase') && readSecretSource(field.get('passphrase') as Field)
  const members = field.members(CIPHER_KEYS)
  if (!members.algorithm) throw field.error(`the cipher ${field.name} needs an algorithm`, 'as in aes-256-cbc')
  const written = members.algorithm.text().toLowerCase().replace(/sha-/, 'sha')
  const algorithm = lookUp(OTHER_NAMES, written) ?? written
  if (!ALGORITHMS.includes(algorithm)) {
    const hint = suggest(written, ALGORITHMS) ?? 'use one such as aes-256-gcm, des-ede3-cbc, rsa-sha256 or hmac-sha256'
    throw members.algorithm.error(`unknown algorithm "${written}"`, hint)
  }
  for (const name of ['iv', 'padding', 'aad', 'passphrase'] as const) {
    if (members[name] && !settingsOf(algorithm).includes(name))
      throw members[name].error(`${algorithm} takes no ${name}`)
  }
  if (!key && !DIGESTS.includes(algorithm))
    throw field.error(`the cipher ${field.name} needs a key`, 'write key: { env: NAME } or key: { file: path }')
  const padding = members.padding?.choice(PADDINGS)
  const aad = members.aad?.text()
  return {
    algorithm,
    create(root) {
      const material = key?.(root)
      if (material && SYMMETRIC.has(algorithm))
        return symmetricCipher(algorithm, { key: material, iv: iv?.(root), padding, aad })
      if (!material || !algorithm.startsWith('rsa')) return digestCipher(algorithm, material)
      return rsaCipher(algorithm, { key: material, passphrase: passphrase && secretText(passphrase, root) })
    },
  }
}

type KeyReader = (root: string) => KeyMaterial

function readKey(field: Field | undefined, what: string): KeyReader | undefined {
  if (!field) return undefined
  const source: SecretSource = readSecretSource(field, ['encoding'])
  const encoding = field.get('encoding')?.choice(KEY_ENCODINGS)
  return (root) => {
    const bytes = secretBytes(source, root)
    if (bytes) return { bytes, encoding }
    throw cipherFailure(`its ${what} is missing`, whereToPut(source))
  }
}

/** An IV is no secret, so it may be written in place. */
function readIv(field: Field | undefined): KeyReader | undefined {
  if (!field || field.value instanceof Map) return readKey(field, 'IV')
  const bytes = Buffer.from(field.text())
  return () => ({ bytes })
}

export function keyringOf(configs: ReadonlyMap<string, CipherConfig>, root: string): Keyring {
  const ciphers = new Map<string, Cipher>()
  const find = (operation: Operation, name: string): NonNullable<Cipher[Operation]> => {
    const config = configs.get(name)
    if (!config) {
      const hint = suggest(name, configs.keys()) ?? 'name it under "ciphers" in bothways.yaml'
      throw cipherFailure('there is no such cipher', hint)
    }
    const cipher = entryOf(ciphers, name, () => config.create(root))
    const found = cipher[operation]
    if (found) return found
    const message = `${config.algorithm} ${cipher.sign ? 'signs and verifies' : 'encrypts and decrypts'}, and no more`
    throw cipherFailure(message)
  }
  return {
    use<Name extends Operation>(operation: Name, name: string) {
      const explained = <T>(code: string, work: () => T): T => {
        try {
          return work()
        } catch (error) {
          const { message, hint } = firstDiagnosticOf(error)
          throw new Failure({ code, message: `cannot ${operation} with "${name}": ${message}`, hint })
        }
      }
      const apply = explained('cipher-setup', () => find(operation, name))
      const guarded = (data: Buffer, signature: Buffer): unknown => explained('cipher', () => apply(data, signature))
      return guarded as NonNullable<Cipher[Name]>
    },
  }
}
