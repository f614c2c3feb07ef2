import { readUses } from '../../contract/uses/file.ts'
import type { Exchange } from '../../core/message/message.ts'
import type { Project } from '../../project/project.ts'
import type { TestResult } from '../../runner/test-result.ts'
import { MARK_REQUEST } from '../../server/engine/deliver/mark.ts'
import type { VerifyOptions } from '../options.ts'
import { WRITES_FLAG } from '../replay/prepare.ts'
import { statesOf } from '../replay/provider-states.ts'
import { loadSuite, type Suite, type SuiteChoice } from '../suite/suite.ts'
import { verifySuite } from '../verify.ts'
import { Audit } from './audit.ts'
import type { Evidence, NeededFlag } from './evidence.ts'
import { forgetUnusedFields } from './fields/unused.ts'
import { planMockCases } from './mocks/cases.ts'
import { Reliance } from './mocks/reliance.ts'
import { schemaCasesBesideMocks } from './mocks/schema-cases.ts'

/** A contract's cases, with those that were made from its mocks. */
export interface GateSuite {
  suite: Suite
  audit: Audit
}

export async function loadGateSuite(
  project: Project,
  provider: string,
  choice: Omit<SuiteChoice, 'services'>,
  givenHeaders?: readonly string[],
): Promise<GateSuite> {
  const uses = readUses(project.contractFolder(provider))
  const audits: Audit[] = []
  const amendCases: SuiteChoice['amendCases'] = (contract, given) => {
    const reliance = new Reliance(contract)
    const own = contract.caseFiles.length > 0 ? given : schemaCasesBesideMocks(contract, reliance, given)
    const plan = planMockCases(contract, reliance, own, givenHeaders)
    audits.push(new Audit(contract, reliance, uses, plan))
    return { own, more: plan.cases }
  }
  const suite = await loadSuite(project, { ...choice, services: [provider], amendCases })
  const [audit] = audits as [Audit]
  const files = new Set([...suite.jobs.keys()].map(({ file }) => file))
  if (uses.size > 0) forgetUnusedFields([...files], (file, entry) => audit.demandsOf(file, entry))
  return { suite, audit }
}

export interface GateResult {
  tests: TestResult[]
  evidence: Evidence
  needs: NeededFlag[]
  /** Those of the cases that did not pass, whose credentials must stay out of what is kept. */
  exchanges: Exchange[]
}

/** Verifies a contract as the gate needs it: its cases, and all that its mocks say the consumer relies on. */
export async function verifyForGate(project: Project, provider: string, options: VerifyOptions): Promise<GateResult> {
  const given = options.settings?.header ?? []
  const { suite, audit } = await loadGateSuite(project, provider, options, given)
  const tests: TestResult[] = []
  const exchanges: Exchange[] = []
  const report: NonNullable<VerifyOptions['onCase']> = (results, run) => {
    tests.push(...results)
    options.onCase?.(results, run)
  }
  await verifySuite(project, suite, {
    ...options,
    services: [provider],
    settings: { ...options.settings, header: [...given, `${MARK_REQUEST}: 1`] },
    amendFindings: (...facts) => audit.judge(...facts),
    onCase(results, run) {
      const hasFailed = results.some(({ failures, errors }) => failures.length + errors.length > 0)
      if (run && hasFailed) exchanges.push(...run.result.entries.flatMap(({ calls }) => calls))
      report(run ? audit.review(run.job, results) : results, run)
    },
  })
  report(audit.unchecked())
  const jobs = [...suite.jobs]
  const hasStates = jobs.some(([{ file }]) => file.entries.some((entry) => statesOf(entry).length > 0))
  const lacksStateUrl = tests.some(({ notices }) => notices.some(({ code }) => code === 'provider-state'))
  const writesByLeave = options.allowWrites && jobs.some(([, { writes }]) => writes)
  const needs: NeededFlag[] = []
  if (lacksStateUrl || (hasStates && options.stateUrl !== undefined)) needs.push('state-url')
  if (writesByLeave || tests.some(({ skipped }) => skipped?.includes(WRITES_FLAG))) needs.push('allow-writes')
  return { tests, evidence: audit.evidence(), needs, exchanges }
}
