import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { Source } from '../../core/source/source.ts'
import { type Change, mapValues } from '../../formats/values.ts'
import { buildEntry, buildRequest, type SaveFile, variableMarker } from '../../hurl/build.ts'
import { learntComment } from '../../hurl/learnt.ts'
import { parseHurl } from '../../hurl/parse.ts'
import type { Assert, Entry, Option } from '../../hurl/syntax.ts'
import { errorAssertsFor, protocolOf, statusText } from '../../protocols/table.ts'
import { type Expectation, inWritingOrder } from '../expectations/expectation.ts'
import type { Step } from '../flows/flows.ts'
import { withoutSignature } from '../flows/signing.ts'
import type { Recorded } from '../recorded.ts'
import { withoutStaleChecksums } from '../replayable/checksums.ts'
import { changesByItself, isPresentTime, isUuid } from '../values.ts'
import { shortHash } from './names.ts'

/** What an entry is to have besides, as lines of Hurl. */
interface Additions {
  options?: string[]
  asserts?: string[]
  /** They follow the other asserts, beneath comments that say what they were learnt from. */
  expectations?: readonly Expectation[]
  /** How many messages of an endless stream its asserts are about. */
  messages?: number
}

/** The entry that replays a step. Files that it sends are added to `files`, by their name beside the case, or else are written into it. */
export function caseEntryOf(
  { recorded, request, captures, options = [], asserts = [], expectations = [], messages = 1 }: Step & Additions,
  service: string,
  files?: Map<string, Buffer>,
): Entry {
  const saveFile: SaveFile = (bytes, name) => {
    const path = `bodies/${shortHash(bytes)}/${name.replace(/[/\\:*?"<>|\p{Cc}]|^\.|[. ]$/gu, '_').slice(-80) || 'file'}`
    files?.set(path, bytes)
    return path
  }
  const fresh = withFreshNonces(recorded.signing ? withoutSignature(request) : request, recorded.time)
  const built = buildRequest(
    withoutStaleChecksums(fresh, recorded.requestChecksums),
    protocolOf(request).hasUrls ? variableMarker('base_url') : `service://${service}`,
    files && saveFile,
  )
  const signing = recorded.signing ? [`aws-sigv4: ${recorded.signing}`, `user: ${SIGNING_USER}`] : []
  const leaving = optionsToLeave(recorded, captures.length > 0, messages)
  const errors = recorded.response ? errorAssertsFor(recorded.request, recorded.response) : []
  const added = parseLines([...options, ...signing, ...leaving], [...errors, ...asserts, ...linesOf(expectations)])
  built.options.push(...added.options)
  const comments = recorded.name ? [` ${recorded.name.replace(/\s+/g, ' ').replace(/^@/, '')}`] : []
  if (recorded.inputs?.length) comments.push(` @inputs ${recorded.inputs.join(', ')}`)
  if (!recorded.response) return { comments, request: built }
  return buildEntry(built, statusText(recorded.response), { captures, comments, asserts: added.asserts })
}

const linesOf = (expectations: readonly Expectation[]): string[] =>
  inWritingOrder(expectations).flatMap(({ assert, evidence }) => [learntComment(evidence), assert])

export const assertsOf = (expectations: readonly Expectation[]): Assert[] =>
  parseLines([], linesOf(expectations)).asserts

/** A case leaves a gRPC stream that would not end: at the last message that it checks or captures from. */
function optionsToLeave(
  { isEndless, streamsBack, response }: Recorded,
  hasCaptures: boolean,
  messages: number,
): string[] {
  if (!isEndless || !streamsBack) return []
  return [`max-messages: ${hasCaptures ? [response?.json()].flat().length : messages}`, 'max-time: 30s']
}

const SIGNING_USER = '{{aws_access_key_id}}:{{aws_secret_access_key}}'

/** Options and asserts that are given as lines of Hurl. */
function parseLines(options: readonly string[], asserts: readonly string[]): { options: Option[]; asserts: Assert[] } {
  if (options.length + asserts.length === 0) return { options: [], asserts: [] }
  const text = ['GET http://localhost', '[Options]', ...options, 'HTTP *', '[Asserts]', ...asserts, ''].join('\n')
  const [entry] = parseHurl(new Source('', text)).entries
  return { options: entry?.request.options ?? [], asserts: entry?.response?.asserts ?? [] }
}

/** A service that has seen an idempotency key before would answer as it did then, and may refuse an old time. */
function withFreshNonces(request: Message, time: number): Message {
  const freshen: Change = (value, place) => {
    if (typeof value !== 'string' || !changesByItself(value, place, time)) return undefined
    if (isUuid(value)) return variableMarker('newUuid')
    return isPresentTime(value, time) ? variableMarker('newDate') : undefined
  }
  const fresh = mapValues(request, freshen, { nested: false })
  return fresh.with({ headers: withoutHeaders(fresh.headers, /^content-length$/i), body: fresh.body })
}
