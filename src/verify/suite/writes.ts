import { holdsVariable, sketchEntry } from '../../contract/checks/case.ts'
import { isReadMethod } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { callsService } from '../../hurl/entry-kind.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import { fullName, splitName } from '../../openapi/operation.ts'
import { callsIn } from '../../protocols/batch.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import { isRpcEntry } from '../../runner/entries/rpc.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'

/** Whether the user has said that an operation only reads: by its full name, its method and path, or its own name. */
export function isMarkedAsRead(reads: readonly string[], name: string): boolean {
  const { address, ownName = name } = splitName(name)
  return reads.some((rule) => [name, address, ownName].some((each) => patternOf(rule).test(each)))
}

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
    if (entry.comments.some((comment) => /^\s*@state\b/.test(comment))) return true
    if (!callsService(entry.request)) return false
    if (!isRpcEntry(entry)) return !httpEntryOnlyReads(entry, reads)
    const name = /[\w.]+\/\w+$/.exec(String(entry.request.url.parts.at(-1)))?.[0] ?? ''
    return !methods?.get(name)?.onlyReads && !isMarkedAsRead(reads, name)
  })
}

function httpEntryOnlyReads(entry: Entry, reads: readonly string[]): boolean {
  const { method, url } = entry.request
  const path = url.parts
    .slice(1)
    .map((part) => (typeof part === 'string' ? part : '{}'))
    .join('')
    .replace(/\?.*/, '')
  const address = `${method} ${path}`
  if (isMarkedAsRead(reads, address)) return true
  const service = /^service:\/\/([^/]+)/.exec(String(url.parts[0]))?.[1] ?? 'own'
  const request = sketchEntry(entry, service)
  if (!request || operationNameOf(request) === undefined) return isReadMethod(method)
  const protocol = protocolOf(request)
  return (callsIn(protocol, request) ?? [request]).every((call) => {
    const name = protocol.operation(call)
    // A variable in the name could make it any operation.
    return isMarkedAsRead(reads, fullName(address, name)) || (protocol.onlyReads(call) && !holdsVariable(name))
  })
}
