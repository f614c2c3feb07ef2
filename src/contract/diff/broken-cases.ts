import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { placeOf } from '../../core/source/source.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { responseFor } from '../../openapi/operation.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import { certainFindings, sketchEntry } from '../checks/case.ts'
import type { Change } from './change.ts'

/** The entries, as `file:line`, that a breaking change would fail or leave without what they were promised. */
export function brokenCases(
  change: Change,
  cases: readonly HurlFile[],
  service: string,
  before?: OpenApi,
  after?: OpenApi,
): string[] {
  if (!change.breaks) return []
  const isBroken = (entry: Entry): boolean => {
    const request = sketchEntry(entry, service)
    if (!request) return false
    const operation = protocolOf(request).hasUrls
      ? before?.find(request, operationNameOf(request))?.operation
      : undefined
    if (!change.operations.includes(operation?.name ?? request.path.slice(1))) return false
    if (!operation || !change.side) return true
    if (change.side === 'request') return !before || !after || breaksRequest(change, request, before, after)
    const expected = Number(entry.response?.status.text)
    return Number.isNaN(expected) || responseFor(operation, expected)?.status === change.side
  }
  return cases.flatMap(({ entries }) => entries.filter(isBroken)).map((entry) => placeOf(entry.request.span))
}

function breaksRequest(change: Change, request: Message, before: OpenApi, after: OpenApi): boolean {
  // Credentials may come from the command line, so a case does not show whether it has the right ones.
  if (change.code === 'security-changed') return true
  // The new schema does not refuse what it no longer knows, so the request is searched for the name.
  const [, parameter, field] =
    /(?:query|header|cookie) (\S+) was removed$|\.(\w+) was removed$/.exec(change.message) ?? []
  const removed = parameter ?? field
  if (removed)
    return [request.target, request.textIfAny() ?? '', ...request.headers.flat()].some((part) => part.includes(removed))
  const countFaults = (api: OpenApi): number => attempt(() => certainFindings(api, request).length) ?? 0
  return countFaults(after) > countFaults(before)
}
