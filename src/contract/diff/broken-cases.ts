import { entryOf } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { lazy } from '../../core/lazy.ts'
import type { Message } from '../../core/message/message.ts'
import { placeOf } from '../../core/source/source.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { type Operation, responseFor } from '../../openapi/operation.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import { certainFindings, sketchEntry } from '../checks/case.ts'
import type { Change } from './change.ts'

interface Call {
  entry: Entry
  request: Message
  /** Undefined for gRPC. */
  operation: Operation | undefined
  /** Whether the new schema finds more wrong with the request than the old. */
  isRefused(): boolean
}

/** Finds the entries of a contract's cases that a breaking change would fail, or leave without what they were promised. */
export class BrokenCases {
  readonly #calls = new Map<string, Call[]>()

  constructor(cases: readonly HurlFile[], service: string, before?: OpenApi, after?: OpenApi) {
    for (const entry of cases.flatMap(({ entries }) => entries)) {
      const request = sketchEntry(entry, service)
      if (!request) continue
      const found = protocolOf(request).hasUrls ? before?.find(request, operationNameOf(request)) : undefined
      const countFaults = (api: OpenApi): number => attempt(() => certainFindings(api, request).length) ?? 0
      const isRefused = lazy(() => !before || !after || countFaults(after) > countFaults(before))
      const calls = entryOf(this.#calls, found?.operation.name ?? request.path.slice(1), () => [])
      calls.push({ entry, request, operation: found?.operation, isRefused })
    }
  }

  /** As `file:line`. */
  brokenBy(change: Change): string[] {
    const broken = change.reaches.flatMap(({ operation, side }) =>
      (this.#calls.get(operation) ?? []).filter((call) => isBroken(call, change, side)),
    )
    return [...new Set(broken)].map(({ entry }) => placeOf(entry.request.span))
  }
}

function isBroken(call: Call, change: Change, side: string | undefined): boolean {
  if (!call.operation || !side) return true
  if (side === 'request') return breaksRequest(call, change)
  const expected = Number(call.entry.response?.status.text)
  return Number.isNaN(expected) || responseFor(call.operation, expected)?.status === side
}

function breaksRequest({ request, isRefused }: Call, { id, removed }: Change): boolean {
  // Credentials may come from the command line, so a case does not show whether it has the right ones.
  if (id === 'security-changed') return true
  if (removed === undefined) return isRefused()
  // The new schema does not refuse what it no longer knows, so the request is searched for the name.
  return [request.target, request.textIfAny() ?? '', ...request.headers.flat()].some((part) => part.includes(removed))
}
