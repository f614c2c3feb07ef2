import type { Request } from './syntax.ts'

export type EntryKind = 'http' | 'grpc' | 'sql' | 'await'

const KINDS: Record<string, EntryKind> = { GRPC: 'grpc', SQL: 'sql', AWAIT: 'await' }

/** Before an http:// URL, each of our words is a method like any other. So are SQL and AWAIT before a variable's URL. */
export function kindOf({ method, url: { parts } }: Pick<Request, 'method' | 'url'>): EntryKind {
  const kind = KINDS[method] ?? 'http'
  const [first, second] = parts
  const isUrl =
    typeof first === 'string' ? /^https?:\/\//.test(first) : kind !== 'grpc' && String(second).startsWith('/')
  return isUrl ? 'http' : kind
}

/** SQL and AWAIT entries do not. */
export const callsService = (request: Request): boolean => ['http', 'grpc'].includes(kindOf(request))
