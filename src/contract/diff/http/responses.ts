import type { ResponseSpec } from '../../../openapi/operation.ts'
import { verdictOf } from '../change.ts'
import { compareContent } from './content.ts'
import { compareParameters, keyed } from './parameters.ts'
import type { PartDiff } from './part.ts'

const isSuccess = (status: string): boolean => status < '4'

/** The response that describes a status or a range: its own, that of its range, or the default. */
function responseCovering(responses: ResponseSpec[], status: string): ResponseSpec | undefined {
  // Beside a success, the default describes errors.
  const isDefaultFor = !isSuccess(status) || !responses.some((each) => isSuccess(each.status))
  const keys = [status, `${status[0]}XX`, ...(isDefaultFor ? ['DEFAULT'] : [])]
  return keys.flatMap((key) => responses.filter((each) => each.status === key))[0]
}

/** Compares each response with those that describe any of its statuses in the other version. */
export function compareResponses(
  partFor: (status: string, oldStatus?: string) => PartDiff,
  olds: ResponseSpec[],
  currents: ResponseSpec[],
): void {
  const isNew = ({ status }: ResponseSpec): boolean => !olds.some((old) => old.status === status)
  for (const old of olds) {
    const diff = partFor(old.status)
    const successor = responseCovering(currents, old.status)
    const narrower = currents.filter((each) => isNew(each) && responseCovering(olds, each.status) === old)
    for (const current of successor ? [successor, ...narrower] : narrower) {
      const part = narrower.includes(current) ? partFor(current.status, old.status) : diff
      compareParameters(part, keyed(old.headers), keyed(current.headers))
      compareContent(part, old, current)
    }
    const isNarrowed = narrower.length > 0 && !diff.comparer.oldSends
    if (!successor) diff.note('response-removed', verdictOf(isSuccess(old.status) && !isNarrowed), 'it was removed')
  }
  for (const { status } of currents.filter(isNew)) partFor(status).note('response-added', 'compatible', 'it was added')
}
