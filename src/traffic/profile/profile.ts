import { findOpenApiFile } from '../../contract/workspace.ts'
import { entryOf } from '../../core/collections.ts'
import { writeFile } from '../../core/fs/files.ts'
import { processLimits } from '../../core/limits.ts'
import { isClientError } from '../../core/message/message.ts'
import { matchPath } from '../../core/url/path-template.ts'
import { OpenApi } from '../../openapi/api.ts'
import { splitName } from '../../openapi/operation.ts'
import type { Project } from '../../project/project.ts'
import { protocolOf } from '../../protocols/table.ts'
import { callsOf } from '../infer/calls.ts'
import { isWorthKeeping, tidy } from '../record/tidy.ts'
import { decodeRecorded, encodeRecorded, type Recorded } from '../recorded.ts'
import { Redactor } from '../redact/redactor.ts'
import type { RedactionRules } from '../redact/rules.ts'
import { type Argument, argumentsOf, pairOf } from './items.ts'
import { OperationNamer } from './naming.ts'
import { OperationProfile } from './operation.ts'
import { close } from './parameter.ts'
import { formOf, type Sample, shapesOf } from './samples.ts'
import { profileFileOf, profileText, readProfile, type StoredProfile } from './store.ts'

const MOST_OPERATIONS = 2000
const MOST_SOURCES = 1000
const LARGEST_SAMPLE_BODY = 256 * 1024

/** The status of an exchange as HTTP would give it, or 0. */
export function statusOf({ request, response, status = response?.status }: Omit<Recorded, 'time'>): number {
  return status === undefined ? 0 : protocolOf(request).httpStatus(status)
}

/** All that a service's traffic has shown, in bounded memory. Nothing of it reaches the disk unredacted. */
export class Profile {
  readonly service: string
  readonly operations = new Map<string, OperationProfile>()
  /** The headers that count as parameters. */
  readonly headers: string[]
  /** Exchanges that had no room, since this was opened. */
  dropped = 0
  readonly #project: Project
  readonly #stored: StoredProfile
  readonly #namer: OperationNamer
  readonly #newRedactor: () => Redactor
  readonly #isSecret: (argument: Argument) => boolean
  #bytes = 0

  constructor(project: Project, service: string, rules: RedactionRules = project.config.recording) {
    const document = findOpenApiFile(project.contractFolder(service))
    const api = document === undefined ? undefined : new OpenApi(document, project.root)
    const declared = api?.credentialNames ?? []
    this.service = service
    this.headers = project.config.coverage.enumerable.flatMap((rule) => /(?:^| )header\.(\S+)$/.exec(rule)?.[1] ?? [])
    this.#project = project
    this.#stored = readProfile(project, service)
    this.#namer = new OperationNamer(api, this.#stored.general)
    this.#newRedactor = () => new Redactor(rules).declare(declared)
    const judge = this.#newRedactor()
    this.#isSecret = ({ value, place }) => judge.isSecretAt(value, place)
    // The contract may have learnt of an operation since.
    for (const operation of this.#stored.operations.splice(0)) {
      const sample = operation.samples.findLast(({ status }) => !isClientError(status))
      const name = api && sample ? this.#namer.nameOf(decodeRecorded(sample.text)) : operation.name
      this.#file(api?.operations.some((each) => each.name === name) ? name : operation.name, operation)
    }
    for (const name of [...this.operations.keys()]) this.#generalize(name)
  }

  get exchanges(): number {
    return this.#stored.exchanges
  }

  /** The time of the newest exchange. */
  get newest(): number {
    return this.#stored.newest
  }

  get sources(): readonly string[] {
    return this.#stored.sources
  }

