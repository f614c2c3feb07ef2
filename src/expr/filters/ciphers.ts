import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber, stringifyJson } from '../../core/json/json.ts'
import { cipherFailure, decodeStrictly, type Keyring } from '../cipher/cipher.ts'
import { DIGESTS, digestCipher } from '../cipher/digests.ts'
import type { Scope } from '../scope.ts'
import { toJson, type Value } from '../value.ts'
import { asText, type Filter, wrongInput } from './definition.ts'

function keyringOf({ keyring }: Scope, name: string): Keyring {
  if (keyring) return keyring
  const hint = 'name it under "ciphers" in bothways.yaml'
  throw new Failure({ code: 'cipher-setup', message: `there is no cipher "${name}"`, hint })
}

/** Text goes as UTF-8, and a number, list or object as its JSON. */
function asData(input: Value): Buffer {
  if (Buffer.isBuffer(input)) return input
  if (typeof input === 'string') return Buffer.from(input)
  if (input instanceof JsonNumber || input instanceof Map || Array.isArray(input))
    return Buffer.from(stringifyJson(toJson(input)))
  throw wrongInput('bytes or text', input)
}

const operation = (name: 'encrypt' | 'sign'): Filter => ({
  parameters: ['text'],
  apply: (input, [cipher], scope) => keyringOf(scope, asText(cipher)).use(name, asText(cipher))(asData(input)),
})

/** Throws unless the signature, as bytes, hex or base64, is that of the data. */
export function checkSignature(keyring: Keyring, cipher: string, data: Buffer, signature: Buffer | string): void {
  const readings = Buffer.isBuffer(signature)
    ? [signature]
    : [decodeStrictly(signature, 'hex'), decodeStrictly(signature, 'base64')]
  const verify = keyring.use('verify', cipher)
  if (readings.some((bytes) => bytes && verify(data, bytes))) return
  throw cipherFailure(`cannot verify with "${cipher}": bad signature: the key is wrong, or other data was signed`)
}

export const cipherFilters: Record<string, Filter> = {
  encrypt: operation('encrypt'),
  sign: operation('sign'),
  decrypt: {
    parameters: ['text'],
    apply(input, [cipher], scope) {
      if (!Buffer.isBuffer(input)) throw wrongInput('bytes', input, 'put base64Decode or fromHex before it')
      return keyringOf(scope, asText(cipher)).use('decrypt', asText(cipher))(input)
    },
  },
  verify: {
    parameters: ['text', 'value'],
    apply(input, [cipher, signature], scope) {
      const given = Buffer.isBuffer(signature) ? signature : asText(signature)
      checkSignature(keyringOf(scope, asText(cipher)), asText(cipher), asData(input), given)
      return input
    },
  },
  digest: {
    parameters: ['text'],
    apply: (input, args, scope) =>
      DIGESTS.includes(asText(args[0]))
        ? digestCipher(asText(args[0])).sign?.(asData(input))
        : cipherFilters.sign?.apply(input, args, scope),
  },
}
