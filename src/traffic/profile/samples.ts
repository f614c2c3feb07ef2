import { type Json, JsonNumber, type JsonObject } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { digestOf } from '../../core/text/digest.ts'
import { bodyOf } from '../expectations/answer/body.ts'
import { formatOf, mayBeEnumValue } from '../infer/shape.ts'
import { isMapKey } from '../values.ts'
import { type Argument, type Item, joined, pairsIn } from './items.ts'

/** An exchange that is kept as the latest to show something. */
export interface Sample {
  /** The exchange, encoded. */
  text: string
  isRedacted: boolean
  hasResponse: boolean
  /** False if the request was too large to keep. */
  isWhole?: false
  /** As in HTTP, for gRPC too. 0 if it is not known. */
  status: number
  time: number
  /** Its number among its operation's exchanges, and that of the first whose answer had the same shape. */
  position: number
  shapeSince: number
  /** How many answers have had that shape. 0 until it is known. */
  shapeCount: number
  items: Item[]
  shapes: string[]
  /** A digest of which parameters the request had, and which lists of its answer were empty. */
  form?: string
}

const MOST_SHAPES = 200

/** What a response shows that a schema would have to allow: its fields, types, formats and possible enum values. */
export function shapesOf(response: Message): string[] {
  const shapes = new Set([`${response.status} ${response.mediaType} ${response.body.length > 0}`])
  const visit = (value: Json, path: string, name: string): void => {
    if (shapes.size >= MOST_SHAPES) return
    shapes.add(path + outline(value, name))
    if (Array.isArray(value)) for (const item of value) visit(item, `${path}[]`, name)
    if (value instanceof Map) visitMembers(value, path)
  }
  const visitMembers = (object: JsonObject, path: string): void => {
    for (const [key, item] of object) visit(item, `${path}.${isMapKey(key) ? '*' : key}`, key)
  }
  const json = response.jsonIfAny() ?? bodyOf(response)?.root
  if (json !== undefined) visit(json, String(response.status), '')
  return Array.from(shapes, digest)
}

/** What one value shows, apart from the values inside it. Stored profiles hold digests of these texts. */
function outline(value: Json, name: string): string {
  if (value instanceof Map) return `{${[...value.keys()].filter((key) => !isMapKey(key))}`
  if (Array.isArray(value)) return '['
  if (typeof value === 'string') return `"${formatOf(value) || (mayBeEnumValue(name, value) ? value : '')}`
  if (value instanceof JsonNumber) return ` ${value.isInteger}`
  return value === null ? ' null' : ' boolean'
}

/** Short, and it gives away nothing of a text that may hold a secret. */
const digest = (text: string): string => digestOf(text).toString(36)

export function formOf(given: readonly Argument[], response: Message): string {
  const names = given.reduce((sum, { name }) => sum + digestOf(name), 0)
  return digest(`${names} ${emptyListsIn(response.jsonIfAny())}`)
}

function emptyListsIn(value: Json | undefined): string {
  if (!(value instanceof Map)) return Array.isArray(value) && value.length === 0 ? '[]' : ''
  let found = ''
  for (const [key, member] of value) {
    const inside = emptyListsIn(member)
    if (inside) found += key + inside
  }
  return found
}

/** How many samples each kind of thing may hold on to. */
const MOST = {
  value: 50_000,
  pair: 20_000,
  tuple: 300,
  narrow: 300,
  shape: 500,
  whole: 200,
  both: 500,
  form: 200,
  recent: 200,
}
/** So many of the latest requests are kept of an operation whose values are too many to keep each. */
const RECENT = 24
const KEY_OVERHEAD = 80
const SAMPLE_OVERHEAD = 400

/** For each value, pair, tuple and shape of answer, the latest exchange that had it. No others are kept. */
export class SampleSet {
  bytes = 0
  /** A pair had no room. */
  isFull = false
  readonly #latest = new Map(Object.keys(MOST).map((kind) => [kind, new Map<string, Sample>()]))
  readonly #uses = new Map<Sample, number>()

  /** Oldest first. */
  get all(): Sample[] {
    return [...this.#uses.keys()].sort((a, b) => a.time - b.time || a.position - b.position)
  }

  /** `narrow` are those of its items that are enumerable by the usual threshold. */
  add(sample: Sample, narrow: readonly Item[], mayGrow = true, isVaried = false): void {
    const { items, shapes } = sample
    // A refusal must not displace a success, nor a bare request one with its answer.
    const outcome = `${Math.floor(sample.status / 100)}${Number(sample.hasResponse)}`
    const keep = (kind: keyof typeof MOST, key: string): void => this.#keep(kind, outcome + key, sample, mayGrow)
    const whole = digest(shapes.join())
    const earlier = this.#latest.get('whole')?.get(outcome + whole)
    sample.shapeSince = Math.min(sample.shapeSince, earlier?.shapeSince ?? sample.shapeSince)
    sample.shapeCount ||= (earlier?.shapeCount ?? 0) + 1
    for (const item of ['', ...items]) keep('value', item)
    for (const pair of pairsIn(items)) keep('pair', pair)
    for (const shape of shapes) keep('shape', shape)
    keep('tuple', joined(items))
    keep('narrow', joined(narrow))
    keep('whole', whole)
    if (sample.form) keep('form', sample.form)
    if (isVaried && sample.status < 400) keep('recent', String(sample.position % RECENT))
    keep('both', whole + joined(narrow))
  }

  #keep(kind: keyof typeof MOST, key: string, sample: Sample, mayGrow: boolean): void {
    const latest = this.#latest.get(kind) as Map<string, Sample>
    const old = latest.get(key)
    if (old && old.time > sample.time) return
    if (!old && (!mayGrow || latest.size >= MOST[kind])) {
      this.isFull ||= kind === 'pair' || kind === 'value'
      return
    }
    latest.set(key, sample)
    this.#use(sample, 1)
    if (old) this.#use(old, -1)
    else this.bytes += key.length + KEY_OVERHEAD
  }

  #use(sample: Sample, change: number): void {
    const before = this.#uses.get(sample) ?? 0
    if (before === 0 || before + change === 0) this.bytes += change * (sample.text.length + SAMPLE_OVERHEAD)
    if (before + change === 0) this.#uses.delete(sample)
    else this.#uses.set(sample, before + change)
  }
}
