// A refusal makes a case only if a healthy service will refuse that request whatever its data, and whoever asks.
import { isJsonNumberText } from '../../core/json/json.ts'
import type { Asked } from '../../traffic/expectations/tally/asked.ts'
import type { OperationProfile } from '../../traffic/profile/operation.ts'
import type { ParameterProfile } from '../../traffic/profile/parameter.ts'
import type { Sample } from '../../traffic/profile/samples.ts'

/** What traffic must have accepted before anything can be called unlike it. */
const LEAST_ACCEPTED = 10
/** Other data may have more things, but hardly this many times more. */
const FAR = 10

const isNumeric = ({ types }: ParameterProfile): boolean => types.every((type) => /^(integer|number)$/.test(type))

function isUnlikeAccepted(parameter: ParameterProfile, text: string, isMissingThing: boolean): boolean {
  if (parameter.count < LEAST_ACCEPTED || parameter.values.has(text)) return false
  const [least = 0, most = 0] = parameter.range ?? []
  if (isNumeric(parameter))
    return !isJsonNumberText(text) || Number(text) < Math.min(least, 1) || Number(text) > FAR * Math.max(most, 10)
  // A name that is not found today may be given to something tomorrow.
  return !isMissingThing && !parameter.closed && parameter.count >= 2 * parameter.values.size
}

export function isRefusedForGood(
  traffic: OperationProfile,
  { status, position }: Sample,
  asked: readonly Asked[],
): boolean {
  const isMissingThing = status === 404
  if (!isMissingThing && status !== 400 && status !== 422) return false
  // If nothing has succeeded since, the service may be what is wrong.
  if (!traffic.samples.some((sample) => sample.status < 300 && sample.position > position)) return false
  return asked.some(({ name, texts, isId }) => {
    const parameter = traffic.parameters.get(name)
    const couldBeCause = parameter !== undefined && (isId || !isMissingThing)
    return couldBeCause && texts.some((text) => isUnlikeAccepted(parameter, text, isMissingThing))
  })
}
