import { type Json, type JsonObject, jsonEquals, mapScalars } from '../../../core/json/json.ts'
import type { Message } from '../../../core/message/message.ts'
import { mapKeySet, signingKindOf } from '../../../mock/replay/key-sets.ts'
import { mapTexts } from '../../../mock/replay/texts.ts'
import { clientSecretIn, vouchesForOthers, withHashClaims } from '../../../mock/replay/tokens.ts'
import {
  algorithmOf,
  isSignedWith,
  JWTS,
  keyKindFor,
  parseJwt,
  signJwt,
  withoutCertificates,
} from '../../../secrets/jwt.ts'
import { type KeyKind, ownPublicKey } from '../../../secrets/signing-keys.ts'

const MOST_TOKENS = 10_000

const keyIdOf = (kind: KeyKind): string => `bothways-${kind}`

/**
 * A client compares a token's issuer with the address that it knows, which is the recorder's. So a token that links to
 * the service is signed again with a key of ours, which is added to the service's own. The service gets its original back.
 */
export class ResignedTokens {
  readonly #originals = new Map<string, string>()
  readonly #copies = new Map<string, string>()

  /** A text of a request, with the service's own tokens. */
  restored(text: string): string {
    return this.#originals.size === 0 ? text : text.replace(JWTS, (token) => this.#originals.get(token) ?? token)
  }

  /** An answer with tokens whose links are rewritten, or with our keys if it is a key set. */
  resigned(response: Message, request: Message, relink: (text: string) => string): Message {
    const resignIn = (message: Message, vouching: boolean): Message =>
      mapTexts(message, (text) =>
        text.replace(
          JWTS,
          (token) => this.#copies.get(token) ?? this.#copy(token, [message, request], relink, vouching),
        ),
      )
    // An id token holds the hash of an access token, which must therefore be signed first.
    return mapKeySet(resignIn(resignIn(response, false), true), withOwnKeys)
  }

  #copy(token: string, exchange: [Message, Message], relink: (text: string) => string, vouching: boolean): string {
    const jwt = this.#originals.has(token) ? undefined : parseJwt(token)
    if (!jwt || vouchesForOthers(jwt) !== vouching) return token
    const relinked = (value: Json): Json =>
      mapScalars(value, (each) => (typeof each === 'string' ? relink(each) : each))
    const claims: JsonObject = new Map(Array.from(jwt.claims, ([name, value]) => [name, relinked(value)]))
    const kind = keyKindFor(algorithmOf(jwt))
    const secret = kind ? undefined : secretThatSigned(token, algorithmOf(jwt), exchange[1])
    if (jsonEquals(claims, jwt.claims) || !(kind || secret)) return token
    const header = kind ? withoutCertificates(jwt.header).set('kid', keyIdOf(kind)) : jwt.header
    const copy = signJwt(withHashClaims({ header, claims }, exchange), secret)
    this.#remember(token, copy)
    return copy
  }

  #remember(original: string, copy: string): void {
    this.#originals.set(copy, original)
    this.#copies.set(original, copy)
    for (const tokens of [this.#originals, this.#copies]) {
      const [oldest = ''] = tokens.keys()
      if (tokens.size > MOST_TOKENS) tokens.delete(oldest)
    }
  }
}

/** A token under HMAC can be signed again only with the client's secret. Any other is for the service alone to read. */
function secretThatSigned(token: string, algorithm: string, request: Message): string | undefined {
  const secret = clientSecretIn(request)
  return secret && isSignedWith(token, algorithm, secret) ? secret : undefined
}

function withOwnKeys(keys: Json[]): Json[] {
  const kinds = new Set(keys.flatMap((key) => signingKindOf(key) ?? []))
  const own = Array.from(
    kinds,
    (kind): JsonObject => new Map([...ownPublicKey(kind), ['use', 'sig'], ['kid', keyIdOf(kind)]]),
  )
  return [...keys, ...own]
}
