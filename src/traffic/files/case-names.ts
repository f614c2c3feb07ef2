import { http } from '../../protocols/http.ts'
import { protocolOf } from '../../protocols/table.ts'
import type { Step } from '../flows/flows.ts'
import { isWrite } from '../flows/relations.ts'
import { slugOf } from './names.ts'

/** A short name for what a step does: `post-orders`, `get-item`. `templates` are the steps' path templates. */
export function operationSlug(step: Step, templates: ReadonlyMap<Step, string>): string {
  const { request } = step.recorded
  const protocol = protocolOf(request)
  if (protocol === http) return slugOf(`${request.method.toLowerCase()} ${templates.get(step)}`)
  return slugOf(protocol.operation(request).replace(/.*\./, ''))
}

/** A case is named after its first write, or else its first request. */
export function caseName(group: readonly Step[], templates: ReadonlyMap<Step, string>): string {
  const write = group.find(({ recorded }) => isWrite(recorded))
  const slug = operationSlug(write ?? (group[0] as Step), templates)
  return write || group.length === 1 ? slug : `${slug}-flow`
}
