import { createHash } from 'node:crypto'
import { entryOf } from '../../core/collections.ts'
import { fromPlain, type JsonObject, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { Random } from '../../core/random.ts'
import type { Field } from '../../core/source/field.ts'
import { type FlowMemory, NO_FLOW_MEMORY } from './flow-memory.ts'

export const START = 'start'

export interface Collection {
  items: JsonObject[]
  lastId: bigint
}

/** What a mock or a resource is known by. */
export interface Definition {
  id: string
  /** As it was written. */
  field: Field
}

/** What a session needs to know of a mock. */
export interface StatefulMock extends Definition {
  times?: number
  state?: { scenario: string; is?: string; becomes?: string }
  answers: readonly unknown[]
}

let definitions = 0
const localKeys = new WeakMap<Field, string>()
const sharedKeys = new WeakMap<Field, string>()

/** What mocks remember between the requests of one session. */
export class SessionState {
  readonly random: Random
  #scenarios = new Map<string, string>()
  #calls = new Map<string, number>()
  #counters = new Map<string, number>()
  #collections = new Map<string, Collection>()
  #flows = new Map<string, FlowMemory>()
  #isShared = false

  constructor(seed: string | undefined) {
    this.random = new Random(seed)
  }

  callsOf(mock: StatefulMock): number {
    return this.#calls.size === 0 ? 0 : (this.#calls.get(this.#keyOf(mock)) ?? 0)
  }

  stateOf(scenario: string): string {
    return this.#scenarios.get(scenario) ?? START
  }

  isRetired(mock: StatefulMock): boolean {
    return mock.times !== undefined && this.callsOf(mock) >= mock.times
  }

  isInState({ state }: StatefulMock): boolean {
    return state?.is === undefined || this.stateOf(state.scenario) === state.is
  }

  /** Counts a call and moves the scenario on. This comes before any delay, or two calls could take the same step. */
  advance(mock: StatefulMock): void {
    // A call is counted only for as long as the count makes a difference.
    const counted = mock.times ?? mock.answers.length - 1
    if (counted > 0) this.#calls.set(this.#keyOf(mock), Math.min(this.callsOf(mock) + 1, counted))
    if (mock.state?.becomes !== undefined) this.#scenarios.set(mock.state.scenario, mock.state.becomes)
  }

  /** Lets the sequences of these mocks begin again. */
  forgetCalls(mocks: readonly StatefulMock[]): void {
    for (const mock of mocks) this.#calls.delete(this.#keyOf(mock))
  }

  flowMemory(contract: string): FlowMemory {
    return this.#flows.get(contract) ?? NO_FLOW_MEMORY
  }

  setFlowMemory(contract: string, memory: FlowMemory): void {
    this.#flows.set(contract, memory)
  }

  nextCount(name: string): number {
    const count = (this.#counters.get(name) ?? 0) + 1
    this.#counters.set(name, count)
    return count
  }

  /** A resource's items at one path. */
  collection(resource: Definition, path: string, create: () => Collection): Collection {
    return entryOf(this.#collections, `${this.#keyOf(resource)} ${path}`, create)
  }

  /** All of it but its source of chance, for other servers. It is empty while nothing has happened. */
  toText(): string {
    const collections = Array.from(this.#collections, ([key, { items, lastId }]) => [
      key,
      String(lastId),
      stringifyJson(fromPlain(items)),
    ])
    const parts: unknown[][] = [[...this.#scenarios], [...this.#calls], [...this.#counters], collections]
    if (this.#flows.size > 0) parts.push([...this.#flows])
    return parts.some(({ length }) => length > 0) ? JSON.stringify(parts) : ''
  }

  restore(text: string): void {
    const [scenarios, calls, counters, collections, flows] = JSON.parse(text || '[[],[],[],[]]')
    this.#isShared = true
    this.#scenarios = new Map(scenarios)
    this.#calls = new Map(calls)
    this.#counters = new Map(counters)
    this.#flows = new Map(flows)
    this.#collections = new Map(
      (collections as [string, string, string][]).map(([key, lastId, items]) => [
        key,
        { lastId: BigInt(lastId), items: parseJson(items) as JsonObject[] },
      ]),
    )
  }

  /** A mock that is reloaded is a new one, and starts afresh. Between servers a mock is known by its text. */
  #keyOf({ id, field }: Definition): string {
    if (!this.#isShared) return entryOf(localKeys, field, () => String(++definitions))
    return entryOf(sharedKeys, field, () =>
      createHash('sha1').update(id).update(stringifyJson(field.value)).digest('base64url'),
    )
  }
}
