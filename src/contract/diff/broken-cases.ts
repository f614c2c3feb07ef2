import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { placeOf } from '../../core/source/source.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { responseFor } from '../../openapi/operation.ts'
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
  return cases.flatMap(({ entries }) =>
    entries.flatMap((entry) => {
      const request = change.breaks ? sketchEntry(entry, service) : undefined
      const operation = request?.protocol === 'http' ? before?.find(request)?.operation : undefined
      if (!request || !change.operations.includes(operation?.name ?? request.path.slice(1))) return []
      let isBroken = true
      if (change.side === 'request' && before && after && change.code !== 'security-changed') {
        const faults = (api: OpenApi): number => attempt(() => certainFindings(api, request).length) ?? 0
        const name = /(?:query|header|cookie) (\S+) was removed$|\.(\w+) was removed$/
          .exec(change.message)
          ?.slice(1)
          .find(Boolean)
        const sends = (text: string): boolean =>
          [request.target, request.textIfAny() ?? '', ...request.headers.flat()].some((part) => part.includes(text))
        isBroken = name ? sends(name) : faults(after) > faults(before)
      } else if (operation && change.side && change.side !== 'request') {
        const expected = Number(entry.response?.status.text)
        isBroken = Number.isNaN(expected) || responseFor(operation, expected)?.status === change.side
      }
      return isBroken ? [placeOf(entry.request.span)] : []
    }),
  )
}
