import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { type Change, mapValues } from '../../formats/values.ts'
import { buildEntry, buildRequest, type SaveFile, variableMarker } from '../../hurl/build.ts'
import type { Entry } from '../../hurl/syntax.ts'
import { protocolOf, statusText } from '../../protocols/table.ts'
import type { Step } from '../flows/flows.ts'
import { changesByItself, isPresentTime, isUuid } from '../values.ts'
import { shortHash } from './names.ts'

/** The entry that replays a step. Files that it sends are added to `files`, by their name beside the case, or else are written into it. */
export function caseEntryOf(
  { recorded, request, captures }: Step,
  service: string,
  files?: Map<string, Buffer>,
): Entry {
  const saveFile: SaveFile = (bytes, name) => {
    const path = `bodies/${shortHash(bytes)}/${name.replace(/[/\\:*?"<>|\p{Cc}]|^\.|[. ]$/gu, '_').slice(-80) || 'file'}`
    files?.set(path, bytes)
    return path
  }
  const built = buildRequest(
    withFreshNonces(request, recorded.time),
    protocolOf(request).hasUrls ? variableMarker('base_url') : `service://${service}`,
    files && saveFile,
  )
  const comments = recorded.name ? [` ${recorded.name.replace(/\s+/g, ' ').replace(/^@/, '')}`] : []
  if (recorded.inputs?.length) comments.push(` @inputs ${recorded.inputs.join(', ')}`)
  if (!recorded.response) return { comments, request: built }
  return buildEntry(built, statusText(recorded.response), { captures, comments })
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
