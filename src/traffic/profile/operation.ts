import { entryOf } from '../../core/collections.ts'
import { scalarText } from '../../core/json/json.ts'
import { lazy } from '../../core/lazy.ts'
import { isClientError, type Message } from '../../core/message/message.ts'
import { parsePathTemplate, type Segment } from '../../core/url/path-template.ts'
import { splitName } from '../../openapi/operation.ts'
import { type CoverageConfig, MOST_THRESHOLD } from '../../project/config/config.ts'
import { Tally } from '../expectations/tally/tally.ts'
import { keyOfRequest, OperationHistory } from '../history/history.ts'
import type { Recorded } from '../recorded.ts'
import { timesIn } from '../times/places.ts'
import { type Argument, type Item, itemOf, nameOf, pairOf } from './items.ts'
import {
  close,
  countArgument,
  identifies,
  isFreeText,
  merge,
  newParameter,
  noteSighting,
  type ParameterProfile,
} from './parameter.ts'
import { type Sample, SampleSet } from './samples.ts'

const MOST_VALUES_IF_NAMED = 1000
const MOST_PARAMETERS = 200
const VALUE_OVERHEAD = 120

/** A rule is a parameter's name, perhaps after an operation's: `query.type` or `GET /books query.type`. */
const isNamedIn = (rules: readonly string[], operation: string, parameter: string): boolean =>
  rules.some((rule) => rule === parameter || rule === `${operation} ${parameter}`)

/** The path template in an operation's name. */
export const templateIn = (name: string): string => splitName(name).address.replace(/^\S+ /, '')

/** That template, parsed. That of a gRPC method has no variables. */
export const pathOf = (name: string): Segment[] => parsePathTemplate(name.includes(' ') ? templateIn(name) : `/${name}`)

/** What traffic has shown of one operation. */
export class OperationProfile {
  /** `GET /books/{id}`, `POST /graphql (query GetBook)` or `shop.Shop/GetItem` */
  readonly name: string
  readonly path: Segment[]
  /** Refused ones too, which shape nothing else. */
  exchanges = 0
  /** The number of its last exchange among the service's. */
  last = 0
  statuses = new Set<number>()
  readonly parameters = new Map<string, ParameterProfile>()
  /** Some values or pairs had no room. */
  isPartial = false
  history = new OperationHistory()
  /** What has held in all its answers. Absent until one has come, and in a profile from before there were tallies. */
  tally: Tally | undefined
  readonly #config: CoverageConfig
  #samples = new SampleSet()
  #valueBytes = 0

  constructor(name: string, config: CoverageConfig) {
    this.name = name
    this.path = pathOf(name)
    this.#config = config
  }

  get samples(): Sample[] {
    return this.#samples.all
  }

  get bytes(): number {
    return this.#samples.bytes + this.#valueBytes + this.history.bytes + (this.tally?.bytes ?? 0)
  }

