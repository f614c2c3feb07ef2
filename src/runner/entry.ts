import { collecting, type Diagnostic, diagnosticsOf, isError, placed } from '../core/diagnostic.ts'
import type { Exchange, Message } from '../core/message.ts'
import type { Secrets } from '../core/secrets.ts'
import type { Pair } from '../core/url.ts'
import type { Scope } from '../expr/scope.ts'
import type { Value } from '../expr/value.ts'
import type { Entry } from '../hurl/syntax.ts'
import { isGrpcUrl } from '../wire/grpc/address.ts'
import { parseHttpUrl } from '../wire/http/url.ts'
import { evaluateCapture } from './captures.ts'
import { checkContent, checkStatusLine } from './checks.ts'
import { curlCommand, grpcurlCommand } from './curl.ts'
import { type PreparedRequest, prepareRequest } from './request.ts'
import type { EntryResult } from './result.ts'
import { addressed, callRpc, type Services } from './rpc.ts'
import type { Settings } from './settings.ts'
import { type Browser, transfer } from './transfer.ts'

/** What the entries of one file share. */
export interface FileContext {
  browser: Browser
  scope: Scope
  variables: Map<string, Value>
  secrets: Secrets
  noAssert?: boolean
  services?: Services
  /** Further judgement of each exchange, such as a contract's. */
  inspect?: (exchange: Exchange, entry: Entry) => Diagnostic[]
}

export const emptyResult = (entry: Entry, index: number, settings: Settings): EntryResult => ({
  entry,
  index,
  settings,
  calls: [],
  captures: [],
  checks: [],
  errors: [],
  notices: [],
  curl: () => '',
  retried: false,
})

/** Tries an entry once. Whatever goes wrong is in the result. */
export async function runEntry(
  entry: Entry,
  index: number,
  settings: Settings,
  context: FileContext,
): Promise<EntryResult> {
  const result = emptyResult(entry, index, settings)
  try {
    const response = await send(
      addressed(prepareRequest(entry.request, context.scope), entry, context.services),
      result,
      context,
    )
    judgeResponse(result, response, context)
  } catch (error) {
    result.errors.push(...diagnosticsOf(placed(error, entry.request.url.span)))
  }
  for (const call of result.calls) inspectCall(result, call, context)
  return result
}

async function send(
  request: PreparedRequest,
  result: EntryResult,
  { browser, secrets }: FileContext,
): Promise<Message> {
  const { settings, calls } = result
  if (isGrpcUrl(request.url)) {
    result.curl = () => grpcurlCommand(request, settings, secrets.redact)
    return callRpc(request, settings, await browser.grpc(), calls)
  }
  const cookies = browser.jar?.matching(parseHttpUrl(request.url)).map(({ name, value }): Pair => [name, value]) ?? []
  result.curl = () => curlCommand(request, settings, cookies, secrets.redact)
  return transfer(request, settings, browser, calls)
}

function judgeResponse(result: EntryResult, response: Message, context: FileContext): void {
  const expected = result.entry.response
  if (!expected) return
  const scope = { ...context.scope, message: response }
  if (!context.noAssert) result.checks.push(...checkStatusLine(expected, response))
  const hasWrongStatus = result.checks.some((check) => check.failure)
  for (const capture of expected.captures) {
    const isWanted = !hasWrongStatus && result.errors.length === 0
    // A value marked as secret is hidden even when the entry has failed, since reports show the response.
    const captured =
      isWanted || capture.redact
        ? collecting(isWanted ? result.errors : [], () => evaluateCapture(capture, scope))
        : undefined
    if (captured && capture.redact) context.secrets.add(captured[1] as string)
    if (!captured || !isWanted) continue
    context.variables.set(...captured)
    result.captures.push(captured)
  }
  if (!context.noAssert && !hasWrongStatus && result.errors.length === 0)
    result.checks.push(...checkContent(expected, response, scope))
}

function inspectCall(result: EntryResult, call: Exchange, { inspect }: FileContext): void {
  const { span } = result.entry.request
  for (const found of collecting(result.errors, () => inspect?.(call, result.entry)) ?? []) {
    if (isError(found)) result.checks.push({ span, failure: found })
    else result.notices.push(found)
  }
}
