import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { isClientError } from '../../core/message/message.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { describeFindings, unknownOperation } from '../../openapi/check.ts'
import { type Finding, requestFindings, responseFindings } from '../../openapi/findings.ts'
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
  const ofRequest = isRefused ? [] : isKnown ? requestFindings(api, found, request) : unknownOperation(api, request)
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
