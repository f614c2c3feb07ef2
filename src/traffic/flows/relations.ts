// Which writes a later request may depend on. Traffic cannot prove that, so this goes by paths and shared values.
import { entryOf } from '../../core/collections.ts'
import { scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { wordsOf } from '../../core/text/words.ts'
import { valuesIn } from '../../formats/values.ts'
import { http } from '../../protocols/http.ts'
import { protocolOf } from '../../protocols/table.ts'
import type { Recorded } from '../recorded.ts'
import { singular } from '../values.ts'

export const isWrite = ({ request, onlyReads }: Recorded): boolean =>
  !(onlyReads ?? protocolOf(request).onlyReads(request))

export const hasSucceeded = ({ request, response }: Recorded): boolean =>
  response !== undefined && !protocolOf(request).isError(response)

export const isNotFound = ({ request, response }: Recorded): boolean =>
  response !== undefined && protocolOf(request).httpStatus(response.status) === 404

/** The words that name what a request does: its HTTP method, or else its operation. */
export function verbsOf(request: Message): string[] {
  const protocol = protocolOf(request)
  return wordsOf(protocol === http ? request.method : protocol.operation(request))
}

export const deletes = ({ request }: Recorded): boolean =>
  verbsOf(request).some((word) => /^(delete|remove|drop|destroy|purge|clear)$/.test(word))

const subjects = new WeakMap<Message, Set<string>>()

/** The texts in a request's query and body that may name something, such as a user, a key or a table. */
function namesIn(request: Message): Set<string> {
  return entryOf(subjects, request, () => {
    const texts = valuesIn(request).flatMap(([value, { part, name }]) =>
      typeof value === 'string' && !/^(header|cookie|path|text)$/.test(part) && !/^(jsonrpc|version)$/i.test(name)
        ? value
        : [],
    )
    return new Set(texts.filter((text) => text.length >= 3 && text.length <= 200))
  })
}

const isBelow = (a: Message, b: Message): boolean => `${a.path}/`.startsWith(b.path.replace(/\/?$/, '/'))

/** Whether a request is about the very thing that a write made or changed. */
export function isAboutSameThing(write: Message, request: Message): boolean {
  const isPlain = protocolOf(write) === http && protocolOf(request) === http
  // A POST to a collection makes something new, which a later request reaches by a captured id or by a name.
  if (isPlain && write.path !== '/' && write.method !== 'POST' && isBelow(request, write)) return true
  const written = namesIn(write)
  return [...namesIn(request), ...(isPlain ? request.segments.slice(-1) : [])].some((name) => written.has(name))
}

/** How likely it is that a write is what changed the answer to a read. The higher, the likelier. */
export function influence(write: Recorded, read: Recorded, answerBefore: Message | undefined): number {
  if (!hasSucceeded(write)) return 0
  const shows = (response: Message | undefined, name: string): boolean => response?.textIfAny()?.includes(name) ?? false
  const hasShownUp = [...namesIn(write.request)].some(
    (name) => shows(read.response, name) && !shows(answerBefore, name),
  )
  if (hasShownUp || isAboutSameThing(write.request, read.request) || sharesCollection(write.request, read.request))
    return 2
  return 1
}

/** For plain HTTP one path lies below the other. Other operations have a noun in common, as `AddBook` and `ListBooks` do. */
function sharesCollection(write: Message, read: Message): boolean {
  if (protocolOf(write) === http) return read.path !== '/' && (isBelow(write, read) || isBelow(read, write))
  const noun = (request: Message): string => singular(scalarText(verbsOf(request).at(-1) ?? ''))
  return noun(write) === noun(read)
}
