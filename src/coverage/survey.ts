import { isNegative, sketchEntry } from '../contract/checks/case.ts'
import { type Contract, loadWorkspace, WorkspaceLoader } from '../contract/workspace.ts'
import { entryOf } from '../core/collections.ts'
import { attempt, EXIT, Failure, usageError } from '../core/diagnostics/diagnostic.ts'
import type { Json } from '../core/json/json.ts'
import { lazy } from '../core/lazy.ts'
import { parseGrpcStatus } from '../core/message/grpc-status.ts'
import { isClientError, isReadMethod, type Message } from '../core/message/message.ts'
import { compareText } from '../core/text/text.ts'
import { suggest } from '../core/text/words.ts'
import { compareTemplates, matchPath } from '../core/url/path-template.ts'
import type { Entry } from '../hurl/syntax.ts'
import { fullName, type Operation, splitName } from '../openapi/operation.ts'
import type { Project } from '../project/project.ts'
import { callsIn } from '../protocols/batch.ts'
import { operationNameOf, protocolOf } from '../protocols/table.ts'
import { Namesakes } from '../traffic/expectations/tally/expect/namesakes.ts'
import { ownTemplateOf } from '../traffic/infer/paths/paths.ts'
import { argumentsOf, type Item, itemsOf } from '../traffic/profile/items.ts'
import { type OperationProfile, pathOf } from '../traffic/profile/operation.ts'
import { Profile } from '../traffic/profile/profile.ts'
import { profiledServices } from '../traffic/profile/store.ts'
import { OPERATION, type Target, Targets } from '../traffic/profile/targets.ts'
import { decodeRecorded } from '../traffic/recorded.ts'
import { writtenCases } from '../verify/suite/cases.ts'
import { isMarkedAsRead } from '../verify/suite/writes.ts'

/** An operation that traffic or the schema has. */
export interface SurveyedOperation {
  name: string
  reads: boolean
  traffic: OperationProfile | undefined
  declared: Operation | undefined
  targets: Targets
}

interface Located {
  subject: SurveyedOperation
  /** As the service gets it. */
  request: Message
  items: Item[]
}

/** The values that requests have sent to each operation. */
export class SentValues {
  readonly #requests = new Map<SurveyedOperation, Item[][]>()

