import {
  attempt,
  collecting,
  type Diagnostic,
  diagnosticsOf,
  Failure,
  isError,
  placed,
} from '../../core/diagnostics/diagnostic.ts'
import type { Exchange, Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Envelope } from '../../expr/cipher/envelope.ts'
import type { Scope } from '../../expr/scope.ts'
import { callsService, kindOf } from '../../hurl/entry-kind.ts'
import type { Capture, Entry } from '../../hurl/syntax.ts'
import { noSuchEnvelope } from '../../project/vault.ts'
import { isGrpcUrl } from '../../wire/grpc/address.ts'
import { parseHttpUrl } from '../../wire/http/url.ts'
import { evaluateCapture } from '../checks/captures.ts'
import { checkContent, checkFailIf, checkStatusLine } from '../checks/checks.ts'
import type { Gate } from '../guards/guards.ts'
import { type EntryResult, emptyResult } from '../result.ts'
import type { Settings } from '../settings.ts'
import type { FileContext } from './context.ts'
import { curlCommand, grpcurlCommand } from './curl.ts'
import { prepareRequest } from './request.ts'
import { addressed, callRpc } from './rpc.ts'
import { openResponse, revealed, sealRequest } from './sealing.ts'
import { transfer } from './transfer.ts'

/** Tries an entry once. Whatever goes wrong is in the result. */
export async function runEntry(
  entry: Entry,
  index: number,
  settings: Settings,
  context: FileContext,
): Promise<EntryResult> {
  const result = emptyResult(entry, index, settings)
  const kind = kindOf(entry.request)
  const isConsultation = kind === 'sql' || kind === 'await'
  try {
    context.witness?.onStart(entry)
    const response = await (isConsultation ? consult(kind, result, context) : send(result, context))
    judgeResponse(result, response, context)
  } catch (error) {
    const { span } = entry.request.url
    for (const problem of diagnosticsOf(placed(error, span))) {
      if (isFailedCheck(problem, result)) result.checks.push({ span, failure: problem })
      else result.errors.push(problem)
    }
  }
  if (!isConsultation) for (const exchange of readableExchanges(result)) inspectCall(result, exchange, context)
  context.witness?.onTried(result, context)
  return result
}

/** How a try would have gone if this had been its last exchange. Nothing is sent. */
export function judgeAnother(
  { entry, index, settings }: EntryResult,
  last: Exchange,
  context: FileContext,
): EntryResult {
  const result = emptyResult(entry, index, settings)
  collecting(result.errors, () => judgeResponse(result, last.response, context))
  if (callsService(entry.request)) inspectCall(result, last, context)
  return result
}

/** Some problems stop an entry early, and are failed checks all the same. A cipher's is one only on the way in. */
function isFailedCheck({ code }: Diagnostic, { entry, calls }: EntryResult): boolean {
  if (code === 'cipher') return kindOf(entry.request) === 'await' || calls.length > 0
  return code === 'guard' || code === 'timeout'
}

/** An exchange whose envelope could not be opened has nothing to hold against a contract. */
function readableExchanges({ opened, isSealed, calls }: EntryResult): Exchange[] {
  if (opened) return [opened]
  return isSealed ? [] : calls
}

/** An entry that sends no request to a service. */
async function consult(
  kind: 'sql' | 'await',
  { entry, settings, calls }: EntryResult,
  context: FileContext,
): Promise<Message> {
  const call =
    kind === 'sql'
      ? await (await import('./sql.ts')).querySql(entry.request, settings, context)
      : await (await import('./await.ts')).awaitDelivery(
          entry.request,
          settings,
          context,
          envelopeFor(settings, context),
        )
  calls.push(call)
  return call.response
}

function envelopeFor({ envelope }: Settings, { facilities }: FileContext, service?: string): Envelope | undefined {
  if (envelope === undefined) return facilities?.vault.envelopeOf(service)
  if (envelope === 'none') return undefined
  if (facilities) return facilities.vault.envelope(envelope)
  throw noSuchEnvelope(envelope, [])
}

