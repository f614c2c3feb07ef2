import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { ANY, textMatches } from '../../expr/builtins/json-match.ts'
import type { Recorded } from '../../traffic/recorded.ts'

/** What a recorder relays, and what becomes of it. */
export interface RecordingPlan {
  /** For requests that are sent to the recorder itself. */
  target?: { service: string; url: string }
  /** For requests that use it as a proxy: hosts, each with the service that it is. */
  captured: { host: string; service: string | undefined }[]
  /** Answer from the mocks where one matches. */
  onlyMissing: boolean
  rewriteLinks: boolean
  include: readonly string[]
  exclude: readonly string[]
  take(service: string, recorded: Recorded): void
  /** For an exchange that a filter leaves out. */
  overhear(service: string, recorded: Recorded): void
  warn(problem: Diagnostic): void
}

/** A filter is a path in which `*` stands for anything, perhaps after a method: `POST /v1/*`. */
function fits(filter: string, { method, path }: Message): boolean {
  const [, wanted = method, pattern = ''] = /^(?:([A-Za-z]+)(?: +|$))?(.*)$/s.exec(filter) ?? []
  return wanted.toUpperCase() === method && (pattern === '' || textMatches(pattern.replace(/\*+/g, ANY), path))
}

export const isWanted = ({ include, exclude }: Pick<RecordingPlan, 'include' | 'exclude'>, request: Message): boolean =>
  (include.length === 0 || include.some((filter) => fits(filter, request))) &&
  !exclude.some((filter) => fits(filter, request))
