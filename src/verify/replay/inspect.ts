import type { Contract } from '../../contract/workspace.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { type Exchange, isClientError, type Message } from '../../core/message/message.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import type { JournalEntry } from '../../mock/sessions/journal.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { protocolOf } from '../../protocols/table.ts'
import { NO_ANSWER, withProtocolFindings } from '../answers/judge.ts'
import { recordingsOf } from '../answers/recordings.ts'
import type { Target } from '../target.ts'

interface Inspection {
  contract: Contract | undefined
  file: HurlFile
  target: Pick<Target, 'responder'>
  /** Where the contract's service is. Requests to other servers are not held against it. Absent, all are. */
  address: string | undefined
  strict?: boolean
  lastServed(): JournalEntry | undefined
}

/** A request without the path that its service's address has. Undefined for one that went to another server. */
export function asServiceSees(
  request: Message,
  address: string | undefined,
  api: OpenApi | undefined,
): Message | undefined {
  const base = protocolOf(request).hasUrls && address && URL.canParse(address) ? new URL(address) : undefined
  if (base && request.origin !== base.origin) return undefined
  const basePath = base?.pathname.replace(/\/$/, '') ?? ''
  if (!basePath || !request.path.startsWith(`${basePath}/`)) return request
  const relative = request.with({ target: request.target.slice(basePath.length) })
  return api?.find(relative) || !api?.find(request) ? relative : request
}

/** Judges each exchange of a case: by the contract, and by what the mock has to say of it. */
export function inspector({
  contract,
  file,
  target,
  address,
  strict,
  lastServed,
}: Inspection): (exchange: Exchange, entry: Entry) => Diagnostic[] {
  return ({ request, response }, entry) => {
    // A miss is a 404 too, and must not pass for the one that the case expects.
    const served = lastServed()
    const trouble = served?.problem
    if (trouble?.code === 'no-mock' && !entry.response)
      return [{ code: NO_ANSWER, severity: 'notice', message: 'no answer to this request was recorded' }]
    if (trouble) return [{ span: entry.request.span, blame: 'mock', ...trouble }]
    const own = contract && asServiceSees(request, address, contract.openapi)
    if (!contract || !own) return []
    const expected = entry.response?.status.text
    const asksForStatus = entry.response?.asserts.some(({ query }) => query.name === 'status')
    const allowsInvalidRequest = isClientError(expected === '*' && asksForStatus ? response.status : Number(expected))
    const { responder } = target
    const recordedAnswers = (): readonly Message[] => recordingsOf(contract).of(file, entry, own).answers
    const options = { responder, strict, allowsInvalidRequest, recordedAnswers }
    const bySchema = protocolOf(own).check(contract, own, response, options)
    // An answer that was made up from the schema knows nothing of its protocol.
    if (served?.outcome === 'schema') return bySchema
    return withProtocolFindings({ contract, file, entry, exchange: { request: own, response }, responder }, bySchema)
  }
}
