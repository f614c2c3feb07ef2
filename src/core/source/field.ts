import { type Diagnostic, EXIT, Failure, invalid } from '../diagnostics/diagnostic.ts'
import { parseDuration } from '../duration.ts'
import {
  type Json,
  JsonNumber,
  type JsonObject,
  type JsonPath,
  jsonType,
  scalarText,
  stringifyJson,
} from '../json/json.ts'
import { type MemberPlace, type Places, parseJsonFile } from '../json/parse.ts'
import { valueAt } from '../json/pointer.ts'
import { either, suggest } from '../text/words.ts'
import type { Source, Span } from './source.ts'
import { parseCommonYaml } from './yaml/common.ts'
import { parseFullYaml } from './yaml/full.ts'

/** A value in a YAML or JSON file that knows where it stands, so that every complaint about it has a place. */
export class Field {
  readonly value: Json
  readonly name: string
  readonly #source: Source
  readonly #places: Places
  readonly #place: MemberPlace

  private constructor(value: Json, name: string, source: Source, places: Places, place: MemberPlace) {
    this.value = value
    this.name = name
    this.#source = source
    this.#places = places
    this.#place = place
  }

  /** The top of a file: JSON if its name or `format` says so, else YAML. */
  static parse(source: Source, format?: 'json'): Field {
    const places: Places = new Map()
    const value =
      format || /\.json$/i.test(source.name)
        ? parseJsonFile(source, places)
        : (parseCommonYaml(source.text, places) ?? parseFullYaml(source, places))
    return new Field(value, 'the file', source, places, { keyStart: 0, keyEnd: 0, start: 0, end: 0 })
  }

  get span(): Span {
    return this.#source.span(this.#place.start, this.#place.end)
  }

  get keySpan(): Span {
    return this.#source.span(this.#place.keyStart, this.#place.keyEnd)
  }

  get(key: string | number): Field | undefined {
    const value = valueAt(this.value, [key])
    if (value === undefined) return undefined
    const isItem = Array.isArray(this.value)
    const place = this.#places.get(this.value as JsonObject)?.get(isItem ? Number(key) : String(key)) ?? this.#place
    return new Field(value, isItem ? `an item of ${this.name}` : `"${key}"`, this.#source, this.#places, place)
  }

  /** The same field, called something else in messages. */
  renamed(name: string): Field {
    return new Field(this.value, name, this.#source, this.#places, this.#place)
  }

  /** The field at a path, or the last one on the way that exists. */
  nearest(path: JsonPath): Field {
    const [step, ...rest] = path
    return (step !== undefined && this.get(step)?.nearest(rest)) || this
  }

  /** The path to the innermost field at an offset of the text. */
  pathTo(offset: number): JsonPath {
    for (const [step, { keyStart, end }] of this.#places.get(this.value as JsonObject) ?? []) {
      if (keyStart <= offset && offset < end) return [step, ...(this.get(step)?.pathTo(offset) ?? [])]
    }
    return []
  }

  /** The members of a map whose keys are the user's own. An empty value counts as an empty map. */
  entries(): [string, Field][] {
    if (this.value === null) return []
    if (!(this.value instanceof Map)) throw this.wrongType('a map of keys and values')
    return Array.from(this.value.keys(), (key) => [key, this.get(key) as Field])
  }

  /** The members of a map whose keys are ours. Every other key is refused, with a suggestion. */
  members<const Key extends string>(keys: readonly Key[]): Partial<Record<Key, Field>> {
    const entries = this.entries()
    const unknown = entries
      .filter(([key]) => !keys.includes(key as Key))
      .map(([key, field]): Diagnostic => {
        const message = `unknown key "${key}" in ${this.name}`
        return { code: 'unknown-key', message, span: field.keySpan, hint: suggest(key, keys) }
      })
    if (unknown.length > 0) throw new Failure(unknown, EXIT.invalid)
    return Object.fromEntries(entries) as Partial<Record<Key, Field>>
  }

  items(): Field[] {
    if (this.value === null) return []
    if (!Array.isArray(this.value)) throw this.wrongType('a list')
    return this.value.map((_, index) => this.get(index) as Field)
  }

  /** The items of a list, or a single value as a list of one. */
  oneOrMany(): Field[] {
    return Array.isArray(this.value) ? this.items() : [this]
  }

  /** Text. A number or boolean gives what was typed, so `version: 2.10` needs no quotes. */
  text(): string {
    if (this.value === null || this.value instanceof Map || Array.isArray(this.value)) throw this.wrongType('text')
    return scalarText(this.value)
  }

  boolean(): boolean {
    if (typeof this.value !== 'boolean') throw this.wrongType('true or false')
    return this.value
  }

  integer(min: number = Number.MIN_SAFE_INTEGER, max: number = Number.MAX_SAFE_INTEGER): number {
    const { value } = this
    const number = value instanceof JsonNumber || typeof value === 'string' ? scalarText(value) : ''
    if (!/^-?\d+$/.test(number)) throw this.wrongType('a whole number')
    if (Number(number) < min) throw this.wrongType(`at least ${min}`)
    if (Number(number) > max) throw this.wrongType(`at most ${max}`)
    return Number(number)
  }

  /** A duration in milliseconds. A number without a unit means milliseconds. */
  duration(): number {
    const milliseconds = this.value instanceof Map ? undefined : parseDuration(this.text())
    if (milliseconds === undefined) throw this.wrongType('a duration such as 50ms or 2s')
    return milliseconds
  }

  choice<const Choice extends string>(choices: readonly Choice[]): Choice {
    const text = this.text()
    if (choices.includes(text as Choice)) return text as Choice
    throw this.error(`${this.name} must be ${either(choices)}, not "${text}"`, suggest(text, choices))
  }

  error(message: string, hint?: string): Failure {
    return invalid({ code: 'invalid-value', message, span: this.span, hint })
  }

  wrongType(expected: string, hint?: string): Failure {
    const found = { null: 'empty', array: 'a list', object: 'a map' }[jsonType(this.value) as string]
    return this.error(`${this.name} must be ${expected}, but is ${found ?? stringifyJson(this.value)}`, hint)
  }
}

/** Refuses a file written for a later format than this release reads. */
export function checkFormatVersion(version: Field | undefined): void {
  if (version && version.text() !== '1') {
    throw version.error(
      `this file has format version ${version.text()}, and this bothways reads version 1`,
      'upgrade bothways',
    )
  }
}

/** The one key of several that is given, if any is. */
export function onlyOneOf<Key extends string>(
  members: Partial<Record<Key, Field>>,
  keys: readonly Key[],
): Key | undefined {
  const [first, second] = keys.filter((key) => members[key])
  if (!second) return first
  const span = members[second]?.keySpan
  throw invalid({
    code: 'invalid-value',
    message: `"${first}" and "${second}" cannot both be given`,
    span,
    hint: 'keep one of them',
  })
}
