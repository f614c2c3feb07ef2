import { entryOf } from '../../core/collections.ts'
import { fromPlain, type Json, type JsonObject } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { hasHeader, type Message } from '../../core/message/message.ts'
import type { Source } from '../../core/source/source.ts'
import { ANY } from '../../expr/builtins/json-match.ts'
import { readStoredMock, type StoredMock } from '../flow-files/known.ts'
import type { FlowMock } from '../flow-files/mocks.ts'
import { fingerprintOf } from './mock-request.ts'
import { RECORDED_KEYS, responseOf } from './mock-response.ts'
import type { Sequence } from './sequences.ts'
import { contentOf, updateYaml } from './yaml-file.ts'

const HEADING = `Recorded by bothways. Edit freely: "recorded" is how it knows which request a mock came from, and whether
its answers have been edited since. Edited answers are never replaced.`

const responsesOf = (mock: JsonObject): JsonObject[] =>
  [mock.get('responses') ?? mock.get('response') ?? []].flat().filter((response) => response instanceof Map)

const recordedPart = (response: JsonObject): JsonObject =>
  new Map([...response].filter(([key]) => RECORDED_KEYS.includes(key)))

const fingerprintOfAnswers = (responses: JsonObject[]): string => fingerprintOf(responses.map(recordedPart))

const isUnedited = (mock: Json): boolean =>
  mock instanceof Map && String(mock.get('recorded')).endsWith(`-${fingerprintOfAnswers(responsesOf(mock))}`)

/** A contract's `mocks.yaml`, and the changes that a recording makes to it. */
export class MocksFile {
  /** Bodies that went into files, by their name in the contract's folder. */
  readonly bodies = new Map<string, Buffer>()
  readonly #source: Source
  readonly #root: Json
  #mocks: Json[]
  #positions = new Map<string, number>()
  /** By the request without its headers; those that ask for the most headers first. */
  readonly #variants = new Map<string, { headers: JsonObject; responses: JsonObject[] }[]>()
  readonly #filesBefore: string[]

  constructor(source: Source) {
    this.#source = source
    this.#root = contentOf(source)
    const isOneMock = this.#root instanceof Map && !this.#root.has('mocks') && this.#root.has('request')
    this.#mocks = [valueAt(this.#root, ['mocks']) ?? (Array.isArray(this.#root) || isOneMock ? this.#root : [])].flat()
    this.#filesBefore = this.#bodyFiles()
    for (const [position, mock] of this.#mocks.entries()) {
      const marker = valueAt(mock, ['recorded'])
      const key = typeof marker === 'string' ? marker.split('-')[0] : fingerprintOf(valueAt(mock, ['request']) ?? null)
      if (key && !this.#positions.has(key)) this.#positions.set(key, position)
      if (mock instanceof Map && typeof marker === 'string' && !mock.has('flow')) this.#noteVariant(mock)
    }
  }

  #noteVariant(mock: JsonObject): void {
    const request = new Map(mock.get('request') as JsonObject | undefined)
    const headers = new Map(request.get('headers') as JsonObject | undefined)
    request.delete('headers')
    const variants = entryOf(this.#variants, fingerprintOf(request), () => [])
    variants.push({ headers, responses: responsesOf(mock) })
    variants.sort((a, b) => b.headers.size - a.headers.size)
  }

  get size(): number {
    return this.#mocks.length
  }

  get isEmpty(): boolean {
    return this.#mocks.length === 0
  }

  /** The mocks that recordings and imports have written. */
  get recorded(): StoredMock[] {
    return this.#mocks.flatMap((mock) =>
      mock instanceof Map && mock.has('recorded') ? readStoredMock(mock, responsesOf(mock)) : [],
    )
  }

