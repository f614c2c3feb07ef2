import { entryOf } from '../../core/collections.ts'
import { JsonNumber, type JsonScalar, scalarText } from '../../core/json/json.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { textInBase64 } from '../../core/text/base64.ts'
import { percentDecode } from '../../core/url/url.ts'
import { type Change, isJsonField, mapValues, type Place, valuesIn, valuesWithin } from '../../formats/values.ts'
import { hasMarker } from '../../hurl/build.ts'
import { type Credential, credentialsAt, holdsStandIn, isNumberAt, standInFor } from '../../secrets/credentials.ts'
import { inEnglish } from '../../secrets/names.ts'
import { HIDDEN, LONGEST_SPELT, spellingsOf } from '../../secrets/secrets.ts'
import { isWeak, isWordToken, looksGenerated, TRACEABLE_LENGTH } from '../../secrets/strength.ts'
import type { Recorded } from '../recorded.ts'
import { mapTokens } from '../replayable/tokens.ts'
import { snakeName } from '../values.ts'
import { Choices } from './choices.ts'
import { compileRules, type RedactionRules } from './rules.ts'
import { Traces } from './traces.ts'

type Side = 'request' | 'response'

/** A nested value is told by the outermost text that holds it. */
export function describePlace({ part, name, label, within }: Place): string {
  if (within) return describePlace(within)
  if (part === 'path') return 'path'
  return `${part === 'json' ? 'field' : part} ${label ?? name}`.trim()
}

/** Replaces secrets with stand-ins, the same secret always with the same, so that a login flow still fits together. */
export class Redactor {
  /** For each stand-in's name, the places where such a secret was found. */
  readonly found = new Map<string, Set<string>>()
  readonly #redacts: (place: Place) => boolean
  readonly #isKept: (place: Place) => boolean
  #declared: readonly string[] = []
  readonly #standIns = new Map<string, string>()
  readonly #counts = new Map<string, number>()
  readonly #traces = new Traces()
  /** Tokens that are plain words. They are replaced where they are a whole value, and never inside one. */
  readonly #words = new Set<string>()
  /** The spellings that have been traced since `learn` began. */
  #newSpellings: string[] = []
  readonly #choices = new Choices()

  constructor({ redact, keep }: RedactionRules) {
    this.#redacts = compileRules(redact)
    this.#isKept = compileRules(keep)
  }

  /** The headers, parameters and cookies that a contract says are credentials. */
  declare(names: readonly string[]): this {
    this.#declared = names.map((name) => name.toLowerCase())
    return this
  }

  /** Whether a rule keeps a place, or the text that it is a piece of. */
  keeps(place: Place): boolean {
    return this.#isKept(place) || (place.within !== undefined && this.keeps(place.within))
  }

  /** Whether a value is a secret by what it is and where it stands, or has been replaced as one. */
  isSecretAt(value: JsonScalar, place: Place): boolean {
    const isHidden = typeof value === 'string' && (holdsStandIn(value) || value === HIDDEN)
    return isHidden || valuesWithin(value, place).some((inner) => this.#credentialsAt(...inner).length > 0)
  }

  /** Whether a text is a secret that is replaced only where its name gives it away. */
  isWeakSecret(text: string): boolean {
    return text.length >= TRACEABLE_LENGTH && this.#standIns.has(text) && !this.#traces.has(text)
  }

  /** Whether a text holds a secret that has been learnt. */
  finds(text: string): boolean {
    return this.#traces.replaceIn(text) !== text || text.split('/').some((segment) => this.#words.has(segment))
  }

  /** Takes note of an exchange's secrets. Returns the spellings of the new ones, which an earlier exchange may hold. */
  learn({ request, response }: Recorded): string[] {
    this.#newSpellings = []
    this.#learnFrom(request, 'request')
    if (response) this.#learnFrom(response, 'response')
    return this.#newSpellings
  }

  #learnFrom(message: Message, side: Side): void {
    for (const [value, place] of valuesIn(message, { thorough: true })) {
      const credentials = this.#credentialsAt(value, place)
      if (credentials.length === 0 && typeof value === 'string') this.#choices.note(value, place, side)
      // A stand-in is a text. Traced into the JSON of an event or a string, it would break that JSON.
      const isNestedNumber = place.within !== undefined && isNumberAt(value, place)
      for (const credential of credentials) {
        if (!isNestedNumber) this.standInOf(credential)
        entryOf(this.found, snakeName(credential.name), () => new Set()).add(`${side} ${describePlace(place)}`)
      }
    }
  }

  /** Also for a secret that is known by other means, such as an imported variable. */
  standInOf({ name, value }: Credential): string {
    return entryOf(this.#standIns, value, () => {
      const base = snakeName(name)
      const count = (this.#counts.get(base) ?? 0) + 1
      const standIn = standInFor(base, count)
      this.#counts.set(base, count)
      // A cookie has its escapes where it is set, and a bytes field is in base64. Elsewhere either may be plain.
      for (const form of new Set([value, percentDecode(value), textInBase64(value) ?? value]))
        if (!isWeak(name, form)) this.#trace(form, standIn)
      if (isWordToken(name, value)) {
        this.#words.add(value)
        this.#newSpellings.push(value)
      }
      return standIn
    })
  }