  /** Notes a file by its fingerprint. Says whether it is new. */
  admit(fingerprint: string): boolean {
    if (this.#stored.sources.includes(fingerprint)) return false
    this.#stored.sources = [...this.#stored.sources.slice(1 - MOST_SOURCES), fingerprint]
    return true
  }

  add(recorded: Recorded, times = 1): void {
    if (isWorthKeeping(recorded)) for (const call of callsOf(recorded)) this.#addCall(call, times)
  }

  #addCall(recorded: Recorded, times: number): void {
    const { request, response, time } = recorded
    const status = statusOf(recorded)
    // Past the limit only requests are kept, and past twice the limit nothing new.
    const room = processLimits().profileBytes - this.#bytes
    const mayGrow = room > -processLimits().profileBytes
    const operation = this.#operationFor(recorded, status, mayGrow)
    if (!operation) return
    const kept = response && room > 0 && response.body.length <= LARGEST_SAMPLE_BODY ? response : undefined
    const text =
      request.body.length > LARGEST_SAMPLE_BODY
        ? ''
        : encodeRecorded({ ...recorded, response: kept, status: recorded.status ?? response?.status })
    const given = argumentsOf(request, operation.path, this.headers)
    const facts = {
      text,
      isRedacted: false,
      hasResponse: kept !== undefined,
      status,
      time,
      shapes: kept ? shapesOf(kept) : [],
      form: kept && formOf(given, kept),
    }
    this.#bytes -= operation.bytes
    operation.add(given, text ? facts : { ...facts, ...headOnly(recorded) }, this.#isSecret, mayGrow, times)
    if (mayGrow) operation.addToHistory(recorded, given, status, this.#isSecret)
    // A tally that has begun goes on without room, since it must miss no exception.
    if (response && response.body.length <= LARGEST_SAMPLE_BODY && (kept || operation.tally))
      operation.addToTally(request, response, given)
    this.#bytes += operation.bytes
    if (status > 0) operation.statuses.add(status)
    this.#stored.exchanges += times
    operation.last = this.#stored.exchanges
    this.#stored.newest = Math.max(this.#stored.newest, time)
    if (operation.exchanges === 1) this.#generalize(operation.name)
  }

  save(): void {
    const text = this.text()
    this.#project.prepareState()
    writeFile(profileFileOf(this.#project, this.service), text)
  }

  /** What its file is to hold, redacted. */
  text(): string {
    for (const operation of [...this.operations.values()]) {
      const fresh = operation.samples.filter(({ isRedacted }) => !isRedacted)
      const names = new Set(fresh.map((sample) => this.#redact(sample, operation)))
      if (fresh.length > 0) operation.restock(operation.samples)
      // A secret in the path makes a template of it.
      const [other] = [...names].filter((name) => name !== undefined)
      if (other === undefined) continue
      this.operations.delete(operation.name)
      this.#file(other, operation)
      for (const [name, parameter] of this.operations.get(other)?.parameters ?? [])
        if (name.startsWith('path.')) close(parameter, 'secret')
      this.operations.get(other)?.restock(this.operations.get(other)?.samples ?? [])
    }
    this.#bytes = [...this.operations.values()].reduce((sum, { bytes }) => sum + bytes, 0)
    return profileText({
      ...this.#stored,
      general: this.#namer.general,
      operations: [...this.operations.values()],
    })
  }

  /** Gives the operation's name anew if that holds a secret too. */
  #redact(sample: Sample, operation: OperationProfile): string | undefined {
    const redactor = this.#newRedactor()
    const plain = tidy(decodeRecorded(sample.text))
    redactor.learn(plain)
    const redacted = redactor.apply(plain)
    if (plain.response && redacted.response) operation.tally?.hide(plain.response, redacted.response)
    Object.assign(sample, { text: encodeRecorded(redacted), isRedacted: true })
    for (const [name, value] of sample.items.map(pairOf)) {
      const parameter = operation.parameters.get(name)
      if (parameter && redactor.finds(value)) close(parameter, 'secret')
    }
    return redactor.finds(operation.name) ? this.#namer.nameOf(redacted) : undefined
  }

  #operationFor(recorded: Recorded, status: number, mayGrow: boolean): OperationProfile | undefined {
    const name = this.#namer.nameOf(recorded)
    const known = this.operations.get(name)
    if (known) return known
    const { method, segments } = recorded.request
    const { ownName } = splitName(name)
    // What is only ever refused is a slip or a scanner, and no operation.
    if (isClientError(status))
      return [...this.operations.values()].find(
        (each) =>
          each.name.startsWith(`${method} `) &&
          splitName(each.name).ownName === ownName &&
          matchPath(each.path, segments),
      )
    if (mayGrow && this.operations.size < MOST_OPERATIONS) return this.#named(name)
    this.dropped++
    return undefined
  }

  #named(name: string): OperationProfile {
    return entryOf(this.operations, name, () => new OperationProfile(name, this.#project.config.coverage))
  }

  #file(name: string, operation: OperationProfile): void {
    this.#bytes -= this.operations.get(name)?.bytes ?? 0
    if (name === operation.name && !this.operations.has(name)) this.operations.set(name, operation)
    else this.#named(name).absorb(operation)
    this.#bytes += this.#named(name).bytes
  }

  #generalize(name: string): void {
    const { general = '', siblings = [] } = (this.operations.has(name) && this.#namer.generalize(name)) || {}
    for (const operation of siblings.flatMap((sibling) => this.operations.get(sibling) ?? [])) {
      this.operations.delete(operation.name)
      this.#bytes -= operation.bytes
      this.#file(general, operation)
    }
  }
}

/** A request too large to keep still shows its values, but can never be a case. */
function headOnly(recorded: Recorded): Pick<Sample, 'text' | 'hasResponse' | 'isWhole'> {
  const request = recorded.request.with({ body: Buffer.alloc(0) })
  return { text: encodeRecorded({ request, time: recorded.time }), hasResponse: false, isWhole: false }
}
