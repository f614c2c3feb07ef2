import { JsonNumber } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { variableMarker } from '../../hurl/build.ts'
import { unusedName } from '../files/names.ts'
import type { Recorded } from '../recorded.ts'
import { snakeName } from '../values.ts'
import { type Distances, movementOf } from './distances.ts'
import { replaceTimes, type SentTime } from './places.ts'
import { timeExpression } from './spelling.ts'

/** What traffic has shown of the times in an operation's requests, by their spots. */
export type Clocks = ReadonlyMap<number, Distances>

/** A request whose times follow the clock wherever they did in traffic. */
export interface PresentRequest {
  request: Message
  /** Each as `name=template`. */
  variables: string[]
}

/** `request` is that of the sample, as a case sends it. */
export function withPresentTimes(request: Message, sample: Recorded, clocks: Clocks | undefined): PresentRequest {
  const names = new Map<string, string>()
  const markerFor = (time: SentTime): string | undefined => {
    const movement = movementOf(time, sample.time, clocks?.get(time.spot))
    if (!movement) return undefined
    // Hurl puts a variable into a URL as it is.
    const escaping = time.place.part === 'path' && !request.target.includes(time.text) ? ' urlEncode' : ''
    const template = `{{${timeExpression(time, movement.offsetMs, movement.grain)}${escaping}}}`
    const isTaken = (name: string): boolean => [...names.values()].includes(name)
    const name = names.get(template) ?? unusedName(`new_${snakeName(time.name)}`, isTaken, '_')
    names.set(template, name)
    return variableMarker(name)
  }
  const present = replaceTimes(request, sample.time, markerFor, (marker) => new JsonNumber(marker))
  return { request: present, variables: Array.from(names, ([template, name]) => `${name}=${template}`) }
}

/** The sample as its mock is to match it: with anything in the place of the times that its case makes afresh. */
export function withOpenTimes(sample: Recorded, clocks: Clocks | undefined): Recorded {
  let count = 0
  const open = (time: SentTime): string | undefined =>
    movementOf(time, sample.time, clocks?.get(time.spot)) && variableMarker(`time_${++count}`)
  return { ...sample, request: replaceTimes(sample.request, sample.time, open) }
}
