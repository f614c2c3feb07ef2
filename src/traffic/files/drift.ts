import { uniqueBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { isClientError } from '../../core/message/message.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { describeFindings, requestOrOperationFindings } from '../../openapi/check.ts'
import { type Finding, responseFindings } from '../../openapi/findings.ts'
import { traceFlows } from '../flows/flows.ts'
import { isDescribable } from '../infer/operations.ts'
import { pathTemplatesOf } from '../infer/paths.ts'
import type { Recorded } from '../recorded.ts'

interface Drift {
  problems: Diagnostic[]
  /** `--widen` can make an inferred schema accept it. */
  canWiden: boolean
  /** Values that an inferred enum has not seen yet: news, not drift. */
  newValues: Finding[]
}

/** In an inferred contract these only mean that something had not been seen before. */
const NEWS = /^(added|status|media-type|operation|enum)$/

/** Where an exchange contradicts a contract. `template` is the path that it would be filed under. */
export function driftOf(api: OpenApi, { request, response }: Recorded, template: string): Drift {
  const found = api.find(request)
  const isKnown =
    found && (!api.isInferred || (found.operation.pathText === template && found.operation.method === request.method))
  const isRefused = isClientError(response?.status ?? 0)
  const ofRequest = isRefused ? [] : requestOrOperationFindings(api, isKnown ? found : undefined, request)
  const ofResponse = isKnown && response ? responseFindings(api, found.operation, request, response) : []
  const contradictions = (findings: Finding[]): Finding[] =>
    findings.filter(({ keyword }) => !(api.isInferred ? NEWS.test(keyword) : keyword === 'added'))
  const name = isKnown ? found.operation.name : `${request.method} ${template}`
  const problems = [
    ...describeFindings(contradictions(ofRequest), `request to ${name}`, 'consumer'),
    ...describeFindings(contradictions(ofResponse), `response of ${name}`, 'provider'),
  ]
  const all = [...ofRequest, ...ofResponse]
  return {
    problems: problems.map((problem) => ({ ...problem, code: 'drift', severity: 'warning' })),
    canWiden: contradictions(all).every(
      ({ keyword, part }) => /^(type|required|format)$/.test(keyword) && part !== 'credentials',
    ),
    newValues: all.filter(({ keyword }) => keyword === 'enum'),
  }
}

interface Sifted {
  kept: Recorded[]
  warnings: Diagnostic[]
  newValues: Finding[]
}

/** The traffic that a contract can take in, with a warning for each contradiction. */
export function withoutDrift(api: OpenApi | undefined, traffic: readonly Recorded[], widen: boolean): Sifted {
  if (!api) return { kept: [...traffic], warnings: [], newValues: [] }
  const templates = pathTemplatesOf(traceFlows(traffic.filter(isDescribable)), api)
  const drifts = new Map(
    Array.from(templates, ([{ recorded }, template]) => [recorded, driftOf(api, recorded, template)]),
  )
  const isTaken = (drift: Drift | undefined): boolean =>
    !drift?.problems.length || (widen && (drift.canWiden || !api.isInferred))
  const warnings = [...drifts.values()].flatMap((drift) =>
    drift.problems.map((problem) => ({ ...problem, hint: driftHint(api, isTaken(drift), widen) })),
  )
  const kept = traffic.filter((recorded) => isTaken(drifts.get(recorded)))
  return {
    kept,
    warnings: uniqueBy(warnings, ({ message }) => message),
    newValues: kept.flatMap((recorded) => drifts.get(recorded)?.newValues ?? []),
  }
}

function driftHint({ isInferred }: OpenApi, isTaken: boolean, widen: boolean): string {
  if (isTaken)
    return isInferred
      ? 'the schema was widened to take it in'
      : 'it was recorded all the same; the document is unedited'
  if (!isInferred) return "the exchange was left out, since the provider's own document forbids it"
  return widen
    ? 'the exchange was left out: loosen this rule by hand to take it in'
    : 'the exchange was left out; --widen takes it in'
}
