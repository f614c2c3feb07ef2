import { join } from 'node:path'
import type { FileChange } from '../../core/fs/change.ts'
import { relativePath } from '../../core/fs/files.ts'
import { fromPlain, type JsonObject } from '../../core/json/json.ts'
import { printHurl } from '../../hurl/print.ts'
import type { Expectation } from '../expectations/expectation.ts'
import { caseEntryOf } from '../files/case-entries.ts'
import { responseOf } from '../files/mock-response.ts'
import { MocksFile } from '../files/mocks-file.ts'
import { shortHash, slugOf, unusedName } from '../files/names.ts'
import { sequencesOf } from '../files/sequences.ts'
import { readIfExists } from '../files/yaml-file.ts'
import { type Step, traceFlows } from '../flows/flows.ts'
import { describeItems, type Item, pairOf } from '../profile/items.ts'
import type { Profile } from '../profile/profile.ts'
import type { Recorded } from '../recorded.ts'
import { type Clocks, withOpenTimes, withPresentTimes } from '../times/present.ts'

const MOCKS = 'mocks.generated.yaml'
const MARKER = /^# @generated ([\da-f]{8})(?: (\S+) (\d+)\/(\d+))?\r?\n/m

const fingerprint = (text: string): string => shortHash(text.replace(MARKER, '').replaceAll('\r\n', '\n').trim())

/** How far traffic had come when a case was written: the newest time, and the exchanges of its operation and service. */
export interface TrafficMark {
  time: number
  ofOperation: number
  ofService: number
}

/** For a case that was generated from traffic, and has not been edited since. */
export function generatedAt(text: string): TrafficMark | undefined {
  const [, hash, time, ofOperation, ofService] = MARKER.exec(text) ?? []
  if (!time || hash !== fingerprint(text)) return undefined
  return { time: Date.parse(time), ofOperation: Number(ofOperation), ofService: Number(ofService) }
}

/** Whether a case was generated, and has been changed since. */
export function wasEdited(text: string): boolean {
  const hash = MARKER.exec(text)?.[1]
  return hash !== undefined && hash !== fingerprint(text)
}

/** The name of the mock that was generated with the case in a file. */
export const generatedMockNameOf = (file: string): string | undefined =>
  /\/cases\/(generated\/[^/]+\/[^/]+)\.hurl$/.exec(file.replaceAll('\\', '/'))?.[1]

/** The text of a case that sends one request. Its secrets are variables, and so are its times that follow the clock. */
export function caseTextOf(recorded: Recorded, service: string, clocks?: Clocks, expectations?: Expectation[]): string {
  // Without a time of its own, the entry takes no fixed time for the present.
  const step = traceFlows([{ ...recorded, name: undefined, time: 0 }])[0] as Step
  const { request, variables } = withPresentTimes(step.request, recorded, clocks)
  const options = variables.map((each) => `variable: ${each}`)
  return printHurl([caseEntryOf({ ...step, request, options, expectations }, service)])
}

/** A contract's generated cases, each a file of its own so that none stops another, and their mocks. */
export class GeneratedSuite {
  readonly #folder: string
  readonly #service: string
  readonly #mocks: MocksFile
  readonly #change: FileChange
  #hasChangedMocks = false

  constructor(folder: string, service: string, change: FileChange) {
    change.relyOn(join(folder, MOCKS))
    this.#change = change
    this.#folder = folder
    this.#service = service
    this.#mocks = new MocksFile(readIfExists(join(folder, MOCKS)))
  }

  fileFor(operation: string, label: string): string {
    return join(
      this.#folder,
      'cases',
      'generated',
      slugOf(operation.replace(/^\S*\.(?=\w+\/)/, '')),
      `${slugOf(label)}.hurl`,
    )
  }

  has(file: string): boolean {
    return this.#change.has(file)
  }

  /** Adds a case for a sample, named after some of its values. */
  addSample(
    operation: string,
    items: readonly Item[],
    recorded: Recorded,
    { newest, exchanges, operations }: Profile,
    expectations?: Expectation[],
  ): string {
    const label = items
      .map((item) =>
        pairOf(item)
          .join(' ')
          .replace(/^\w+\./, ''),
      )
      .join(' ')
    const stem = this.fileFor(operation, label || 'plain').replace(/\.hurl$/, '')
    const file = `${unusedName(stem, (each) => this.has(`${each}.hurl`))}.hurl`
    const title = items.length > 0 ? `${operation} with ${describeItems(items)}` : operation
    const clocks = operations.get(operation)?.history.clocks
    this.addCase(
      file,
      title,
      caseTextOf(recorded, this.#service, clocks, expectations),
      ` ${new Date(Math.ceil(newest)).toISOString()} ${operations.get(operation)?.exchanges ?? 0}/${exchanges}`,
    )
    this.addMock(file, withOpenTimes(recorded, clocks))
    return file
  }

  addCase(file: string, title: string, entry: string, mark = ''): void {
    const text = `# ${title.replace(/\s+/g, ' ')}\n${entry}`
    this.#change.put(file, `# @generated ${fingerprint(text)}${mark}\n${text}`)
  }

  addMock(file: string, recorded: Recorded): void {
    const name = this.#mockNameOf(file)
    for (const { key, pattern, exchanges } of sequencesOf(traceFlows([recorded]))) {
      const bodies = new Map<string, Buffer>()
      const responses = exchanges.flatMap(({ recorded: part }) =>
        part.response ? responseOf(part, part.response, bodies) : [],
      )
      // It gives way to what was recorded or written, whose sequences other cases rely on.
      const head = fromPlain({ name, priority: -1, request: pattern }) as JsonObject
      this.#mocks.put(shortHash(name + key), head, responses, bodies)
      this.#hasChangedMocks = true
    }
  }

  /** Gives a case another text, and leaves it marked as it was. */
  rewrite(file: string, edit: (text: string) => string): void {
    const text = edit(this.#change.contentOf(file)?.toString() ?? '')
    this.#change.put(file, text.replace(/(?<=^# @generated )[\da-f]{8}/m, fingerprint(text)))
  }

  /** Gives a case's mock another answer, unless it has been edited or is one of a conversation's. */
  replaceAnswer(file: string, recorded: Recorded): void {
    const [key, ...others] = this.#mocks.keysOf(this.#mockNameOf(file))
    if (key === undefined || others.length > 0 || !recorded.response) return
    const bodies = new Map<string, Buffer>()
    this.#mocks.put(key, new Map(), [responseOf(recorded, recorded.response, bodies)].flat(), bodies)
    this.#hasChangedMocks = true
  }

  remove(file: string): void {
    this.#change.put(file, undefined)
    this.#hasChangedMocks = this.#mocks.remove(this.#mockNameOf(file)) || this.#hasChangedMocks
  }

  /** Another file of the contract, to be written with the rest. */
  put(file: string, text: string | undefined): void {
    if (text !== undefined && text !== readIfExists(file).text) this.#change.put(file, text)
  }

  /** Adds the mocks to the change, once every case is in. */
  finish(): void {
    if (!this.#hasChangedMocks) return
    const recorded = readIfExists(join(this.#folder, 'mocks.yaml')).text
    for (const name of this.#mocks.orphans)
      if (!recorded.includes(name)) this.#change.put(join(this.#folder, name), undefined)
    for (const [name, bytes] of this.#mocks.bodies) this.#change.put(join(this.#folder, name), bytes)
    this.#change.put(join(this.#folder, MOCKS), this.#mocks.text())
  }

  #mockNameOf(file: string): string {
    return relativePath(join(this.#folder, 'cases'), file).replace(/\.hurl$/, '')
  }
}
