import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Plan } from './plan.ts'

export interface Decision {
  file: string
  outcome: 'obsolete' | 'stale' | 'widen' | 'accepted' | 'regression'
  /** How the case fails. */
  problems: Diagnostic[]
  evidence: string
  /** For a regression: what would settle it. */
  advice?: string
}

export interface Verdict extends Pick<Decision, 'outcome' | 'evidence' | 'advice'> {
  carryOut?(plan: Plan): void
}

export const ADVICE = {
  fix: 'fix the service',
  accept: 'fix the service, or else accept the change',
  moreTraffic: 'take in newer traffic and run promote again, or else accept the change',
  document: "fix the service, or else put the provider's newer document into the contract",
  byHand: '"bothways verify" shows the rule that it breaks: change that by hand',
  address: 'check the address and your credentials; if all that the cases ask for has gone, take in newer traffic',
  reach: 'see that the service is up at this address, and that it takes your credentials',
}

/** Whether `--accept` would settle a regression. */
export const isAcceptable = ({ advice }: Pick<Decision, 'advice'>): boolean =>
  advice === ADVICE.accept || advice === ADVICE.moreTraffic

export const regression = (evidence: string, advice: string = ADVICE.accept): Verdict => ({
  outcome: 'regression',
  evidence,
  advice,
})