  /**
   * Brings the mocks of one flow up to date, in its place in the file. Those that it no longer has are removed, unless
   * they have been edited or the rest is to be kept. Returns the mocks whose edited answers stayed.
   */
  putFlow(name: string, flow: readonly FlowMock[], { keepsOthers }: { keepsOthers: boolean }): FlowMock[] {
    const isOwn = (mock: Json): boolean =>
      mock instanceof Map && mock.has('recorded') && readStoredMock(mock, []).flow === name
    const start = this.#mocks.findIndex(isOwn)
    const edited = flow.filter((mock) => this.take(mock) === 'edited')
    const current = new Set(flow.map(({ key, place }) => this.#placed(key, place)))
    if (keepsOthers) return edited
    const others = this.#mocks.filter((mock) => !current.has(mock as JsonObject) && !(isOwn(mock) && isUnedited(mock)))
    this.#replaceAll(others.toSpliced(start < 0 ? others.length : start, 0, ...current))
    return edited
  }

  /** Gives a mock its place in its flow. In a new mock that comes first, and an edited one keeps its order of keys. */
  #placed(key: string, place: JsonObject): JsonObject {
    const position = this.#positions.get(key) as number
    const old = this.#mocks[position] as JsonObject
    const written = place.size === 1 ? (place.get('name') as Json) : place
    const mock = new Map(old.has('flow') ? old : [['flow', written], ...old]).set('flow', written)
    this.#mocks[position] = mock
    return mock
  }

  #replaceAll(mocks: Json[]): void {
    const keys = new Map(Array.from(this.#positions, ([key, position]) => [this.#mocks[position], key]))
    this.#mocks = mocks
    this.#positions = new Map(mocks.map((mock, position) => [keys.get(mock) ?? '', position]))
  }

  /** The mock that answers a request now, among those that recordings have written. `key` leaves headers out. */
  mockFor(key: string, request: Message): { responses: JsonObject[] } | undefined {
    const carries = ([name, value]: [string, Json]): boolean =>
      value === ANY ? hasHeader(request.headers, name) : request.header(name) === value
    return this.#variants.get(key)?.find(({ headers }) => [...headers].every(carries))
  }

  /** Adds a mock, or replaces the answers of the one for the same request unless someone has edited them. */
  take({ key, pattern, exchanges }: Sequence): 'added' | 'same' | 'replaced' | 'edited' {
    const bodies = new Map<string, Buffer>()
    const responses = exchanges.flatMap(({ recorded }) =>
      recorded.response ? responseOf(recorded, recorded.response, bodies) : [],
    )
    return this.put(
      key,
      fromPlain({ name: exchanges[0]?.recorded.name, request: pattern }) as JsonObject,
      responses,
      bodies,
    )
  }

  /** `head` is all of a new mock but its responses. */
  put(
    key: string,
    head: JsonObject,
    responses: JsonObject[],
    bodies: ReadonlyMap<string, Buffer> = new Map(),
  ): 'added' | 'same' | 'replaced' | 'edited' {
    const marker = `${key}-${fingerprintOfAnswers(responses)}`
    const position = this.#positions.get(key) ?? this.#mocks.length
    const old = this.#mocks[position] as JsonObject | undefined
    const olds = old ? responsesOf(old) : []
    if (old && old.get('recorded') !== `${key}-${fingerprintOfAnswers(olds)}`) return 'edited'
    for (const [name, bytes] of bodies) this.bodies.set(name, bytes)
    if (old?.get('recorded') === marker) return 'same'
    // A delay or a weight that someone added stays with the answer in its place.
    const merged = responses.map(
      (response, index) =>
        new Map([...response, ...[...(olds[index] ?? [])].filter(([name]) => !RECORDED_KEYS.includes(name))]),
    )
    const answers: [string, Json] = merged.length > 1 ? ['responses', merged] : ['response', merged[0] as Json]
    const members = [...(old ?? new Map([...head, answers]))].map((member) =>
      /^responses?$/.test(member[0]) ? answers : member,
    )
    this.#mocks[position] = new Map(members).set('recorded', marker)
    this.#positions.set(key, position)
    return old ? 'replaced' : 'added'
  }

  /** The keys by which `put` knows the mocks of a name. */
  keysOf(name: string): string[] {
    return [...this.#positions].filter(([, at]) => valueAt(this.#mocks[at], ['name']) === name).map(([key]) => key)
  }

  /** Removes the mocks of a name, but for any that has been edited. Says whether there was one. */
  remove(name: string): boolean {
    const kept = this.#mocks.filter((mock) => !(valueAt(mock, ['name']) === name && isUnedited(mock)))
    if (kept.length === this.#mocks.length) return false
    this.#replaceAll(kept)
    return true
  }

  /** Files that a recording wrote to `bodies/`, and that no mock names any more. */
  get orphans(): string[] {
    const named = new Set(this.#bodyFiles())
    return this.#filesBefore.filter((file) => !named.has(file))
  }

  text(): string {
    const root =
      this.#root instanceof Map && (this.#root.has('mocks') || !this.#root.has('request'))
        ? this.#root
        : fromPlain({ version: 1 })
    return updateYaml(
      this.#source,
      Array.isArray(this.#root) ? this.#mocks : new Map(root as JsonObject).set('mocks', this.#mocks),
      HEADING,
    )
  }

  #bodyFiles(): string[] {
    const files = this.#mocks
      .flatMap((mock) => (mock instanceof Map ? responsesOf(mock) : []))
      .map((response) => response.get('file'))
    return files.filter(
      (file): file is string => typeof file === 'string' && /^bodies\/[\w-]+-[\da-f]{8}\.\w+$/.test(file),
    )
  }
}
