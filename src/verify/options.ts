import type { Contract } from '../contract/workspace.ts'
import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import type { Exchange } from '../core/message/message.ts'
import type { Value } from '../expr/value.ts'
import type { Entry } from '../hurl/syntax.ts'
import type { Witness } from '../runner/entries/context.ts'
import type { FileResult } from '../runner/result.ts'
import type { Settings } from '../runner/settings.ts'
import type { Job } from '../runner/suite/plan.ts'
import type { SuiteOptions } from '../runner/suite/suite.ts'
import type { TestResult } from '../runner/test-result.ts'
import type { SuiteChoice } from './suite/suite.ts'
import type { Target, TargetOptions } from './target.ts'

/** A service that hangs must not hold a pipeline up for long. Every replay of a contract starts from these. */
export const REPLAY_SETTINGS: Settings = { 'connect-timeout': 10_000, 'max-time': 60_000 }

/** A case that has ended or was skipped. */
export interface CaseRun {
  job: Job
  result: FileResult
  /** Those with the contract's service, as it sees them. */
  exchanges: Exchange[]
}

/** Where a case runs. */
export interface CasePlace {
  contract: Contract
  target: Target
  address: string | undefined
  stateUrl: string | undefined
}

export interface VerifyOptions
  extends SuiteChoice,
    Omit<TargetOptions, 'services'>,
    Pick<SuiteOptions, 'inbox' | 'ledger' | 'deliveries' | 'deal' | 'inAnyOrder'> {
  variables: ReadonlyMap<string, Value>
  /** Laid over `REPLAY_SETTINGS`. */
  settings?: Settings
  strict?: boolean
  allowWrites?: boolean
  stateUrl?: string
  /** How many cases run at a time. Given, it holds for those that write too. */
  jobs?: number
  /** Asked just before a case would send anything. It gives the reason, if the case is to be skipped. */
  beforeCase?(job: Job): Promise<string | undefined>
  /** Another part of the same run compares the schemas of gRPC services. */
  skipsLiveSchema?: boolean
  witnessFor?(job: Job, where: CasePlace): Witness
  /** Has the last word on what was `found` wrong with an exchange. */
  amendFindings?(job: Job, where: CasePlace, entry: Entry, exchange: Exchange, found: Diagnostic[]): Diagnostic[]
  onContract?(name: string, address: string): void
  /** A comparison of schemas has no `run`. */
  onCase?(tests: TestResult[], run?: CaseRun): void
  onWaiting?(text: string, job: Job): void
}
