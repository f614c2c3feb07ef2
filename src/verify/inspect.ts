import { checkExchange } from '../contract/check.ts'
import type { Contract } from '../contract/workspace.ts'
import type { Diagnostic } from '../core/diagnostic.ts'
import { type Exchange, isClientError } from '../core/message.ts'
import type { Entry } from '../hurl/syntax.ts'
import type { JournalEntry } from '../mock/journal.ts'
import type { Target } from './target.ts'

export interface Inspection {
  contract: Contract | undefined
  target: Pick<Target, 'responder'>
  /** Where the contract's service is. Requests to other servers are not held against it. Absent, all are. */
  address: string | undefined
  strict?: boolean
  lastServed(): JournalEntry | undefined
}

export const NO_ANSWER = 'no-answer'

/** Judges each exchange of a case: by the contract, and by what the mock has to say of it. */
export function inspector({
  contract,
  target,
  address,
  strict,
  lastServed,
}: Inspection): (exchange: Exchange, entry: Entry) => Diagnostic[] {
  const base = address && URL.canParse(address) ? new URL(address) : undefined
  const basePath = base?.pathname.replace(/\/$/, '') ?? ''
  return ({ request, response }, entry) => {
    // A miss is a 404 too, and must not pass for the one that the case expects.
    const trouble = lastServed()?.problem
    if (trouble?.code === 'no-mock' && !entry.response)
      return [{ code: NO_ANSWER, severity: 'notice', message: 'no answer to this request was recorded' }]
    if (trouble) return [{ span: entry.request.span, blame: 'mock', ...trouble }]
    const api = request.protocol === 'http' && (!base || request.origin === base.origin) ? contract?.openapi : undefined
    if (!api) return []
    const relative =
      basePath && request.path.startsWith(`${basePath}/`)
        ? request.with({ target: request.target.slice(basePath.length) })
        : request
    const expected = entry.response?.status.text
    const asksForStatus = entry.response?.asserts.some(({ query }) => query.name === 'status')
    const allowsInvalidRequest = isClientError(expected === '*' && asksForStatus ? response.status : Number(expected))
    return checkExchange(api, api.find(relative) || !api.find(request) ? relative : request, response, {
      responder: target.responder,
      strict,
      allowsInvalidRequest,
    })
  }
}
