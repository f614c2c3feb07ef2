import { sketchEntry } from '../../contract/checks/case.ts'
import type { Uses } from '../../contract/uses/file.ts'
import { operationOf } from '../../contract/uses/operation.ts'
import type { Contract } from '../../contract/workspace.ts'
import { entryOf, groupBy } from '../../core/collections.ts'
import { type Diagnostic, isError } from '../../core/diagnostics/diagnostic.ts'
import type { Exchange, Message } from '../../core/message/message.ts'
import { compareText } from '../../core/text/text.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import { type Call, splitExchange } from '../../protocols/batch.ts'
import { protocolOf } from '../../protocols/table.ts'
import type { Job } from '../../runner/suite/plan.ts'
import { statusOf, type TestResult } from '../../runner/test-result.ts'
import { BY_CONTRACT, MOCK_MARK } from '../../server/engine/deliver/mark.ts'
import { optionalIn } from '../answers/case-choices.ts'
import { flowOf } from '../flows/directives.ts'
import type { CasePlace } from '../options.ts'
import { asServiceSees } from '../replay/inspect.ts'
import { statesOf } from '../replay/provider-states.ts'
import type { Evidence } from './evidence.ts'
import { Demand, type ExpectedAnswer } from './fields/demand.ts'
import { fieldAt, isAboutUnusedField } from './fields/unused.ts'
import {
  type CaseFacts,
  type Gap,
  gapOfAnswer,
  gapOfCase,
  gapOfFields,
  gapOfMock,
  gapOfMockCase,
  notVerified,
} from './gaps.ts'
import { answersOfEntry, demandKeyOf, inStatesOf, isExpected, type MockCasePlan } from './mocks/cases.ts'
import { type MockedAnswer, outcomeOf, type Reliance } from './mocks/reliance.ts'

/** With these, a request goes to another machine than its URL names. */
const DIVERTING_OPTIONS = ['connect-to', 'resolve', 'unix-socket']

/** Follows one contract's run against its provider, and tells how much of what the consumer relies on was checked. */
export class Audit {
  readonly #contract: Contract
  readonly #reliance: Reliance
  readonly #uses: Uses
  readonly #plan: MockCasePlan
  readonly #demands = new Map<string, Demand>()
  readonly #facts = new Map<Job, CaseFacts & { answered: Set<Entry> }>()
  /** The mocked operations that the provider answered in any way. */
  readonly #reached = new Set<string>()
  /** The demands whose cases have failed or were not verified, and have said so. */
  readonly #reported = new Set<string>()
  readonly #operations = new Set<string>()
  readonly #states = new Set<string>()
  readonly #counts = { cases: 0, fromMocks: 0, requests: 0, byMocks: 0 }

  constructor(contract: Contract, reliance: Reliance, uses: Uses, plan: MockCasePlan) {
    this.#contract = contract
    this.#reliance = reliance
    this.#uses = uses
    this.#plan = plan
    for (const [key, answers] of groupBy(reliance.answers.filter(isExpected), demandKeyOf))
      this.#demands.set(key, new Demand(answers, uses.get(answers[0]?.operation ?? '')))
  }

  demandsOf(file: HurlFile, entry: Entry): Demand[] {
    return this.#demandsFor(answersOfEntry(this.#reliance, this.#contract.name, file, entry))
  }