  add(subject: SurveyedOperation, items: Item[]): void {
    entryOf(this.#requests, subject, () => []).push(items)
  }

  reaches(subject: SurveyedOperation): boolean {
    return this.#requests.has(subject)
  }

  includes(subject: SurveyedOperation, item: Item): boolean {
    return this.#requests.get(subject)?.some((items) => items.includes(item)) ?? false
  }

  /** The targets that none has sent, after the operation itself if none was for it. */
  missing(subject: SurveyedOperation): Target[] {
    const covered = new Set(this.#requests.get(subject)?.flatMap((items) => subject.targets.of(items)))
    return [
      ...(this.reaches(subject) ? [] : [OPERATION]),
      ...[...subject.targets.all].filter((target) => !covered.has(target)),
    ]
  }
}

/** A service's operations, from its traffic and its contract together. */
export class Survey {
  readonly contract: Contract
  readonly profile: Profile
  readonly subjects: Map<string, SurveyedOperation>

  constructor(project: Project, contract: Contract, threshold: number = project.config.coverage.threshold) {
    this.contract = contract
    this.profile = new Profile(project, contract.name)
    const declared = new Map(contract.openapi?.operations.map((operation) => [operation.name, operation]))
    const inTraffic = [...this.profile.operations.keys()]
    // Where traffic tells apart the operations that the document has as one, those count in its place.
    const divided = new Set(inTraffic.map(splitName).flatMap(({ address, ownName }) => (ownName ? address : [])))
    const names = new Set([
      ...inTraffic,
      ...[...declared.keys()].filter((name) => !divided.has(name)),
      ...(contract.protos?.methods.keys() ?? []),
    ])
    const byPath = (a: string, b: string): number =>
      compareText(a.replace(/^\S+ /, ''), b.replace(/^\S+ /, '')) || compareText(a, b)
    const inCases = lazy(() =>
      writtenCases(contract).flatMap(({ file }) =>
        file.entries.flatMap((entry) => sketchEntry(entry, contract.name) ?? []),
      ),
    )
    const subjectOf = (name: string): SurveyedOperation => {
      const traffic = this.profile.operations.get(name)
      const reads =
        onlyReads(name, traffic, inCases) ||
        contract.protos?.methods.get(name)?.onlyReads ||
        isMarkedAsRead(project.config.coverage.reads, name)
      const described = declared.get(name) ?? declared.get(splitName(name).address)
      return { name, reads, traffic, declared: described, targets: new Targets(traffic, threshold) }
    }
    this.subjects = new Map([...names].sort(byPath).map((name) => [name, subjectOf(name)]))
  }

  readonly namesakes: () => Namesakes = lazy(
    () => new Namesakes([...this.profile.operations.values()].flatMap(({ tally }) => tally ?? [])),
  )

  /** The paths of the things that traffic has deleted, or no longer found. */
  readonly gonePaths: () => Set<string> = lazy(() => {
    const samples = [...this.profile.operations.values()].flatMap(({ name, samples }) =>
      samples.filter(({ status }) => name.startsWith('DELETE ') || status === 404 || status === 410),
    )
    return new Set(samples.map(({ text }) => decodeRecorded(text).request.path))
  })

  get hasTraffic(): boolean {
    return this.profile.operations.size > 0
  }

  /** The operation that a case's request is for, and its values. `headers` count besides those that the profile has. */
  locate(given: Message, headers: readonly string[] = []): Located | undefined {
    const request = this.#asReceived(given)
    const subject = this.#subjectOf(request)
    return (
      subject && {
        subject,
        request,
        items: itemsOf(argumentsOf(request, pathOf(subject.name), [...this.profile.headers, ...headers])),
      }
    )
  }

  /** What the contract's cases send, as far as that can be told without running them. */
  written(): SentValues {
    const sent = new SentValues()
    for (const entry of writtenCases(this.contract).flatMap(({ file }) => file.entries)) {
      const request = sketchEntry(entry, this.contract.name)
      const headerNames = request?.headers.map(([name]) => name)
      const calls = request ? (callsIn(protocolOf(request), request) ?? [request]) : []
      for (const located of calls.map((call) => this.locate(call, headerNames)))
        if (located) sent.add(located.subject, expectsSuccess(entry) ? located.items : [])
    }
    return sent
  }

  #subjectOf(request: Message): SurveyedOperation | undefined {
    const { method, segments } = request
    const protocol = protocolOf(request)
    if (!protocol.hasUrls) return this.subjects.get(protocol.operation(request))
    const declared = this.contract.openapi?.find(request)?.operation.name
    const withName = (ownName: string | undefined): SurveyedOperation | undefined => {
      const at = (address: string | undefined): SurveyedOperation | undefined =>
        address === undefined ? undefined : this.subjects.get(fullName(address, ownName))
      const fits = ({ name }: SurveyedOperation): boolean =>
        name.startsWith(`${method} `) && splitName(name).ownName === ownName && !!matchPath(pathOf(name), segments)
      return (
        at(`${method} ${ownTemplateOf({ request })}`) ??
        at(declared) ??
        [...this.subjects.values()].filter(fits).sort((a, b) => compareTemplates(pathOf(a.name), pathOf(b.name)))[0]
      )
    }
    const ownName = operationNameOf(request)
    return withName(ownName) ?? (ownName === undefined ? undefined : withName(undefined))
  }

  /** Traffic has protobuf messages as a server decodes them: with zero values, and in one spelling. */
  #asReceived(request: Message): Message {
    const input = this.contract.protos?.methods.get(protocolOf(request).operation(request))?.input
    if (!input) return request
    const written = request.jsonIfAny() ?? new Map()
    const normalised = (message: Json): Json => input.decode(input.encode(message))
    const json = attempt(() => (Array.isArray(written) ? written.map(normalised) : normalised(written)))
    return json ? request.with({ json }) : request
  }
}

/** Only a request shows whether an operation with a name of its own reads: one from traffic, or else from a case. */
function onlyReads(name: string, traffic: OperationProfile | undefined, inCases: () => Message[]): boolean {
  const { ownName } = splitName(name)
  if (ownName === undefined) return isReadMethod(name.replace(/ .*/, ''))
  const sample = traffic?.samples.find(({ isWhole }) => isWhole !== false)
  const request = sample
    ? decodeRecorded(sample.text).request
    : inCases().find((each) => operationNameOf(each) === ownName)
  return request !== undefined && protocolOf(request).onlyReads(request)
}

function expectsSuccess(entry: Entry): boolean {
  const { text = '*' } = entry.response?.status ?? {}
  return !isClientError(Number(text)) && (parseGrpcStatus(text) ?? 'OK') === 'OK' && !isNegative(entry)
}

/** The named services, or all that have a contract or traffic. */
export async function surveyServices(
  project: Project,
  wanted: readonly string[],
  threshold?: number,
): Promise<Survey[]> {
  const known = [...new Set([...project.contractNames(), ...profiledServices(project)])].sort(compareText)
  const unknown = wanted.find((name) => !known.includes(name))
  if (unknown !== undefined)
    throw usageError(`there is no contract or traffic for "${unknown}"`, suggest(unknown, known))
  const surveys: Survey[] = []
  for (const name of wanted.length > 0 ? new Set(wanted) : known) {
    const { contracts } = await loadWorkspace(new WorkspaceLoader(project.root, [name]))
    surveys.push(new Survey(project, contracts[0] as Contract, threshold))
  }
  return surveys
}

export function noTraffic(more = ''): Failure {
  const hint = `take some in with "bothways record --traffic-only", "bothways import log" or "bothways import har"${more}`
  return new Failure(
    { code: 'no-traffic', message: 'there is no traffic here, or only requests that were refused', hint },
    EXIT.usage,
  )
}
