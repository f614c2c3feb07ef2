import type { Message } from '../../core/message/message.ts'

/** A variable that stands for a number has no quotes in a step's request, which is then no JSON. This gives it some. */
export function withQuotedMarkers(request: Message): Message {
  const text = request.jsonIfAny() === undefined ? request.textIfAny() : undefined
  if (!text || !/^\s*[[{]/.test(text)) return request
  const quoted = text.replace(/"(?:[^"\\]|\\.)*"|(__bothways_\w+)/g, (all, bare?: string) => (bare ? `"${bare}"` : all))
  return request.with({ body: Buffer.from(quoted) })
}
