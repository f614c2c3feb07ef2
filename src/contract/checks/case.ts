import { attempt, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { formatCookies } from '../../core/message/cookies.ts'
import { hasHeader, isClientError, Message } from '../../core/message/message.ts'
import { suggest } from '../../core/text/words.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { describeFindings, unknownOperation } from '../../openapi/check.ts'
import { type Finding, requestFindings } from '../../openapi/findings.ts'
import { callsIn } from '../../protocols/batch.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import { prepareRequest } from '../../runner/entries/request.ts'
import { isRpcEntry } from '../../runner/entries/rpc.ts'
import type { ProtoSchema } from '../../wire/protobuf/schema.ts'
import type { Contract } from '../workspace.ts'

/** Stands for a variable. It is digits so that it fits inside quotes and outside them. */
const UNKNOWN = '7391000'

/** Whether a part of a sketched request depends on a variable. */
export const holdsVariable = (text: string): boolean => text.includes(UNKNOWN)

/** The start of a URL that names the contract's own service. A gRPC call may also name a host. */
function ownAddress(url: string, service: string, isRpc: boolean): string {
  const host = isRpc ? /^(?:grpcs?|rpc):\/\/[^/]*/.exec(url)?.[0] : undefined
  return host ?? `service://${service}`
}

/** The request of an entry for the contract's own service, as far as it can be known without running it. */
export function sketchEntry(entry: Entry, service: string): Message | undefined {
  const variables = { get: (name: string) => (name === 'base_url' ? `service://${service}` : UNKNOWN) }
  const request = attempt(() => prepareRequest(entry.request, { variables }))
  const own = request && ownAddress(request.url, service, isRpcEntry(entry))
  if (!request || !own || !request.url.startsWith(`${own}/`)) return undefined
  const { method, url, headers, cookies, body } = request
  const implied: Pair[] =
    body?.impliedType && !hasHeader(headers, 'content-type') ? [['Content-Type', body.impliedType]] : []
  return new Message({
    protocol: isRpcEntry(entry) ? 'grpc' : 'http',
    method,
    target: url.slice(own.length),
    headers: [...headers, ...implied, ['Cookie', formatCookies(cookies)]],
    body: body?.bytes,
  })
}

/** What is sure to be wrong with a sketched request, whatever its variables turn out to be. */
export function certainFindings(api: OpenApi, request: Message): Finding[] {
  // An undivided schema may describe a batch as a whole, so nothing is sure of its calls.
  const wasUndivided = api.find(request)?.operation.undivided !== undefined
  const calls = api.tellsOperationsApart(request) ? callsIn(protocolOf(request), request) : undefined
  if (calls) return wasUndivided ? [] : calls.flatMap((call) => certainFindings(api, call))
  const ownName = operationNameOf(request)
  const found = api.find(request, ownName)
  if (!found && holdsVariable(ownName ?? '')) return []
  if (!found) return request.path.includes(UNKNOWN) && !api.nearest(request) ? [] : unknownOperation(api, request)
  // Credentials and cookies may come from the command line and from earlier entries.
  return requestFindings(api, found, request).filter(
    ({ part, actual = '' }) => part !== 'credentials' && part !== 'cookie' && !actual.includes(UNKNOWN),
  )
}

/** Whether an entry is marked as one that the real service should refuse. A mock cannot show that it does. */
export const isNegative = ({ comments }: Entry): boolean => comments.some((comment) => /^\s*@negative\b/.test(comment))

/** Warnings about the requests of a case that its contract would refuse. */
export function checkCase({ entries }: HurlFile, { name, openapi, protos }: Contract): Diagnostic[] {
  return entries.flatMap((entry): Diagnostic[] => {
    const request = sketchEntry(entry, name)
    if (!request || isNegative(entry) || isClientError(Number(entry.response?.status.text))) return []
    if (isRpcEntry(entry)) return protos ? checkRpcEntry(entry, request, protos) : []
    return openapi ? checkHttpEntry(entry, request, openapi) : []
  })
}

function checkHttpEntry(entry: Entry, request: Message, api: OpenApi): Diagnostic[] {
  const findings = attempt(() => certainFindings(api, request)) ?? []
  const problems = describeFindings(findings, 'this request', 'consumer')
  return problems.map((problem) => ({ ...problem, severity: 'warning', span: entry.request.span }))
}

function checkRpcEntry(entry: Entry, request: Message, protos: ProtoSchema): Diagnostic[] {
  const { span, body } = entry.request
  const methodName = request.path.slice(1)
  if (methodName.includes(UNKNOWN)) return []
  const method = protos.methods.get(methodName)
  if (!method) {
    const hint = suggest(methodName, protos.methods.keys())
    return [{ code: 'unknown-method', message: `unknown gRPC method "${methodName}"`, span, hint }]
  }
  const misfits = [request.jsonIfAny() ?? []].flat().flatMap((message) => method.input.read(message).misfits)
  return misfits
    .filter(({ message }) => !message.includes(UNKNOWN))
    .map(({ path, message, hint }) => ({
      code: 'invalid-message',
      message: `${formatJsonPath(path)}: ${message}`,
      span: body?.span ?? span,
      hint,
    }))
}
