import type { Message } from '../../core/message/message.ts'
import { ANY, textMatches } from '../../expr/builtins/json-match.ts'

/** What a recorder relays, and which of that it keeps. */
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
}

export const servicesOf = ({ target, captured }: Pick<RecordingPlan, 'target' | 'captured'>): string[] =>
  [...new Set([target, ...captured].map((each) => each?.service))].filter((service) => service !== undefined)

/** A filter is a path in which `*` stands for anything, perhaps after a method: `POST /v1/*`. */
function fits(filter: string, { method, path }: Message): boolean {
  const [, wanted = method, pattern = ''] = /^(?:([A-Za-z]+)(?: +|$))?(.*)$/s.exec(filter) ?? []
  return wanted.toUpperCase() === method && (pattern === '' || textMatches(pattern.replace(/\*+/g, ANY), path))
}

export const isWanted = ({ include, exclude }: Pick<RecordingPlan, 'include' | 'exclude'>, request: Message): boolean =>
  (include.length === 0 || include.some((filter) => fits(filter, request))) &&
  !exclude.some((filter) => fits(filter, request))
