/** A consumer's version, and the contract that it has with one provider. */
export interface Publication {
  id: string
  consumer: string
  version: string
  provider: string
  /** The hash of the contract's files. Versions that have the same contract share its verifications. */
  hash: string
  at: string
}

/** How one version of a provider fared with one contract. `incomplete` means that some of its cases did not run. */
export interface Verification {
  id: string
  provider: string
  version: string
  hash: string
  status: 'passed' | 'failed' | 'incomplete'
  summary?: string
  at: string
}

/** The version of a service that runs in an environment. */
export interface Deployment {
  id: string
  service: string
  version: string
  environment: string
  at: string
}

/** One line of the matrix. */
export interface Pairing {
  consumer: string
  consumerVersion: string
  provider: string
  /** Absent if the provider is not deployed there. */
  providerVersion?: string
  status: Verification['status'] | 'unverified' | 'undeployed' | 'unpublished'
  summary?: string
  verifiedAt?: string
}

export interface DeployAnswer {
  deployable: boolean
  reason: string
  pairings: Pairing[]
}

export interface History {
  publications: Publication[]
  verifications: Verification[]
  deployments: Deployment[]
}