  apply(recorded: Recorded): Recorded {
    const { request, response, name, tokens } = recorded
    return {
      ...recorded,
      name: name && this.#traces.replaceIn(name),
      request: this.#applyTo(request, 'request'),
      response: response && this.#applyTo(response, 'response'),
      tokens: tokens && this.applyToTokens(tokens),
    }
  }

  /** For the JSON of what JWTs say, whose claims may be secrets too. */
  applyToTokens(tokens: string): string {
    return mapTokens(tokens, (value, place) => this.#replace(value, place))
  }

  #trace(secret: string, standIn: string): void {
    const wordCharacter = wordCharacterFor(secret)
    for (const spelling of secret.length > LONGEST_SPELT ? [secret] : spellingsOf(secret)) {
      this.#traces.add(spelling, { standIn, wordCharacter })
      this.#newSpellings.push(spelling)
    }
  }

  #credentialsAt(value: JsonScalar, place: Place): Credential[] {
    if (value === null || typeof value === 'boolean' || value === '' || this.keeps(place)) return []
    const text = scalarText(value)
    // gRPC spells out a 64-bit integer that is not set.
    if (value === '0' && place.part === 'json') return []
    const isDeclared = /^(header|query|cookie)$/.test(place.part) && this.#declared.includes(place.name.toLowerCase())
    if (isDeclared || this.#redacts(place))
      return [{ name: inEnglish(place.label ?? place.name), value: text }].filter(isStillSecret)
    const isChosen = this.#choices.has(text, place) && !this.#standIns.has(text)
    // Without its name, only its shape can tell that a value is a secret.
    return credentialsAt(value, isChosen ? { part: 'text', name: '', path: [] } : place).filter(isStillSecret)
  }

  #applyTo(message: Message, side: Side): Message {
    const isRpcAnswer = message.protocol === 'grpc' && side === 'response'
    const replace: Change = (value, place) => {
      const replaced = this.#replace(value, place)
      // gRPC's JSON writes a 64-bit integer as a text, and 0 is valid whichever of the two the field is.
      const mayBeInteger = isRpcAnswer && isJsonField(place) && /^-?\d{1,20}$/.test(scalarText(value))
      return mayBeInteger && typeof replaced === 'string' && replaced !== value ? '0' : replaced
    }
    return this.#sweep(mapValues(message, replace, { thorough: true }))
  }

  #replace(value: JsonScalar, place: Place): JsonScalar | undefined {
    if (value === null || typeof value === 'boolean' || this.keeps(place)) return undefined
    const credentials = this.#credentialsAt(value, place)
    if (value instanceof JsonNumber)
      return credentials.length > 0 || this.#traces.has(value.text) ? JsonNumber.of(0) : undefined
    if (credentials.length > 0 && isNumberAt(value, place)) return '0'
    const whole = credentials.find((credential) => value.endsWith(credential.value))
    // The secret's own place comes first, since a short one would be found in the scheme's name too.
    if (whole) return this.#traces.replaceIn(value.slice(0, -whole.value.length)) + this.standInOf(whole)
    if (this.#words.has(value)) return this.#standIns.get(value)
    // A stand-in in the middle of base64 would spoil it. The walk comes to the text inside next.
    if (isJsonField(place) && !this.#standIns.has(value) && textInBase64(value) !== undefined) return undefined
    return this.#traces.replaceIn(value)
  }

  /** Replaces secrets where the walk does not go: keys of JSON, names of parameters, and bodies that are not text. */
  #sweep(mapped: Message): Message {
    const raw = mapped.bytesOrBody().toString('latin1')
    const swept =
      mapped.jsonIfAny() === undefined
        ? this.#traces.replaceIn(raw)
        : raw.replace(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?/g, (all, text: string, colon?: string) =>
            colon && text.length >= 18 ? this.#traces.replaceIn(text) + colon : all,
          )
    const target = mapped.target.replace(/(?<=[?&])[^=&]{16,}(?=&|$)/g, (name) => this.#traces.replaceIn(name))
    if (swept === raw) return target === mapped.target ? mapped : mapped.with({ target })
    const headers = withoutHeaders(mapped.headers, /^content-(encoding|length)$/i)
    return mapped.with({ target, body: Buffer.from(swept, 'latin1'), headers })
  }
}

const isStillSecret = ({ value }: Credential): boolean => value !== '' && !holdsStandIn(value) && !hasMarker(value)

/** A secret that a person made up counts only where it stands alone: `open-sesame` is not in `open-sesame-oil`. */
function wordCharacterFor(secret: string): RegExp | undefined {
  if (secret.length >= 32 || looksGenerated(secret)) return undefined
  return /\d/.test(secret) ? /[A-Za-z\d]/ : /[\w-]/
}
