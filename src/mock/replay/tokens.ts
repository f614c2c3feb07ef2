import { entryOf } from '../../core/collections.ts'
import { type Json, type JsonObject, mapScalars, stringifyJson } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { formDecode, splitOnce } from '../../core/url/url.ts'
import { valuesIn } from '../../formats/values.ts'
import { STAND_INS } from '../../secrets/credentials.ts'
import { HASH_CLAIMS, hashClaimFor, type Jwt, signJwt } from '../../secrets/jwt.ts'
import type { RecordedToken } from '../response/tokens.ts'
import type { RequestScope } from '../scope.ts'
import type { SessionState } from '../sessions/state.ts'
import { countedFromNow } from './lifetimes.ts'
import { leadingTo, mockAddressIn } from './links.ts'
import { recallJson } from './recall.ts'
import { mapTexts, rawTextOf } from './texts.ts'

/** A value by its name in a message: as a field, in a link's query or fragment, or in a form that posts itself. */
function namedValue(message: Message, name: string): string | undefined {
  const [field] = valuesIn(message).find(([, place]) => place.name === name && place.part !== 'path') ?? []
  if (typeof field === 'string') return field
  const inLink = new RegExp(`[?&#]${escapeRegExp(name)}=([^&#]*)`).exec(message.header('location') ?? '')?.[1]
  if (inLink !== undefined) return formDecode(inLink)
  return new RegExp(`name="${escapeRegExp(name)}"[^<>]*? value="([^"]*)`).exec(rawTextOf(message))?.[1]
}

/** The secret of an OAuth client, with which OpenID Connect signs an id token under HMAC. */
export function clientSecretIn(request: Message): string | undefined {
  const basic = /^basic +(\S+)/i.exec(request.header('authorization') ?? '')?.[1]
  const password = basic && splitOnce(Buffer.from(basic, 'base64').toString(), ':')[1]
  return password ? formDecode(password) : namedValue(request, 'client_secret')
}

export const vouchesForOthers = ({ claims }: Jwt): boolean => [...HASH_CLAIMS.keys()].some((name) => claims.has(name))

/** A claim whose value is nowhere in the exchange is left out, since no hash of ours would fit. */
export function withHashClaims(jwt: Jwt, messages: readonly Message[]): Jwt {
  const claims = new Map(jwt.claims)
  for (const [claim, name] of HASH_CLAIMS) {
    if (!claims.has(claim)) continue
    const value = messages.map((message) => namedValue(message, name)).find((each) => each !== undefined)
    if (value === undefined) claims.delete(claim)
    else claims.set(claim, hashClaimFor(value, jwt))
  }
  return { header: jwt.header, claims }
}

function freshened(members: JsonObject, scope: RequestScope): JsonObject {
  const mock = mockAddressIn(scope)
  const freshen = (value: Json): Json =>
    mapScalars(recallJson(value, scope), (scalar) => {
      const hasLinks = typeof scalar === 'string' && mock.host !== ''
      return countedFromNow(scalar) ?? (hasLinks ? leadingTo(scalar, mock) : scalar)
    })
  return new Map(Array.from(members, ([name, value]) => [name, freshen(value)]))
}

/** For so long, other answers that have a token repeat it. */
const REPEATED_MS = 60_000

interface Issue {
  /** The entry of the answer that gave it out. */
  token: RecordedToken
  says: string
  text: string
  time: number
}

/** For each session, the latest token under each stand-in. */
const issues = new WeakMap<SessionState, Map<string, Issue>>()

/** A client may compare the token of one answer with that of the next. The answer that first gave it signs a new one. */
function issueOnce(token: RecordedToken, scope: RequestScope, sign: () => string): string {
  const latest = entryOf(issues, scope.session, () => new Map())
  const says = scope.message.origin + scope.base + stringifyJson(recallJson([token.header, token.claims], scope))
  const earlier = latest.get(token.standIn)
  const isRepeat = earlier?.says === says && earlier.token !== token && Date.now() - earlier.time < REPEATED_MS
  if (isRepeat) return earlier.text
  const text = sign()
  latest.set(token.standIn, { token, says, text, time: Date.now() })
  return text
}

/** Signs an answer's tokens. It returns what puts them in the place of their stand-ins, in that answer or a piece of it. */
export function issueTokens(
  tokens: readonly RecordedToken[],
  response: Message,
  scope: RequestScope,
): (message: Message) => Message {
  const issued = new Map<string, string>()
  const withIssued = (message: Message): Message =>
    mapTexts(message, (text) => text.replace(STAND_INS, (standIn) => issued.get(standIn) ?? standIn))
  const secret = clientSecretIn(scope.message)
  // An id token holds the hash of an access token, which must therefore be signed first.
  const inOrder = tokens.toSorted((a, b) => Number(vouchesForOthers(a)) - Number(vouchesForOthers(b)))
  for (const token of inOrder) {
    const fresh = { header: freshened(token.header, scope), claims: freshened(token.claims, scope) }
    const sign = (): string => signJwt(withHashClaims(fresh, [withIssued(response), scope.message]), secret)
    issued.set(token.standIn, issueOnce(token, scope, sign))
  }
  return withIssued
}
