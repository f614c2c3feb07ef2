import { fromPlain, type Json, type JsonObject, mapScalars, stringifyJson } from '../../core/json/json.ts'
import { Message } from '../../core/message/message.ts'
import { type Change, mapValues } from '../../formats/values.ts'
import { rawTextOf } from '../../mock/replay/texts.ts'
import { HASH_CLAIMS, JWTS, parseJwt, withoutCertificates } from '../../secrets/jwt.ts'
import { storedBound } from './lifetimes.ts'

const textsOf = (message: Message): string =>
  [...message.headers.map(([, value]) => value), rawTextOf(message)].join('\n')

/** Changes the values in the JSON of a mock's `tokens`, as if that were a body. */
export const mapTokens = (tokens: string, change: Change): string =>
  mapValues(new Message({ body: Buffer.from(tokens) }), change).text()

/** A hash of a secret is left blank, and is worked out for each replay. */
function storedClaims(claims: JsonObject, now: number): JsonObject {
  const stored = (name: string, value: Json): Json =>
    mapScalars(value, (scalar) => storedBound(scalar, { part: 'json', name }, now) ?? scalar)
  return new Map(Array.from(claims, ([name, value]) => [name, HASH_CLAIMS.has(name) ? '' : stored(name, value)]))
}

/**
 * What the JWTs of an answer say, as the JSON of a mock's `tokens`. `standInOf` gives what a token was replaced with.
 * Undefined if the answer had none, or they were all kept.
 */
export function tokensOf(
  original: Message,
  redacted: Message,
  now: number,
  standInOf: (token: string) => string | undefined,
): string | undefined {
  const found = new Set(textsOf(original).match(JWTS))
  const stored = found.size > 0 ? textsOf(redacted) : ''
  const tokens = [...found].flatMap((token) => {
    const jwt = parseJwt(token)
    const standIn = jwt && standInOf(token)
    if (!jwt || !standIn || !stored.includes(standIn)) return []
    return { standIn, header: withoutCertificates(jwt.header), claims: storedClaims(jwt.claims, now) }
  })
  return tokens.length > 0 ? stringifyJson(fromPlain(tokens)) : undefined
}
