import { uniqueBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { lazy } from '../../core/lazy.ts'
import { isClientError, type Message } from '../../core/message/message.ts'
import type { Source } from '../../core/source/source.ts'
import { plural } from '../../core/text/words.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { describeFindings, requestOrOperationFindings } from '../../openapi/check.ts'
import { type Finding, responseFindings } from '../../openapi/findings.ts'
import { fullName, type Operation } from '../../openapi/operation.ts'
import { type Call, splitExchange } from '../../protocols/batch.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import { type Step, traceFlows } from '../flows/flows.ts'
import { dependsOnQuery } from '../infer/headers.ts'
import { isDescribable } from '../infer/operations.ts'
import { pathTemplatesOf, pathTextOf } from '../infer/paths/paths.ts'
import { isSpellingRule } from '../infer/values/spellings.ts'
import type { Recorded } from '../recorded.ts'
import { BreakEvidence } from './drift-evidence.ts'

const MOST_LISTED = 10

/** One call of an exchange, held against its operation. */
interface Comparison {
  name: string
  call: Call
  ofRequest: Finding[]
  ofResponse: Finding[]
  /** Headers that an inferred document requires, and that this request did not ask for. */
  unasked: Finding[]
}

interface Drift {
  problems: Diagnostic[]
  /** `--widen` can make an inferred schema accept it. */
  canWiden: boolean
  /** What an inferred schema is to allow from now on, such as a value that an enum has not seen: news, not drift. */
  newValues: Finding[]
}

/** In an inferred contract these only mean that something had not been seen before. */
const NEWS = /^(added|status|media-type|operation|enum)$/

/** The rules that we infer, and so can loosen. */
function isInferredRule({ keyword, part, place, path, expected = '' }: Finding): boolean {
  const isOfWholeStream = /^(minItems|contains)$/.test(keyword) && part === 'body' && !place && !path
  const isOfHeader = part === 'header' && /^(pattern|minimum)$/.test(keyword)
  const isUsual = /^(type|required|format|name|unreadable)$/.test(keyword) && part !== 'credentials'
  return isUsual || isOfWholeStream || isOfHeader || isSpellingRule(expected)
}

/** A total comes when a page is asked for. A request with other parameters than those so far may well get none. */
function isUnasked({ part, keyword, name = '' }: Finding, { parameters }: Operation, { query }: Message): boolean {
  if (part !== 'header' || keyword !== 'required' || !dependsOnQuery(name)) return false
  const known = parameters.filter((parameter) => parameter.in === 'query').map((parameter) => parameter.name)
  const sent = new Set(query.map(([key]) => key))
  return sent.size !== known.length || known.some((key) => !sent.has(key))
}

function compareAnswer(
  api: OpenApi,
  operation: Operation | undefined,
  { request, response }: Call,
): Pick<Comparison, 'ofResponse' | 'unasked'> {
  if (!operation || !response) return { ofResponse: [], unasked: [] }
  const findings = responseFindings(api, operation, request, response)
  const unasked = findings.filter((finding) => api.isInferred && isUnasked(finding, operation, request))
  return { ofResponse: findings.filter((finding) => !unasked.includes(finding)), unasked }
}

function compare(api: OpenApi, { request, response }: Recorded, template: string): Comparison[] {
  const isByName = api.isInferred || api.tellsOperationsApart(request)
  const calls = isByName ? splitExchange(protocolOf(request), request, response) : [{ request, response }]
  return calls.map((call) => {
    const ownName = isByName ? operationNameOf(call.request) : undefined
    const found = api.find(call.request, ownName)
    const isOwn = ({ pathText, method, named, ownName: name }: Operation): boolean =>
      pathText === pathTextOf(template) && method === request.method && name === ownName && !named
    const known = found && (!api.isInferred || isOwn(found.operation)) ? found : undefined
    // The exchange is to be filed under its own schema, whatever an undivided one allows.
    const operation = known && { ...known.operation, undivided: undefined }
    const isRefused = isClientError(call.response?.status ?? 0)
    return {
      name: operation?.name ?? fullName(`${request.method} ${template}`, ownName),
      call,
      ofRequest: isRefused
        ? []
        : requestOrOperationFindings(api, known && operation && { ...known, operation }, call.request),
      ...compareAnswer(api, operation, call),
    }
  })
}

/**
 * Where an exchange contradicts a contract. `template` is the path that it would be filed under. `isBreak` tells a change
 * in the service from other data, for the inferred rules that an answer departs from. Without it, every departure counts.
 */
export function driftOf(
  api: OpenApi,
  recorded: Recorded,
  template: string,
  isBreak?: (finding: Finding, call: Call) => boolean,
): Drift {
  const comparisons = compare(api, recorded, template)
  const contradictions = (findings: Finding[]): Finding[] =>
    findings.filter(({ keyword }) => !(api.isInferred ? NEWS.test(keyword) : keyword === 'added'))
  const all = comparisons.flatMap(({ ofRequest, ofResponse }) => [...ofRequest, ...ofResponse])
  const unasked = comparisons.flatMap((comparison) => comparison.unasked)
  const canWiden = contradictions(all).every(isInferredRule)
  // A request that the service accepted shows only that the schema was too narrow.
  const isOtherData = ({ call, ofResponse }: Comparison): boolean =>
    isBreak !== undefined && !contradictions(ofResponse).some((finding) => isBreak(finding, call))
  if (api.isInferred && canWiden && comparisons.every(isOtherData))
    return {
      problems: [],
      canWiden,
      newValues: [...all.filter((each) => each.keyword === 'enum' || isInferredRule(each)), ...unasked],
    }
  const problems = comparisons.flatMap(({ name, ofRequest, ofResponse }) => [
    ...describeFindings(contradictions(ofRequest), `request to ${name}`, 'consumer'),
    ...describeFindings(contradictions(ofResponse), `response of ${name}`, 'provider'),
  ])
  return {
    problems: problems.map((problem) => ({ ...problem, code: 'drift', severity: 'warning' })),
    canWiden,
    newValues: [...all.filter(({ keyword }) => keyword === 'enum'), ...unasked],
  }
}

interface Sifted {
  kept: Recorded[]
  warnings: Diagnostic[]
  newValues: Finding[]
}

/** The traffic that a contract can take in, with a warning for each contradiction. `mocks` is its `mocks.yaml` so far. */
export function withoutDrift(
  api: OpenApi | undefined,
  traffic: readonly Recorded[],
  widen: boolean,
  mocks?: Source,
): Sifted {
  if (!api) return { kept: [...traffic], warnings: [], newValues: [] }
  const steps = traceFlows(traffic.filter(isDescribable))
  const evidence = lazy(() => new BreakEvidence(api, steps, mocks))
  const drifts = new Map(
    Array.from(pathTemplatesOf(steps, api), ([step, template]) => [
      step.recorded,
      driftOf(api, step.recorded, template, (finding, call) => evidence().isBreak(finding, step, call)),
    ]),
  )
  const isTaken = (drift: Drift | undefined): boolean =>
    !drift?.problems.length || (widen && (drift.canWiden || !api.isInferred))
  const warnings = [...drifts.values()].flatMap((drift) =>
    drift.problems.map((problem) => ({ ...problem, hint: driftHint(api, isTaken(drift), widen) })),
  )
  const drifted = new Set(steps.filter(({ recorded }) => !isTaken(drifts.get(recorded))))
  const stranded = api.isInferred ? dependentsOf(drifted, steps) : []
  const leftOut = new Set([...drifted, ...stranded].map(({ recorded }) => recorded))
  const kept = traffic.filter((recorded) => !leftOut.has(recorded))
  const newValues = kept.flatMap((recorded) => drifts.get(recorded)?.newValues ?? [])
  return {
    kept,
    warnings: [...uniqueBy(warnings, ({ message }) => message), ...strandedWarning(stranded)],
    newValues,
  }
}

/** The later steps that cannot be replayed without these: those that use their values, or see what they wrote. */
function dependentsOf(leftOut: ReadonlySet<Step>, steps: readonly Step[]): Step[] {
  const gone = new Set<Step>()
  const written = new Set<string>()
  const isOnWrittenPath = ({ path }: Message): boolean =>
    [...written].some((each) => `${path}/`.startsWith(each) || (path !== '/' && each.startsWith(`${path}/`)))
  for (const step of leftOut.size > 0 ? steps : []) {
    const { request } = step.recorded
    if (!leftOut.has(step) && ![...step.needs].some((need) => gone.has(need)) && !isOnWrittenPath(request)) continue
    gone.add(step)
    if (!protocolOf(request).onlyReads(request)) written.add(request.path.replace(/\/?$/, '/'))
  }
  return [...gone].filter((step) => !leftOut.has(step))
}

function strandedWarning(stranded: readonly Step[]): Diagnostic[] {
  if (stranded.length === 0) return []
  return [
    {
      code: 'not-recorded',
      severity: 'warning',
      message: `${plural(stranded.length, 'more exchange was', 'more exchanges were')} left out, for depending on one that drifted`,
      details: [
        ...new Set(stranded.map(({ recorded }) => `${recorded.request.method} ${recorded.request.path}`)),
      ].slice(0, MOST_LISTED),
    },
  ]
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
