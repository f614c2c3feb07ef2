import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { Source } from '../../core/source/source.ts'
import type { Pair } from '../../core/url/url.ts'
import { type Change, mapValues } from '../../formats/values.ts'
import { buildEntry, buildRequest, type SaveFile, variableMarker } from '../../hurl/build.ts'
import { parseHurl } from '../../hurl/parse.ts'
import type { Entry, Option } from '../../hurl/syntax.ts'
import { protocolOf, statusText } from '../../protocols/table.ts'
import type { Step } from '../flows/flows.ts'
import type { Recorded } from '../recorded.ts'
import { withoutStaleChecksums } from '../replayable/checksums.ts'
import { changesByItself, isPresentTime, isUuid } from '../values.ts'
import { shortHash } from './names.ts'

/** The entry that replays a step. Files that it sends are added to `files`, by their name beside the case, or else are written into it. */
export function caseEntryOf(
  { recorded, request, captures, variables = [] }: Step & { variables?: string[] },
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
  const leaving = optionsToLeave(recorded, captures.length > 0)
  built.options.push(...parseOptions([...variables.map((setting) => `variable: ${setting}`), ...signing, ...leaving]))
  const comments = recorded.name ? [` ${recorded.name.replace(/\s+/g, ' ').replace(/^@/, '')}`] : []
  if (recorded.inputs?.length) comments.push(` @inputs ${recorded.inputs.join(', ')}`)
  if (!recorded.response) return { comments, request: built }
  return buildEntry(built, statusText(recorded.response), { captures, comments })
}

/** A case leaves a gRPC stream that would not end: at its first message, or at the last if it captures from them. */
function optionsToLeave({ isEndless, streamsBack, response }: Recorded, hasCaptures: boolean): string[] {
  if (!isEndless || !streamsBack) return []
  return [`max-messages: ${hasCaptures ? [response?.json()].flat().length : 1}`, 'max-time: 30s']
}

const SIGNING_USER = '{{aws_access_key_id}}:{{aws_secret_access_key}}'

/** The runner signs anew, with the present time and the digest of what it sends. */
function withoutSignature(request: Message): Message {
  const isOfSignature = ([name, value]: Pair): boolean =>
    /^(authorization|x-[a-z]+-date)$/i.test(name) ||
    (/^x-[a-z]+-content-sha256$/i.test(name) && !/^[A-Z]+-[A-Z]/.test(value))
  return request.with({ headers: request.headers.filter((header) => !isOfSignature(header)), body: request.body })
}

function parseOptions(lines: readonly string[]): Option[] {
  if (lines.length === 0) return []
  const { entries } = parseHurl(new Source('', ['GET http://localhost', '[Options]', ...lines, ''].join('\n')))
  return entries[0]?.request.options ?? []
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
