import { type Json, type JsonObject, stringifyJson } from '../../core/json/json.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { withoutCertificates } from '../../secrets/jwt.ts'
import { KEY_KINDS, type KeyKind, ownPublicKey } from '../../secrets/signing-keys.ts'

/** The kind of our key that can stand for a JWK. Undefined for one that is private, or is not for signatures. */
export function signingKindOf(key: Json): KeyKind | undefined {
  if (!(key instanceof Map) || key.has('d') || key.get('use') === 'enc') return undefined
  const kind = key.get('kty') === 'RSA' ? 'RSA' : key.get('crv')
  return kind === 'Ed448' ? 'Ed25519' : KEY_KINDS.find((each) => each === kind)
}

/** Changes the keys of an answer that is a JWK Set (RFC 7517). Any other answer is returned as it is. */
export function mapKeySet(response: Message, change: (keys: Json[]) => Json[]): Message {
  const set = response.bytesOrBody().includes('"kty"') ? response.jsonIfAny() : undefined
  const keys = set instanceof Map ? set.get('keys') : undefined
  if (!(set instanceof Map && Array.isArray(keys) && keys.some(signingKindOf))) return response
  const body = Buffer.from(stringifyJson(new Map(set).set('keys', change(keys))))
  return response.with({ headers: withoutHeaders(response.headers, /^content-encoding$/i), body })
}

/** Changes each public signing key of a JWK Set. */
export const mapSigningKeys = (response: Message, change: (key: JsonObject, kind: KeyKind) => JsonObject): Message =>
  mapKeySet(response, (keys) =>
    keys.map((key) => {
      const kind = signingKindOf(key)
      return kind && key instanceof Map ? change(key, kind) : key
    }),
  )

/** Gives out the mock's keys in the place of the recorded ones. Each keeps its `kid`, which tokens name. */
export const keySets = (response: Message): Message =>
  mapSigningKeys(response, (key, kind) => new Map([...withoutCertificates(key), ...ownPublicKey(kind)]))
