import { http } from '../../protocols/http.ts'
import { protocolOf } from '../../protocols/table.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import type { Step } from '../flows/flows.ts'
import { isWrite } from '../flows/relations.ts'
import { looksLikeId } from '../values.ts'
import { slugOf } from './names.ts'

/** A short name for what a step does: `post-orders`, `get-item`. `templates` are the steps' path templates. */
function operationSlug(step: Step, templates: ReadonlyMap<Step, string>): string {
  const { request } = step.recorded
  const protocol = protocolOf(request)
  if (protocol === http) return slugOf(`${request.method.toLowerCase()} ${templates.get(step)}`)
  return slugOf(protocol.operation(request).replace(/.*\./, ''))
}

/** What a write is called by the entries that rely on it: `put-orders`. */
export function stepLabel(step: Step): string {
  const words = step.recorded.request.segments.filter((segment) => !looksLikeId(segment) && !holdsStandIn(segment))
  return operationSlug(step, new Map([[step, words.join(' ')]]))
}

/** A case is named after its first write, or else its first request. */
export function caseName(group: readonly Step[], templates: ReadonlyMap<Step, string>): string {
  const write = group.find(({ recorded }) => isWrite(recorded))
  const slug = operationSlug(write ?? (group[0] as Step), templates)
  return write || group.length === 1 ? slug : `${slug}-flow`
}
