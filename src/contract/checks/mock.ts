import { attempt, collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarText, stringifyJson } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { FORM_TYPE } from '../../core/message/media-type.ts'
import { isClientError, Message } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import { placeOf } from '../../core/source/source.ts'
import { segmentsOf } from '../../core/url/path-template.ts'
import { formatPairs, type Pair } from '../../core/url/url.ts'
import type { Mock } from '../../mock/mock.ts'
import { readEachPair } from '../../mock/request/pairs.ts'
import type { Answer } from '../../mock/response/answer.ts'
import { SessionState } from '../../mock/sessions/state.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { describeFindings, holdsForHandWritten, unknownOperation } from '../../openapi/check.ts'
import { type Finding, requestFindings, responseFindings } from '../../openapi/findings.ts'
import { loneAnswer } from '../../protocols/batch.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import type { Workspace } from '../workspace.ts'

/**
 * Checks, without any request, what a mock asks for and answers. What only a request could fill in is passed over.
 * A mock under `mocks/` is checked only if the contract has its operation. `prefix` is the service's.
 */
function checkMock(api: OpenApi, mock: Mock, prefix = ''): Diagnostic[] {
  const { method, pathText, pathRegex, rpc } = mock.pattern
  if (rpc || pathRegex || !method || pathText.includes('*') || mock.answers.length === 0) return []
  const written = mock.field.get('request')
  const request = sketchRequest(written, method, withoutPrefix(pathText, prefix))
  const ownName = mock.pattern.operation ?? operationNameOf(request)
  const found = api.find(request, ownName)
  // A mock that names no operation may answer any of those that share its path.
  if (ownName === undefined && mock.origin !== 'contract' && api.tellsOperationsApart(request)) return []
  const report = (findings: Finding[], field: Field | undefined, subject: string): Diagnostic[] =>
    findings.flatMap((finding) =>
      describeFindings([{ ...finding, span: placeIn(field, finding)?.keySpan ?? mock.span }], subject, 'mock').map(
        (problem) => ({ ...problem, hint: finding.span && `the contract says so at ${placeOf(finding.span)}` }),
      ),
    )
  if (!found)
    return mock.origin === 'contract' && method !== 'OPTIONS'
      ? report(unknownOperation(api, request), written, `mock "${mock.name}"`)
      : []
  const answers = mock.answers.map((answer) => ({
    field: answer.field,
    response: sketchResponse(mock, answer, request),
  }))
  const { fitAnswer } = protocolOf(request)
  const asSent = (response: Message): Message => (mock.pattern.operation && fitAnswer ? loneAnswer(response) : response)
  const isExact = written
    ?.get('exact')
    ?.oneOrMany()
    .some((part) => part.text() === 'json')
  // A pattern may leave out required parts, and a mock that answers 4xx may match an invalid request.
  const isAsked = ({ keyword, part, path }: Finding): boolean =>
    keyword !== 'required' || (part === 'body' && path !== undefined && isExact === true)
  const ofRequest = answers.some(({ response }) => isClientError(response?.status ?? 0))
    ? []
    : requestFindings(api, found, request)
  return [
    ...report(
      ofRequest.filter(
        (finding) => isAsked(finding) && !isAboutPlaceholder(finding) && finding.keyword !== 'media-type',
      ),
      written,
      `mock request to ${found.operation.name}`,
    ),
    ...answers.flatMap(({ field, response }) => {
      const all = response ? responseFindings(api, found.operation, request, asSent(response)) : []
      const findings = all.filter((finding) => mock.origin === 'contract' || holdsForHandWritten(api, finding))
      const known = isTemplated(field) ? findings.filter((finding) => holdsForAnyRequest(finding, field)) : findings
      return report(firstOfEachKind(known), field, `mock response of ${found.operation.name}`)
    }),
  ]
}

const isAboutPlaceholder = ({ actual = '', part }: Finding): boolean =>
  actual.startsWith('string ') && actual.includes(part === 'path' ? '{' : '{{')

/** Of a templated answer, only a `json` body can be checked, and only where it has no placeholder. */
const holdsForAnyRequest = (finding: Finding, answer: Field): boolean =>
  (finding.part !== 'body' || answer.get('json') !== undefined) && !isAboutPlaceholder(finding)

const isTemplated = (field: Field): boolean =>
  field.get('template')?.value !== false &&
  (stringifyJson(field.value).includes('{{') || field.get('template')?.value === true)

function firstOfEachKind(findings: Finding[]): Finding[] {
  const kindOf = ({ part, name, path = [], keyword }: Finding): string =>
    [part, name, ...path.filter((step) => typeof step === 'string'), keyword].join()
  return [...new Map(findings.toReversed().map((finding) => [kindOf(finding), finding])).values()].reverse()
}

function placeIn(field: Field | undefined, { part, name, path = [] }: Finding): Field | undefined {
  const key = { body: 'json', header: 'headers', cookie: 'cookies', operation: 'path' }[part as string] ?? part
  return field?.nearest([key, ...(name ? [name] : []), ...path])
}

export function sketchRequest(field: Field | undefined, method: string, path: string): Message {
  const query = readEachPair(field?.get('query'))
  const form = readEachPair(field?.get('form'))
  const json = field?.get('json')?.value
  const type: Pair = ['Content-Type', form.length > 0 ? FORM_TYPE : 'application/json']
  const body = form.length > 0 ? Buffer.from(formatPairs(form)) : undefined
  return new Message({
    method,
    target: `${path}?${formatPairs(query)}`,
    headers: [...readEachPair(field?.get('headers')), type],
    json,
    body,
  })
}

/** Undefined for an answer that is no ordinary response. */
export function sketchResponse(mock: Mock, { field, reply }: Answer, request: Message): Message | undefined {
  if (['proxy', 'websocket', 'fault'].some((key) => field.get(key))) return undefined
  if (!isTemplated(field)) {
    const scope = {
      variables: new Map(),
      message: request,
      session: new SessionState(''),
      base: '',
      resolveFile: mock.resolveFile,
    }
    return attempt(() => reply(scope).response)
  }
  const json: Json | undefined = field.get('json')?.value
  const headers = readEachPair(field.get('headers')).filter(([name]) => !/^content-encoding$/i.test(name))
  return new Message({
    status: Number(scalarText(valueAt(field.value, ['status']) ?? '200')),
    headers: [...headers, ['Content-Type', 'application/json']],
    json,
  })
}

/**
 * Every mock of a workspace against its contract. A hand-written one is held to the only contract that has its
 * operation.
 */
export function checkMocksOf({ contracts, mocks, project }: Workspace): Diagnostic[] {
  const problems: Diagnostic[] = []
  const described = contracts.flatMap(({ name, openapi, mocks: own }) =>
    openapi ? [{ api: openapi, own, config: project.config.services.get(name) }] : [],
  )
  const check = (api: OpenApi, mock: Mock, prefix?: string): unknown =>
    collecting(problems, () => problems.push(...checkMock(api, mock, prefix)))
  for (const { api, own } of described) for (const mock of own) check(api, mock)
  for (const mock of mocks) {
    const { method = '', pathText } = mock.pattern
    const owners = described.filter(({ api, config }) =>
      api.find({ method, segments: segmentsOf(withoutPrefix(pathText, config?.prefix)) }),
    )
    const [owner] = owners
    if (owner && owners.length === 1) check(owner.api, mock, owner.config?.prefix)
  }
  return problems
}

const withoutPrefix = (path: string, prefix = ''): string =>
  path.startsWith(`${prefix}/`) ? path.slice(prefix.length) : path
