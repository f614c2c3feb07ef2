// The flows that a contract has already, and how new traffic compares with them.
import { entryOf, groupBy } from '../../core/collections.ts'
import { type Json, type JsonObject, scalarText, stringifyJson } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Recorded } from '../recorded.ts'
import { varyingValues } from './alike.ts'

/** A mock as mocks.yaml has it. */
export interface StoredMock {
  flow: string | undefined
  request: JsonObject
  write: number | undefined
  after: number
  /** Each recorded value of the client's, by the template that reads it. */
  madeUp: Map<string, string>
  responses: JsonObject[]
}

/** One request of the new traffic. */
export interface Question {
  recorded: Recorded
  /** With `{{any}}` for all that is known to be another each time. */
  pattern: JsonObject
  isWrite: boolean
}

/** What an earlier recording has for a request. */
export interface Counterpart {
  mock: StoredMock
  /** How often the same mock was asked before. */
  call: number
  /** The values of the request that were others then. */
  varying: string[]
}

export function readStoredMock(mock: JsonObject, responses: JsonObject[]): StoredMock {
  const place = mock.get('flow')
  const name = place instanceof Map ? place.get('name') : place
  const numberAt = (key: string): number | undefined =>
    Number(stringifyJson(valueAt(place, [key]) ?? null)) || undefined
  const values = valueAt(place, ['makesUp'])
  const request = mock.get('request')
  return {
    flow: name === undefined || name instanceof Map || Array.isArray(name) ? undefined : scalarText(name),
    request: request instanceof Map ? request : new Map(),
    write: numberAt('write'),
    after: numberAt('after') ?? 0,
    madeUp: new Map(
      Array.from(
        values instanceof Map ? values : [],
        ([recorded, source]) => [String(source), recorded] as const,
      ).reverse(),
    ),
    responses,
  }
}

/** Requests that differ in this cannot be alike. */
function outline(pattern: JsonObject): string {
  const text = (key: string): Json => pattern.get(key) ?? ''
  return stringifyJson([
    text('operation'),
    text('grpc'),
    text('stream'),
    text('method'),
    String(String(text('path')).split('/').length),
  ])
}

const withoutConditions = (pattern: JsonObject): string =>
  stringifyJson(new Map([...pattern].filter(([key]) => key !== 'headers' && key !== 'cookies')))

/** A request that is not the same to the letter is compared with this many of a flow's, at most. */
const MOST_COMPARED = 300

export class KnownFlow {
  readonly name: string | undefined
  readonly mocks: readonly StoredMock[]
  /** The mocks of each request. */
  readonly #requests: Map<string, StoredMock[]>
  readonly #outlines: Map<string, StoredMock[][]>

  /** Without a name it stands for the mocks that were recorded or imported into no flow. */
  constructor(name: string | undefined, mocks: readonly StoredMock[]) {
    this.name = name
    this.mocks = mocks
    this.#requests = groupBy(mocks, ({ request }) => withoutConditions(request))
    this.#outlines = groupBy(this.#requests.values(), ([first]) => outline(first?.request ?? new Map()))
  }

  get writes(): boolean {
    return this.mocks.some(({ write }) => write !== undefined)
  }

  /** For each question, the mock that stood for it, if there is one. */
  compare(questions: readonly Question[]): (Counterpart | undefined)[] {
    const calls = new Map<StoredMock, number>()
    let writes = 0
    return questions.map((question) => {
      if (question.isWrite) writes++
      const alike = this.#alike(question)
      const sameWrite = alike.find(({ mock }) => mock.write === writes)
      const unused = alike.find(({ mock }) => !calls.has(mock) && mock.after <= writes)
      const found =
        (question.isWrite ? sameWrite : undefined) ??
        unused ??
        alike.findLast(({ mock }) => mock.after <= writes) ??
        alike[0]
      if (!found) return undefined
      const call = entryOf(calls, found.mock, () => 0)
      calls.set(found.mock, call + 1)
      return { ...found, call }
    })
  }

  /** Whether the counterparts take in every request of the flow. */
  isCoveredBy(counterparts: readonly (Counterpart | undefined)[]): boolean {
    const met = new Set(counterparts.flatMap((each) => (each ? withoutConditions(each.mock.request) : [])))
    return met.size === this.#requests.size
  }

  #alike({ pattern }: Question): Omit<Counterpart, 'call'>[] {
    const same = this.#requests.get(withoutConditions(pattern))
    if (same) return same.map((mock) => ({ mock, varying: [] }))
    const near = (this.#outlines.get(outline(pattern)) ?? []).slice(0, MOST_COMPARED).flatMap((mocks) => {
      const varying = varyingValues(mocks[0]?.request, pattern)
      return varying ? mocks.map((mock) => ({ mock, varying })) : []
    })
    return near.sort((a, b) => a.varying.length - b.varying.length)
  }
}
