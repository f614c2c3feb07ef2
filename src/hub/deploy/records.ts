import type { DiagnosticJson } from '../../core/diagnostics/format.ts'
import type { Evidence, NeededFlag } from '../../verify/gate/evidence.ts'

/** Where a version was built. Without a branch, that is the main one. */
export interface Origin {
  branch?: string
  /** Absent, both `main` and `master` are. */
  mainBranch?: string
}

/** A consumer's version, and the contract that it has with one provider. */
export interface Publication extends Origin {
  id: string
  consumer: string
  version: string
  provider: string
  /** The hash of the contract's files. Versions that have the same contract share its verifications. */
  hash: string
  at: string
  /** When another contract was refused under this version, which since then may name either of two builds. */
  disputedAt?: string
  /** When its first contract was replaced on purpose. */
  replacedAt?: string
}

/** What a consumer's version says of its providers as a whole, so that one which is missing can be noticed. */
export interface Declaration extends Origin {
  id: string
  consumer: string
  version: string
  /** Those that it set out to publish a contract with. */
  providers: string[]
  /** Its project has no contracts but these, so it has dropped any others that earlier versions had. */
  complete: boolean
  /** Its project has contracts with these too, and they were not named. */
  others: string[]
  /** Those that the gate is not to hold it to. */
  without: string[]
  at: string
}

/** A failure, or something that could not be verified, with the request that it is about. */
export type KeptProblem = DiagnosticJson & { entry?: string }

/** How one version of a provider fared with one contract. `incomplete` means that some of it was not verified. */
export interface Verification {
  id: string
  provider: string
  version: string
  hash: string
  status: 'passed' | 'failed' | 'incomplete'
  summary?: string
  /** The first release stored none, and a program that posts results need not. */
  evidence?: Evidence
  problems?: KeptProblem[]
  /** The flags of `verify` without which this contract cannot be verified. */
  needs?: NeededFlag[]
  /** When this pairing last failed and last passed, before this result. */
  failedAt?: string
  passedAt?: string
  at: string
}

/** A version of a service that runs in an environment. */
export interface Deployment {
  id: string
  service: string
  version: string
  environment: string
  /** It was added beside the versions that ran there. */
  keep?: boolean
  at: string
}

/** A service was said not to run in an environment, which is more than its never having been recorded there. */
export interface Removal {
  id: string
  service: string
  environment: string
  at: string
}

/** One line of the matrix. */
export interface Pairing extends Pick<Verification, 'summary' | 'evidence' | 'problems' | 'needs' | 'failedAt'> {
  consumer: string
  consumerVersion: string
  /** The branch of the consumer's version. */
  branch?: string
  provider: string
  /** Absent if the provider is not deployed there. */
  providerVersion?: string
  status: Verification['status'] | 'unverified' | 'undeployed' | 'unpublished'
  /** The contract does not fail the provider's build yet. */
  pending?: boolean
  verifiedAt?: string
}

export interface ServiceVersion {
  service: string
  version: string
}

export interface Question extends ServiceVersion {
  environment: string
  /** Nothing has been deployed there yet, and its name is no slip. */
  isNewEnvironment?: boolean
  /** A pass that lists no evidence, or that mocks answered, does not count. */
  needsEvidence?: boolean
  /** Other services' versions that go out at the same time. */
  together?: ServiceVersion[]
}

/** A command that settles a no. */
export interface Advice {
  /** When and where to run it. */
  when: string
  /** It checks nothing: the gate takes the user's word for it. */
  isClaim?: boolean
  /** The words after `bothways`. One in angle brackets is for the user to fill in. */
  command: string[]
}

export interface DeployAnswer {
  deployable: boolean
  reason: string
  pairings: Pairing[]
  /** What the answer rests on besides its pairings. */
  notes: string[]
  advice: Advice[]
}

export interface History {
  publications: Publication[]
  declarations: Declaration[]
  verifications: Verification[]
  deployments: Deployment[]
  removals: Removal[]
}