function gateFor(context: FileContext, unsealed: (sent: Message) => Message): Gate | undefined {
  const { witness } = context
  const guarded = guardsGateFor(context, unsealed)
  if (!witness) return guarded
  return async (sent, options) => {
    witness.onSending(sent, context)
    return (await guarded?.(sent, options)) ?? false
  }
}

/** Guards see a request as it is before any encryption. */
function guardsGateFor(
  { facilities, scope, mailbox }: FileContext,
  unsealed: (sent: Message) => Message,
): Gate | undefined {
  if (!facilities || facilities.guards.areNone) return undefined
  const gate = facilities.guards.gate()
  return async (sent, options) =>
    !(mailbox?.url && sent.url.startsWith(`${mailbox.url}/`)) &&
    gate(revealed(unsealed(sent), scope.plaintexts), options)
}

async function send(result: EntryResult, context: FileContext): Promise<Message> {
  const { browser, secrets } = context
  const { entry, settings, calls } = result
  const written = addressed(prepareRequest(entry.request, context.scope, settings.charset), entry, context.services)
  written.headers.push(...(context.headersFor?.(written.url) ?? []))
  if (isGrpcUrl(written.url)) {
    if (envelopeFor(settings, context))
      throw new Failure({
        code: 'cipher-setup',
        message: 'a gRPC call has no envelope',
        hint: 'use the encrypt and sign filters',
      })
    result.curl = () => grpcurlCommand(written, settings, secrets.redact)
    return callRpc(
      written,
      settings,
      await browser.grpc(),
      calls,
      gateFor(context, (sent) => sent),
    )
  }
  const envelope = envelopeFor(settings, context, written.service)
  const { request, unsealed } = sealRequest(written, envelope)
  const cookies = browser.jar?.matching(parseHttpUrl(request.url)).map(({ name, value }): Pair => [name, value]) ?? []
  result.curl = () => curlCommand(request, settings, cookies, secrets.redact)
  result.isSealed = envelope !== undefined
  const response = await transfer(request, settings, browser, calls, gateFor(context, unsealed))
  if (!envelope) return response
  result.opened = { request: unsealed((calls.at(-1) as Exchange).request), response: openResponse(response, envelope) }
  return result.opened.response
}

function judgeResponse(result: EntryResult, response: Message, context: FileContext): void {
  const expected = result.entry.response
  if (!expected) return
  const scope = { message: response, ...context.scope }
  if (!context.noAssert) result.checks.push(...checkStatusLine(expected, response))
  const fatal = context.noAssert ? undefined : checkFailIf(expected, scope)
  if (fatal) result.checks.push(fatal)
  for (const capture of expected.captures) takeCapture(capture, result, scope, context)
  if (!context.noAssert && isPassing(result)) result.checks.push(...checkContent(expected, response, scope))
}

const isPassing = ({ checks, errors }: EntryResult): boolean =>
  errors.length === 0 && !checks.some((check) => check.failure)

function takeCapture(capture: Capture, result: EntryResult, scope: Scope, { secrets, variables }: FileContext): void {
  if (!isPassing(result)) {
    // A value marked as secret is hidden even when the entry has failed, since reports show the response.
    if (capture.redact) attempt(() => secrets.add(evaluateCapture(capture, scope)[1] as string))
    return
  }
  const captured = collecting(result.errors, () => evaluateCapture(capture, scope))
  if (!captured) return
  const [name, value] = captured
  if (capture.redact) secrets.add(value as string)
  variables.set(name, value)
  result.captures.push(captured)
}

function inspectCall(result: EntryResult, call: Exchange, { inspect }: FileContext): void {
  const { span } = result.entry.request
  for (const found of collecting(result.errors, () => inspect?.(call, result.entry)) ?? []) {
    if (isError(found)) result.checks.push({ span, failure: found })
    else result.notices.push(found)
  }
}
