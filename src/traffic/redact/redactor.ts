import { entryOf } from '../../core/collections.ts'
import { JsonNumber, type JsonScalar, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { mapValues, type Place, valuesIn } from '../../formats/values.ts'
import { hasMarker } from '../../hurl/build.ts'
import {
  type Credential,
  credentialsAt,
  holdsStandIn,
  standInFor,
  TRACEABLE_LENGTH,
} from '../../secrets/credentials.ts'
import { anyOf, HIDDEN, LONGEST_SPELT, spellingsOf } from '../../secrets/secrets.ts'
import type { Recorded } from '../recorded.ts'
import { snakeName } from '../values.ts'
import { compileRules, type RedactionRules } from './rules.ts'

/** A nested value is told by the outermost text that holds it. */
function describePlace({ part, name, within }: Place): string {
  if (within) return describePlace(within)
  if (part === 'path') return 'path'
  return `${part === 'json' ? 'field' : part} ${name}`.trim()
}

interface Traces {
  /** Each spelling of a secret, with the secret's stand-in. */
  spellings: Map<string, string>
  pattern?: RegExp
}

const SPELLINGS_PER_GROUP = 200

/** Replaces secrets with stand-ins, the same secret always with the same, so that a login flow still fits together. */
export class Redactor {
  /** For each stand-in's name, the places where such a secret was found. */
  readonly found = new Map<string, Set<string>>()
  readonly #redacts: (place: Place) => boolean
  readonly #keeps: (place: Place) => boolean
  #declared: readonly string[] = []
  readonly #standIns = new Map<string, string>()
  readonly #counts = new Map<string, number>()
  /** Every spelling of the secrets that are long enough to be looked for anywhere, in groups of a size that compiles quickly. */
  readonly #traces: Traces[] = []

  constructor({ redact, keep }: RedactionRules) {
    this.#redacts = compileRules(redact)
    const isKept = compileRules(keep)
    this.#keeps = (place) => isKept(place) || (place.within !== undefined && this.#keeps(place.within))
  }

  /** The headers, parameters and cookies that a contract says are credentials. */
  declare(names: readonly string[]): this {
    this.#declared = names.map((name) => name.toLowerCase())
    return this
  }

  /** Whether a value is a secret by what it is and where it stands, or has been replaced as one. */
  isSecretAt(value: JsonScalar, place: Place): boolean {
    const isHidden = typeof value === 'string' && (holdsStandIn(value) || value === HIDDEN)
    return isHidden || this.#credentialsAt(value, place).length > 0
  }

  /** Whether a text holds a secret that has been learnt. */
  finds(text: string): boolean {
    return this.#replaceTraces(text) !== text
  }

  /** Takes note of an exchange's secrets. Says whether any is new, and so may stand unreplaced in an earlier exchange. */
  learn({ request, response }: Recorded): boolean {
    const known = this.#standIns.size
    this.#learnFrom(request, 'request')
    if (response) this.#learnFrom(response, 'response')
    return this.#standIns.size > known
  }

  #learnFrom(message: Message, side: 'request' | 'response'): void {
    for (const [value, place] of valuesIn(message)) {
      // A stand-in is a text. Traced into the JSON of an event or a string, it would break that JSON.
      const isNestedNumber = place.within !== undefined && value instanceof JsonNumber
      for (const credential of this.#credentialsAt(value, place)) {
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
      // A password that is "password" must not take that word out of every message.
      if (
        value.length >= TRACEABLE_LENGTH &&
        value.length <= 2 * LONGEST_SPELT &&
        !/^(password|secret|bearer|basic|token|access|undefined|deleted)$/i.test(value)
      )
        this.#trace(value, standIn)
      return standIn
    })
  }

  apply(recorded: Recorded): Recorded {
    const { request, response, name } = recorded
    return {
      ...recorded,
      name: name && this.#replaceTraces(name),
      request: this.#applyTo(request),
      response: response && this.#applyTo(response),
    }
  }

  #trace(value: string, standIn: string): void {
    let group = this.#traces.at(-1)
    if (!group || group.spellings.size > SPELLINGS_PER_GROUP) {
      group = { spellings: new Map() }
      this.#traces.push(group)
    }
    for (const spelling of spellingsOf(value))
      if (spelling.length <= 2 * LONGEST_SPELT) group.spellings.set(spelling, standIn)
    group.pattern = undefined
  }

  #replaceTraces(text: string): string {
    if (text.length < TRACEABLE_LENGTH) return text
    return this.#traces.reduce((result, group) => {
      group.pattern ??= new RegExp(`redacted-\\w+|${anyOf(group.spellings.keys())}`, 'g')
      return result.replace(group.pattern, (found, offset: number) => {
        // A password of "postgres" is not in "postgresql".
        const isInWord = /^[a-z]{1,12}$/.test(found) && /[a-z]/.test(result.charAt(offset + found.length))
        return (!isInWord && group.spellings.get(found)) || found
      })
    }, text)
  }

  #credentialsAt(value: JsonScalar, place: Place): Credential[] {
    if (value === null || typeof value === 'boolean' || value === '' || this.#keeps(place)) return []
    const isDeclared = /^(header|query|cookie)$/.test(place.part) && this.#declared.includes(place.name.toLowerCase())
    const found =
      isDeclared || this.#redacts(place)
        ? [{ name: place.name, value: scalarText(value) }]
        : credentialsAt(value, place)
    return found.filter(
      (credential) => credential.value !== '' && !holdsStandIn(credential.value) && !hasMarker(credential.value),
    )
  }

  #applyTo(message: Message): Message {
    return this.#sweep(mapValues(message, (value, place) => this.#replace(value, place)))
  }

  #replace(value: JsonScalar, place: Place): JsonScalar | undefined {
    if (value === null || typeof value === 'boolean' || this.#keeps(place)) return undefined
    const credentials = this.#credentialsAt(value, place)
    if (value instanceof JsonNumber)
      return credentials.length > 0 || (value.text.length >= TRACEABLE_LENGTH && this.#standIns.has(value.text))
        ? JsonNumber.of(0)
        : undefined
    const whole = credentials.find((credential) => value.endsWith(credential.value))
    // The secret's own place comes first, since a short one would be found in the scheme's name too.
    const named = whole ? value.slice(0, -whole.value.length) + this.standInOf(whole) : value
    const short = credentials.filter((credential) => credential !== whole && credential.value.length < TRACEABLE_LENGTH)
    return short.reduce(
      (text, each) =>
        text.replace(new RegExp(`(?<=[=>":])${anyOf([each.value])}(?=$|[&#;<"@\\s])`, 'g'), this.standInOf(each)),
      this.#replaceTraces(named),
    )
  }

  /** Replaces secrets where the walk does not go: keys of JSON, names of parameters, and bodies that are not text. */
  #sweep(mapped: Message): Message {
    const bytes = mapped.bytesOrBody()
    const raw = bytes.toString('latin1')
    const swept =
      mapped.jsonIfAny() === undefined
        ? this.#replaceTraces(raw)
        : raw.replace(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?/g, (all, text: string, colon?: string) =>
            colon && text.length >= 18 ? this.#replaceTraces(text) + colon : all,
          )
    const target = mapped.target.replace(/(?<=[?&])[^=&]{16,}(?=&|$)/g, (name) => this.#replaceTraces(name))
    if (swept === raw) return target === mapped.target ? mapped : mapped.with({ target })
    return mapped.with({
      target,
      body: Buffer.from(swept, 'latin1'),
      headers: mapped.headers.filter(([name]) => !/^content-(encoding|length)$/i.test(name)),
    })
  }
}
