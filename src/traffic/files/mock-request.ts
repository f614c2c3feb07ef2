import { createHash } from 'node:crypto'
import { groupBy } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, type JsonObject, stringifyJson } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { compareText } from '../../core/text/text.ts'
import { percentEncode } from '../../core/url/url.ts'
import { ANY } from '../../expr/builtins/json-match.ts'
import { form } from '../../formats/form.ts'
import { type Part, partsOf } from '../../formats/multipart.ts'
import { pairsToJson } from '../../formats/pairs.ts'
import { dataIfAny, formatOf } from '../../formats/table.ts'
import { MARKER } from '../../hurl/build.ts'
import { withJson } from '../../protocols/batch.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import { STAND_INS } from '../../secrets/credentials.ts'
import { relaxed } from '../flows/relaxed.ts'
import type { Recorded } from '../recorded.ts'
import { shortHash } from './names.ts'

/** A longer text or file is matched by its hash. */
const INLINE_BYTES = 4096

/** For a key of a pattern, the word in `exact` that forbids extra fields there. */
const EXACT_PARTS: Record<string, string> = { json: 'json', data: 'json', form: 'form' }

/** The `request` of a mock that answers this one and no other. Headers do not count. */
export function patternOf(asked: Message): JsonObject {
  const request = asOneCall(asked)
  const { hasUrls } = protocolOf(request)
  const address = hasUrls ? urlPattern(request) : rpcPattern(request)
  const body = bodyPattern(request)
  const exact = [...(hasUrls ? ['query'] : []), ...Object.keys(body).flatMap((key) => EXACT_PARTS[key] ?? [])]
  return fromPlain({ ...address, ...body, exact: exact.length > 0 ? exact : undefined }) as JsonObject
}

/** A mock is for a call, whatever its id and however it is batched. A batch that wants several answers stays as it is. */
function asOneCall(request: Message): Message {
  const { batching, callId } = protocolOf(request)
  const calls = batching ? [request.jsonIfAny()].flat() : []
  const [call, ...others] = calls.length > 1 ? calls.filter((each) => each && batching?.wantsAnswer(each)) : calls
  if (!(call instanceof Map) || others.length > 0) return request
  return withJson(request, callId && call.has(callId) ? new Map(call).set(callId, ANY) : call)
}

function urlPattern(request: Message): object {
  const { method, path, query } = request
  return {
    operation: operationNameOf(request),
    method,
    path: percentEncode(path, /[{}]/g).replace(STAND_INS, '{$1}').replace(MARKER, '{$1}'),
    query: query.length > 0 ? pairsToJson(query) : undefined,
  }
}

const rpcPattern = (request: Message): object => ({
  grpc: protocolOf(request).operation(request),
  stream: request.method === 'POST' ? undefined : request.method.toLowerCase(),
})

function bodyPattern(request: Message): Record<string, unknown> {
  const bytes = attempt(() => request.bytes())
  if (!bytes?.length) return {}
  const json = request.jsonIfAny()
  if (json instanceof Map || Array.isArray(json)) return { json }
  if (formatOf(request) === form && request.textOrEscapes()) return { form: pairsToJson(request.form()) }
  const parts = partsOf(request)
  if (parts.length > 0) {
    const byName = Array.from(
      groupBy(parts, ({ name }) => name),
      ([name, group]) => [name, group.length > 1 ? group.map(partPattern) : partPattern(group[0] as Part)],
    )
    return { multipart: new Map(byName as [string, unknown][]) }
  }
  // Loose text is not in a body's data, so such a body is matched whole.
  const data = formatOf(request).hasLooseText ? undefined : dataIfAny(request)
  if (data instanceof Map && data.size > 0) return { data }
  const text = request.textOrEscapes()
  if (text !== undefined && (bytes.length <= INLINE_BYTES || text.includes(ANY))) return { text }
  return { where: [`sha256 == hex,${createHash('sha256').update(bytes).digest('hex')};`] }
}

function partPattern({ filename, content }: Part): unknown {
  const text = content.body.length <= INLINE_BYTES ? content.textOrEscapes() : undefined
  return filename === undefined && text !== undefined
    ? text
    : { filename, contentType: content.mediaType || undefined, text }
}

function sorted(value: Json): Json {
  if (Array.isArray(value)) return value.map(sorted)
  return value instanceof Map
    ? new Map([...value].sort(([a], [b]) => compareText(a, b)).map(([key, item]) => [key, sorted(item)]))
    : value
}

/** The same for equal JSON, in whatever order its keys come. */
export const fingerprintOf = (value: Json): string => shortHash(stringifyJson(sorted(value)))

/** The same for requests that one mock answers, headers aside. */
export const requestKeyOf = (recorded: Recorded): string => fingerprintOf(patternOf(relaxed(recorded)))