  /** Amends what the schemas `found` in one exchange by what the mocks say. */
  judge(job: Job, place: CasePlace, entry: Entry, exchange: Exchange, found: Diagnostic[]): Diagnostic[] {
    const facts = entryOf(this.#facts, job, () => ({
      answered: new Set<Entry>(),
      metAMock: false,
      hasStateUrl: place.stateUrl !== undefined,
    }))
    const request = place.contract === this.#contract ? toProvider(exchange.request, entry, place) : undefined
    if (!request) return found
    const mark = exchange.response.header(MOCK_MARK)
    facts.metAMock ||= mark === BY_CONTRACT
    if (facts.metAMock) return found
    facts.answered.add(entry)
    this.#counts.requests++
    if (mark !== undefined) this.#counts.byMocks++
    const calls = splitExchange(protocolOf(request), request, exchange.response)
    const judged = calls.map((call) => this.#judgeCall(job.file, entry, call))
    const demands = judged.flatMap((each) => each.demands)
    // A request that was made from a mock is not the consumer's own.
    const isMadeUp = (problem: Diagnostic): boolean =>
      problem.blame === 'consumer' && this.#mockCaseOf(job) !== undefined
    const kept = found.filter((problem) => !isAboutUnusedField(problem, demands) && !isMadeUp(problem))
    const told = new Set(kept.filter(isError).map(({ path = '' }) => fieldAt(path)))
    return [...kept, ...judged.flatMap(({ faults }) => faults).filter(({ path = '' }) => !told.has(fieldAt(path)))]
  }

  /** A case's results, with those that prove nothing as not verified. */
  review(job: Job, given: readonly TestResult[]): TestResult[] {
    const facts = this.#facts.get(job)
    const made = this.#mockCaseOf(job)
    const gap = facts && gapOfCase(job, facts)
    const tests = given.map((test) => {
      const own = statusOf(test) === 'passed' ? gap : made && gapOfMockCase(made.answer, test)
      return own ? notVerified(test, own) : test
    })
    const states = job.file.entries.flatMap(statesOf)
    if (tests.every((test) => statusOf(test) === 'passed')) {
      this.#counts.cases++
      if (made) this.#counts.fromMocks++
      for (const { state } of states) this.#states.add(state)
    }
    for (const [at, entry] of job.file.entries.entries()) {
      if (!tests[at] || statusOf(tests[at]) === 'passed') continue
      const answers = made ? [made.answer] : answersOfEntry(this.#reliance, this.#contract.name, job.file, entry)
      for (const answer of answers) this.#reported.add(demandKeyOf(answer))
    }
    return tests
  }

  /** What the consumer mocks and no case checked, each as a result that is not verified. */
  unchecked(): TestResult[] {
    const withDemands = new Set(this.#reliance.answers.filter(isExpected).map(({ operation }) => operation))
    const isChecked = (operation: string): boolean => withDemands.has(operation) || this.#reached.has(operation)
    return [...groupBy(this.#reliance.answers, demandKeyOf)].flatMap(([key, answers]) => {
      const [first] = answers as [MockedAnswer]
      const isSettled = !first.expected && this.#reliance.operationsLike(first).some(isChecked)
      const gap = this.#reported.has(key) || isSettled ? undefined : this.#gapOf(answers, this.#demands.get(key))
      const test = { id: `${this.#contract.name}:${key.replace('\n', ' ')}`, name: first.operation, durationMs: 0 }
      return gap ? notVerified({ ...test, group: this.#contract.name, failures: [], errors: [], notices: [] }, gap) : []
    })
  }

  /** What no run could verify, as far as that is known beforehand. */
  unverifiable(): Gap[] {
    return Array.from(this.#plan.impossible, ([answer, obstacle]) => gapOfMock(answer, obstacle))
  }

  evidence(): Evidence {
    const fields = [...this.#demands.values()].flatMap((demand) => demand.fields())
    return {
      ...this.#counts,
      operations: [...this.#operations].sort(compareText),
      fields: fields.filter(({ isShown, isFreed }) => isShown && !isFreed).length,
      unusedFields: fields.filter(({ isFreed }) => isFreed).length,
      states: this.#states.size,
    }
  }

  #judgeCall(file: HurlFile, entry: Entry, { request, response }: Call): { demands: Demand[]; faults: Diagnostic[] } {
    const recorded = this.#reliance.recordedWith(file, entry, request)
    const sketch = sketchEntry(entry, this.#contract.name)
    const answers =
      recorded.length > 0 ? recorded : this.#reliance.answersFor(inStatesOf(entry, request), sketch, flowOf(file))
    const operation = operationOf(this.#contract, answers[0]?.mock, request)
    this.#operations.add(operation)
    for (const answer of answers) this.#reached.add(answer.operation)
    if (!response) return { demands: [], faults: [] }
    const outcome = outcomeOf(request, response)
    const withOutcome = (some: MockedAnswer[]): ExpectedAnswer[] =>
      some.filter(isExpected).filter(({ expected }) => expected.outcome === outcome)
    // With other ids, a request that is refused may match the mock of one that succeeded.
    const operations = withOutcome(answers).length > 0 ? [] : [...new Set(answers.map((each) => each.operation))]
    const alike = withOutcome([...answers, ...operations.flatMap((name) => this.#reliance.ofOperation(name))])
    const optional = optionalIn(file, entry).map(fieldAt)
    const faults = [...groupBy(alike, demandKeyOf)].flatMap(([key, own]) => {
      const demand = this.#demands.get(key) as Demand
      // The probe names an operation by a real request, which may tell more than the mock does.
      demand.use ??= this.#uses.get(operation)
      return demand.check(response, own, optional)
    })
    return { demands: this.#demandsFor(alike), faults }
  }

  #gapOf(answers: readonly MockedAnswer[], demand: Demand | undefined): Gap | undefined {
    const demanded = answers.filter(({ expected }) => !expected || expected.isDemanded)
    const answer = demanded.find((each) => this.#plan.impossible.has(each)) ?? demanded[0]
    if (!answer) return undefined
    const obstacle = this.#plan.impossible.get(answer)
    if (!demand?.isMet) return obstacle ? gapOfMock(answer, obstacle) : gapOfAnswer(answer)
    const names = demand.unchecked()
    return names.length > 0 ? gapOfFields(answer, names) : undefined
  }

  #demandsFor(answers: readonly MockedAnswer[]): Demand[] {
    return [...new Set(answers.map(demandKeyOf))].flatMap((key) => this.#demands.get(key) ?? [])
  }

  #mockCaseOf({ file }: Job): MockCasePlan['cases'][number] | undefined {
    return this.#plan.cases.find((each) => each.file === file)
  }
}

/** A request as the provider sees it. Undefined if it went anywhere else. */
function toProvider(request: Message, entry: Entry, { address, contract }: CasePlace): Message | undefined {
  if (entry.request.options.some(({ name }) => DIVERTING_OPTIONS.includes(name))) return undefined
  const hostOf = (url = ''): string => url.replace(/^\w+:\/\/|\/.*$/g, '')
  if (request.protocol === 'grpc' && hostOf(request.origin) !== hostOf(address)) return undefined
  return asServiceSees(request, address, contract.openapi)
}
