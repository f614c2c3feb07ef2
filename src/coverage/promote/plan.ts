import { resolve } from 'node:path'
import { FileChange, type FileEdit } from '../../core/fs/change.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { statusText } from '../../protocols/table.ts'
import type { Expectation } from '../../traffic/expectations/expectation.ts'
import { requestKeyOf } from '../../traffic/files/mock-request.ts'
import { updateOpenApi } from '../../traffic/files/openapi-file.ts'
import { readIfExists } from '../../traffic/files/yaml-file.ts'
import { plannedApi } from '../../traffic/generated/schema.ts'
import { GeneratedSuite } from '../../traffic/generated/suite.ts'
import { inferPaths, isDescribable } from '../../traffic/infer/operations.ts'
import type { Item } from '../../traffic/profile/items.ts'
import type { Sample } from '../../traffic/profile/samples.ts'
import { profileFileOf } from '../../traffic/profile/store.ts'
import { decodeRecorded, type Recorded } from '../../traffic/recorded.ts'
import { documentFileOf, filed } from '../generate/traffic-cases.ts'
import { redacted, redactedAnswer } from '../replay.ts'
import { withAnswerAllowed } from './case-text.ts'
import { findingsOf } from './departures.ts'
import type { Failing, Inquiry } from './failing.ts'

/** A request of traffic with its present answer, to take the place of a case. */
export interface Replacement {
  recorded: Recorded
  items: Item[]
  /** All that the case had. */
  expectations: Expectation[]
}

/** What comes after a case whose thing has gone. */
export interface Succession {
  replacements: Replacement[]
  /** Other requests of traffic that have gone too, or may have, as `requestKeyOf` gives them. */
  gone: string[]
}

const documentOf = ({ project, survey }: Inquiry): string =>
  documentFileOf(project.contractFolder(survey.contract.name))

function answerOf({ project, survey, options }: Inquiry, { exchange }: Failing): Recorded {
  const response = redactedAnswer(project, survey.contract, exchange, options)
  return { ...redacted(project, survey.contract, exchange), response }
}

/** The text of the schema in which just those rules have given way that these answers break. Undefined if there are none. */
function widenedText(inquiry: Inquiry, allowed: readonly Failing[]): string | undefined {
  const { openapi, name } = inquiry.survey.contract
  const findings = allowed.flatMap(({ subject, exchange }) => findingsOf(openapi, subject, exchange))
  if (findings.length === 0 || !openapi?.isInferred) return undefined
  const answers = allowed.map((failing) => filed(failing.subject, answerOf(inquiry, failing)))
  const described = answers.filter(([, recorded]) => isDescribable(recorded))
  return updateOpenApi(readIfExists(documentOf(inquiry)), name, inferPaths(described, true), findings, false)
}

/** The schema as it would be if it allowed these answers. */
export function widenedApi(inquiry: Inquiry, allowed: readonly Failing[]): OpenApi | undefined {
  const text = widenedText(inquiry, allowed)
  return text === undefined
    ? inquiry.survey.contract.openapi
    : plannedApi(documentOf(inquiry), inquiry.project.root, text)
}

/** What decisions do to a contract and its profile, gathered as one change. */
export class Plan {
  readonly #inquiry: Inquiry
  readonly #change = new FileChange()
  readonly #suite: GeneratedSuite
  readonly #profileFile: string
  readonly #allowed: Failing[] = []
  #hasForgotten = false

  constructor(inquiry: Inquiry) {
    const { project, survey } = inquiry
    const { name } = survey.contract
    this.#inquiry = inquiry
    this.#profileFile = profileFileOf(project, name)
    this.#change.relyOn(documentOf(inquiry))
    this.#suite = new GeneratedSuite(project.contractFolder(name), name, this.#change)
    for (const file of [...inquiry.failing.map(({ file }) => file), this.#profileFile]) this.#change.relyOn(file)
  }

  /** Has the schema and the case allow the answer that it got. */
  allow(failing: Failing): void {
    const { file, source, problems, exchange } = failing
    this.#allowed.push(failing)
    this.#suite.rewrite(resolve(file), () => withAnswerAllowed(source.file, problems, statusText(exchange.response)))
  }

  /** The same, and the mock gives that answer from now on. Samples with the case's values may be of the old kind, and go. */
  adopt(failing: Failing): void {
    this.allow(failing)
    this.#suite.replaceAnswer(resolve(failing.file), answerOf(this.#inquiry, failing))
    this.#forgetAlike(failing)
  }

  /** The profile forgets the case's request and those that are `gone`, or else `generate` would give them cases again. */
  replace({ file, subject, exchange }: Failing, { replacements, gone }: Succession): void {
    const { project, survey } = this.#inquiry
    const keys = new Set([...gone, requestKeyOf(redacted(project, survey.contract, exchange))])
    const isKept = ({ status, text }: Sample): boolean => status >= 400 || !keys.has(requestKeyOf(decodeRecorded(text)))
    subject.traffic?.restock(subject.traffic.samples.filter(isKept))
    this.#hasForgotten = true
    this.#suite.remove(resolve(file))
    for (const { recorded, items, expectations } of replacements)
      this.#suite.addSample(subject.name, subject.targets.among(items), recorded, survey.profile, expectations)
  }

  /** Removes a case. The profile forgets these values, or without any the operation, or else `generate` would write it again. */
  retire({ file, subject }: Failing, gone: readonly Item[]): void {
    this.#suite.remove(resolve(file))
    if (gone.length === 0) this.#inquiry.survey.profile.operations.delete(subject.name)
    for (const item of gone) subject.traffic?.forget(item)
    this.#hasForgotten = true
  }

  /** Removes a case whose values the service refuses in every request. The profile forgets those requests, and the values that only they had. */
  withdraw(failing: Failing): void {
    const { file, subject, items } = failing
    this.#suite.remove(resolve(file))
    this.#forgetAlike(failing)
    const left = (subject.traffic?.samples ?? []).filter(({ status }) => status < 400)
    for (const item of subject.targets.among(items))
      if (!left.some((sample) => sample.items.includes(item))) subject.traffic?.forget(item)
    if (left.length === 0) this.#inquiry.survey.profile.operations.delete(subject.name)
  }

  #forgetAlike({ subject: { traffic, targets }, items }: Failing): void {
    const own = targets.among(items)
    traffic?.restock(traffic.samples.filter((sample) => !own.every((item) => sample.items.includes(item))))
    this.#hasForgotten = true
  }

  forgetRefusals({ subject }: Failing): void {
    subject.traffic?.history.forgetRefusals()
    this.#hasForgotten = true
  }

  edits(): FileEdit[] {
    this.#suite.put(documentOf(this.#inquiry), widenedText(this.#inquiry, this.#allowed))
    this.#suite.finish()
    if (this.#hasForgotten) this.#change.put(this.#profileFile, this.#inquiry.survey.profile.text())
    return this.#change.edits
  }
}
