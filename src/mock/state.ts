import type { JsonObject } from '../core/json.ts'
import { Random } from '../core/random.ts'
import type { Mock } from './mock.ts'

export const START = 'start'

/** What mocks remember between the requests of one session. */
export class SessionState {
  readonly random: Random
  readonly scenarios = new Map<string, string>()
  /** A mock that is reloaded is a new one, and starts afresh. */
  readonly #calls = new WeakMap<Mock, number>()
  readonly #counters = new Map<string, number>()
  /** For each resource's definition, its items by the path of their collection. */
  readonly collections = new WeakMap<object, Map<string, { items: JsonObject[]; lastId: bigint }>>()

  constructor(seed: string | undefined) {
    this.random = new Random(seed)
  }

  callsOf(mock: Mock): number {
    return this.#calls.get(mock) ?? 0
  }

  stateOf(scenario: string): string {
    return this.scenarios.get(scenario) ?? START
  }

  isRetired(mock: Mock): boolean {
    return mock.times !== undefined && this.callsOf(mock) >= mock.times
  }

  isInState({ state }: Mock): boolean {
    return state?.is === undefined || this.stateOf(state.scenario) === state.is
  }

  /** Counts a call and moves the scenario on. This comes before any delay, or two calls could take the same step. */
  advance(mock: Mock): void {
    this.#calls.set(mock, this.callsOf(mock) + 1)
    if (mock.state?.becomes !== undefined) this.scenarios.set(mock.state.scenario, mock.state.becomes)
  }

  nextCount(name: string): number {
    const count = (this.#counters.get(name) ?? 0) + 1
    this.#counters.set(name, count)
    return count
  }
}
