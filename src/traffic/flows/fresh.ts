// How a case makes up its own ids, nonces and times, as the recorded client did.
import { createHash } from 'node:crypto'
import { JsonNumber, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { mapValues, valuesIn } from '../../formats/values.ts'
import { MARKER, variableMarker } from '../../hurl/build.ts'
import { MINUTE, readTime, timeExpression } from '../times/spelling.ts'
import { isUuid } from '../values.ts'
import type { Step } from './flows.ts'
import type { MadeUp, MadeUpFinder } from './made-up.ts'
import { hasSucceeded } from './relations.ts'
import { UUIDS } from './words.ts'

/** A step of a case, with the variables that are to be set before its request is sent. */
export interface FreshStep extends Step {
  /** Each as `name=template`. */
  variables: string[]
}

const HEX_OF_UUID = 'newUuid replace "-" ""'

/** A template for a new value of the same form. Undefined where we cannot make one. */
function templateFor({ text, name, offsetMs }: MadeUp): string | undefined {
  if (offsetMs !== undefined) return timeTemplate(text, offsetMs)
  if (isUuid(text) || /^(state|nonce|jti)$/.test(name)) return '{{newUuid}}'
  if (/^\d{1,13}$/.test(text)) return `${text.charAt(0)}{{newDate dateFormat "%s%3f" regex "(.{${text.length - 1}})$"}}`
  if (!/^[\w-]+$/.test(text) || !/[a-z]/.test(text) || text.length > 128) return undefined
  // Hex digits fit nearly every alphabet. A prefix such as "ord_" is kept.
  const prefix = /^[a-z]{2,10}[_-](?=.{6})/.exec(text)?.[0] ?? ''
  const length = text.length - prefix.length
  const rest = length % 32 > 0 ? `{{${HEX_OF_UUID} regex "(.{${length % 32}})$"}}` : ''
  return prefix + `{{${HEX_OF_UUID}}}`.repeat(Math.floor(length / 32)) + rest
}

function timeTemplate(text: string, offsetMs: number): string | undefined {
  const spelt = readTime(text)
  return spelt && `{{${timeExpression(spelt, Math.round(offsetMs / MINUTE) * MINUTE)}}}`
}

const DERIVATIONS = ['sha256', 'sha1', 'md5'].flatMap((digest) => [
  { digest, encoding: 'hex', filter: 'toHex' } as const,
  { digest, encoding: 'base64', filter: 'base64Encode' } as const,
  { digest, encoding: 'base64url', filter: 'base64UrlSafeEncode' } as const,
])

/** The variables of one case. */
class Variables {
  /** By the recorded text that each takes the place of. */
  readonly names = new Map<string, string>()
  readonly #templates = new Map<string, string>()
  readonly #set = new Set<string>()

  add(text: string, wantedName: string, template: string): string {
    let name = wantedName
    for (let count = 2; this.#templates.has(name); count++) name = `${wantedName}_${count}`
    this.names.set(text, name)
    this.#templates.set(name, template)
    return name
  }

  /** The settings that a request needs and no earlier one has made. One that is derived comes after its source. */
  settingsFor(names: Iterable<string>): string[] {
    return [...names].flatMap((name) => {
      const template = this.#templates.get(name)
      if (template === undefined || this.#set.has(name)) return []
      this.#set.add(name)
      const sources = Array.from(template.matchAll(/\{\{(\w+)/g), ([, source = '']) => source)
      return [...this.settingsFor(sources), `${name}=${template}`]
    })
  }
}

const valueNamed = (request: Message, name: string): string | undefined =>
  valuesIn(request).flatMap(([value, place]) => (place.name === name ? scalarText(value) : []))[0]

const markersIn = (text: string): string[] => Array.from(text.matchAll(MARKER), ([, name = '']) => name)

/** PKCE (RFC 7636). The verifier is a secret and so is not in the recording, but a new one will do, with its own challenge. */
function addProofKeys(steps: readonly Step[], variables: Variables): void {
  const open: string[] = []
  for (const { request, recorded } of steps) {
    const challenge =
      valueNamed(request, 'code_challenge_method') === 'S256' ? valueNamed(request, 'code_challenge') : undefined
    if (challenge && !open.includes(challenge)) open.push(challenge)
    const [verifier] = markersIn(valueNamed(request, 'code_verifier') ?? '')
    if (!verifier) continue
    if (!variables.names.has(verifier)) variables.add(verifier, verifier, '{{newUuid}}{{newUuid}}')
    const answered = hasSucceeded(recorded) ? open.pop() : undefined
    if (answered) variables.add(answered, 'code_challenge', `{{${verifier} digest "sha256" base64UrlSafeEncode}}`)
  }
}

/** A value that is a digest of a made-up one is derived afresh. */
function addDigests(steps: readonly Step[], values: readonly MadeUp[], variables: Variables): void {
  const sent = new Set(steps.flatMap(({ request }) => valuesIn(request).map(([value]) => scalarText(value))))
  for (const { text } of values) {
    const source = variables.names.get(text)
    for (const { digest, encoding, filter } of source ? DERIVATIONS : []) {
      const derived = createHash(digest).update(text).digest(encoding)
      if (sent.has(derived)) variables.add(derived, `${source}_${digest}`, `{{${source} digest "${digest}" ${filter}}}`)
    }
  }
}

/** The steps of one case, with variables in the place of all that the client made up or derived. */
export function withFreshValues(steps: readonly Step[], madeUp: MadeUpFinder): FreshStep[] {
  const variables = new Variables()
  addProofKeys(steps, variables)
  const values = [...new Set(steps.flatMap(({ request }) => madeUp.inRequest(request)))].filter(
    ({ isFresh }) => isFresh,
  )
  for (const value of values) {
    const template = variables.names.has(value.text) ? undefined : templateFor(value)
    if (template) variables.add(value.text, `new_${value.name}`, template)
  }
  addDigests(steps, values, variables)
  const usedOnce = new Set(values.filter(({ uses }) => uses.length === 1).map(({ text }) => text))
  const isSource = (name: string): boolean =>
    [...variables.names.values()].some((other) => other.startsWith(`${name}_sha`) || other.startsWith(`${name}_md5`))
  const comesBack = uuidsAnswered(steps)
  const markerFor = (text: string): string => {
    const name = variables.names.get(text)
    if (name === undefined) return text
    // Hurl's own functions need no variable, unless an answer is to be compared with what they gave.
    const builtIn = usedOnce.has(text) && !isSource(name) && !comesBack.has(text) ? builtInFor(text, values) : undefined
    return variableMarker(builtIn ?? name)
  }
  return steps.map((step) => {
    const request = mapValues(step.request, (value) => {
      const text = scalarText(value)
      const fresh = variables.names.has(text) ? markerFor(text) : madeUp.replace(text, (each) => markerFor(each.text))
      if (fresh === text) return undefined
      return value instanceof JsonNumber ? new JsonNumber(fresh) : fresh
    })
    const used = valuesIn(request.with({ body: undefined })).flatMap(([value]) => markersIn(scalarText(value)))
    return {
      ...step,
      request,
      variables: variables.settingsFor([...used, ...markersIn(request.textOrEscapes() ?? '')]),
    }
  })
}

/** An answer's own headers are left out, since a trace id that comes back there is nothing that a client goes by. */
function uuidsAnswered(steps: readonly Step[]): Set<string> {
  const texts = steps.flatMap(({ recorded: { request, response } }) => {
    const headers = (response?.headers ?? []).filter(([name]) => request.header(name) === undefined)
    return [response?.textIfAny() ?? '', ...headers.map(([, value]) => value)]
  })
  return new Set(texts.flatMap((text) => text.match(UUIDS) ?? []))
}

function builtInFor(text: string, values: readonly MadeUp[]): string | undefined {
  if (isUuid(text)) return 'newUuid'
  const offsetMs = values.find((value) => value.text === text)?.offsetMs
  return offsetMs !== undefined && Math.abs(offsetMs) < MINUTE && /\.\d+Z$/.test(text) ? 'newDate' : undefined
}
