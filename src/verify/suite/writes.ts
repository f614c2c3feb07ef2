import { isReadMethod } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { callsService } from '../../hurl/entry-kind.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import { isRpcEntry } from '../../runner/entries/rpc.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'

/** Whether the user has said of an operation, or of a method and a path, that it only reads. */
export const isMarkedAsRead = (reads: readonly string[], name: string): boolean =>
  reads.some((rule) => patternOf(rule).test(name))

/** In a rule, `*` stands for anything and `{name}` for one segment. */
function patternOf(rule: string): RegExp {
  const pieces = rule.split(/(\{[^}]*\}|\*)/).map((piece, index) => {
    const isWildcard = index % 2 === 1
    if (!isWildcard) return escapeRegExp(piece)
    return piece === '*' ? '.*' : '[^/]+'
  })
  return new RegExp(`^${pieces.join('')}$`)
}

/** Whether running a case could change anything at the service. */
export function writes(
  { entries }: HurlFile,
  methods: ReadonlyMap<string, RpcMethod> | undefined,
  reads: readonly string[],
): boolean {
  return entries.some((entry) => {
    const { method, url } = entry.request
    if (entry.comments.some((comment) => /^\s*@state\b/.test(comment))) return true
    if (!callsService(entry.request)) return false
    const path = url.parts
      .slice(1)
      .map((part) => (typeof part === 'string' ? part : '{}'))
      .join('')
      .replace(/\?.*/, '')
    if (!isRpcEntry(entry)) return !isReadMethod(method) && !isMarkedAsRead(reads, `${method} ${path}`)
    const name = /[\w.]+\/\w+$/.exec(String(url.parts.at(-1)))?.[0] ?? ''
    return !methods?.get(name)?.onlyReads && !isMarkedAsRead(reads, name)
  })
}