  add(
    given: readonly Argument[],
    facts: Omit<Sample, 'items' | 'position' | 'shapeSince' | 'shapeCount'>,
    isSecret: (argument: Argument) => boolean,
    mayGrow: boolean,
    times: number,
  ): void {
    this.exchanges += times
    const position = this.exchanges
    const items = new Set<Item>()
    const isRefused = isClientError(facts.status)
    const mayAdd = mayGrow && !isRefused
    let hasNarrowed = false
    for (const argument of given) {
      const parameter = this.#parameterNamed(argument.name, mayAdd)
      if (!parameter) continue
      const text = scalarText(argument.value)
      const isNewValue = mayAdd && !parameter.closed && !parameter.values.has(text)
      if (isNewValue && this.#addValue(parameter, argument, isSecret(argument))) hasNarrowed = true
      if (noteSighting(parameter, text, position)) items.add(itemOf(argument.name, text))
      if (!isRefused) countArgument(parameter, argument, times)
    }
    if (hasNarrowed) this.restock(this.samples)
    this.#keep({ ...facts, position, shapeSince: position, shapeCount: 0, items: [...items].sort() }, mayGrow)
    if (this.#samples.isFull) this.#makeRoom(mayGrow)
  }

  /** Notes in the history the exchange that was added last. */
  addToHistory(
    recorded: Recorded,
    given: readonly Argument[],
    status: number,
    isSecret: (argument: Argument) => boolean,
  ): void {
    const { request, time } = recorded
    this.history.add(
      recorded,
      lazy(() => this.keyOf(request, given)),
      status,
      this.exchanges,
    )
    for (const sent of status < 400 ? timesIn(request, time) : [])
      if (!isSecret({ name: sent.name, value: sent.text, place: { ...sent.place, name: sent.name } }))
        this.history.addTime(sent, time)
  }

  /** By which the history knows a request. A short secret could be found from a hash, so none goes into it. */
  keyOf(request: Message, given: readonly Argument[]): number {
    return keyOfRequest(request, this.withoutSecrets(given))
  }

  addToTally(request: Message, response: Message, given: readonly Argument[]): void {
    this.tally ??= new Tally()
    this.tally.add(request, response, this.withoutSecrets(given))
  }

  withoutSecrets(given: readonly Argument[]): Argument[] {
    return given.filter(({ name }) => this.parameters.get(name)?.closed !== 'secret')
  }

  /** Undefined for a new parameter that is not to be kept. */
  #parameterNamed(name: string, mayAdd: boolean): ParameterProfile | undefined {
    const hasRoom = mayAdd && this.parameters.size < MOST_PARAMETERS
    const known = this.parameters.get(name)
    return known || !hasRoom || isFreeText(name) ? known : entryOf(this.parameters, name, newParameter)
  }

  /** Whether a parameter is enumerable. The user has the last word, but values that were not kept cannot be counted. */
  isEnumerable(name: string, threshold: number = this.#config.threshold): boolean {
    const parameter = this.parameters.get(name)
    if (!parameter || !this.#isNarrow(name, threshold)) return false
    return parameter.count >= 2 * parameter.values.size || isNamedIn(this.#config.enumerable, this.name, name)
  }

  /** Takes in the traffic of an operation that has turned out to be this one. */
  absorb(other: OperationProfile): void {
    const renamed = new Map<string, string>()
    const literals: Item[] = []
    for (const [index, { names }] of this.path.entries()) {
      const theirs = other.path.at(index - this.path.length)
      const name = `path.${names[0]}`
      const text = theirs?.text.join('') ?? ''
      if (names.length === 0) continue
      if (theirs?.names.length) renamed.set(`path.${theirs.names[0]}`, name)
      else {
        const values = new Map([[text, { count: other.exchanges, last: other.exchanges }]])
        const seen = {
          count: other.exchanges,
          types: ['string'],
          values,
          identifies: identifies({ name, value: text, place: { part: 'path', name: names[0] ?? '', path: [] } }),
        }
        merge(entryOf(this.parameters, name, newParameter), seen, this.exchanges)
        literals.push(itemOf(name, text))
      }
    }
    for (const [name, parameter] of other.parameters)
      merge(entryOf(this.parameters, renamed.get(name) ?? name, newParameter), parameter, this.exchanges)
    for (const [name, parameter] of this.parameters)
      if (parameter.values.size > this.#roomFor(name)) close(parameter, 'varied')
    const adopted = other.samples.map((sample) => ({
      ...sample,
      position: sample.position + this.exchanges,
      shapeSince: sample.shapeSince + this.exchanges,
      items: [
        ...literals,
        ...sample.items.map((item) => itemOf(renamed.get(nameOf(item)) ?? nameOf(item), pairOf(item)[1])),
      ].sort(),
    }))
    // Two histories cannot be laid side by side, so the later one counts as unseen.
    if (this.exchanges === 0) this.history = other.history
    this.exchanges += other.exchanges
    this.last = Math.max(this.last, other.last)
    this.statuses = new Set([...this.statuses, ...other.statuses])
    this.isPartial ||= other.isPartial
    if (other.tally) this.tally?.absorb(other.tally)
    this.tally ??= other.tally
    this.restock([...this.samples, ...adopted])
  }

  /** Drops a value that traffic no longer has, with the samples that had it. */
  forget(item: Item): void {
    const [name, value] = pairOf(item)
    this.parameters.get(name)?.values.delete(value)
    this.restock(this.samples.filter(({ items }) => !items.includes(item)))
  }

  /** Keeps only those of the samples that are still needed, after values have been given up. */
  restock(samples: readonly Sample[]): void {
    this.#samples = new SampleSet()
    for (const sample of samples) this.#keep(sample, true)
    const values = [...this.parameters].flatMap(([name, parameter]) => [name, ...parameter.values.keys()])
    this.#valueBytes = values.reduce((sum, text) => sum + text.length + VALUE_OVERHEAD, 0)
  }

  #keep(sample: Sample, mayGrow: boolean): void {
    sample.items = sample.items.filter((item) => this.parameters.get(nameOf(item))?.closed === undefined)
    const narrow = sample.items.filter((item) => this.#isNarrow(nameOf(item), this.#config.threshold))
    const isVaried = [...this.parameters.values()].some(({ closed }) => closed === 'varied')
    this.#samples.add(sample, narrow, mayGrow, isVaried)
  }

  #isNarrow(name: string, threshold: number): boolean {
    const parameter = this.parameters.get(name)
    if (!parameter || parameter.closed || isNamedIn(this.#config.notEnumerable, this.name, name)) return false
    return (
      (!parameter.identifies && parameter.values.size < threshold) ||
      isNamedIn(this.#config.enumerable, this.name, name)
    )
  }

  #roomFor(name: string): number {
    return isNamedIn(this.#config.enumerable, this.name, name) ? MOST_VALUES_IF_NAMED : MOST_THRESHOLD
  }

  /** Says whether samples are now to be chosen by fewer parameters. */
  #addValue(parameter: ParameterProfile, argument: Argument, isSecret: boolean): boolean {
    const text = scalarText(argument.value)
    if (isSecret || isFreeText(text) || parameter.values.size >= this.#roomFor(argument.name)) {
      close(parameter, isSecret ? 'secret' : 'varied')
      return true
    }
    // A copy, since a slice would hold on to the whole line that it came from.
    parameter.values.set(Buffer.from(text).toString(), { count: 0, last: 0 })
    parameter.identifies &&= identifies(argument)
    this.#valueBytes += text.length + VALUE_OVERHEAD
    return parameter.values.size === this.#config.threshold
  }

  /** Gives up the widest parameter that is not enumerable anyway. */
  #makeRoom(mayGrow: boolean): void {
    const [widest] = [...this.parameters]
      .filter(([name, { closed }]) => mayGrow && !closed && !this.#isNarrow(name, this.#config.threshold))
      .sort(([, a], [, b]) => b.values.size - a.values.size)
    this.isPartial ||= !widest
    this.#samples.isFull = false
    if (!widest) return
    close(widest[1], 'varied')
    this.restock(this.samples)
  }
}
