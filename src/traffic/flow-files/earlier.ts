// Where an earlier recording has answered the same requests, new traffic is given its ids, so that the two fit together.
import { JsonNumber, type JsonScalar, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { type Change, mapValues, valuesIn } from '../../formats/values.ts'
import { type EarlierAnswer, stabilize, valuesOfAnswer } from '../files/stabilize.ts'
import { traceFlows } from '../flows/flows.ts'
import { idKey } from '../flows/ids.ts'
import { type MadeUp, MadeUpFinder } from '../flows/made-up.ts'
import { sourceOf } from '../flows/sources.ts'
import type { Recorded } from '../recorded.ts'
import { mapTokens } from '../replayable/tokens.ts'
import type { Counterpart } from './known.ts'
import { withoutMadeUp } from './mocks.ts'

export type Counterparts = ReadonlyMap<Recorded, Counterpart>

const mapExchange = (recorded: Recorded, changeFor: (request: Message) => Change): Recorded => {
  const change = changeFor(recorded.request)
  return {
    ...recorded,
    request: mapValues(recorded.request, change),
    response: recorded.response && mapValues(recorded.response, change),
    tokens: recorded.tokens && mapTokens(recorded.tokens, change),
  }
}

const retyped = (value: JsonScalar, text: string): JsonScalar =>
  value instanceof JsonNumber ? new JsonNumber(text) : text

/** For each value that the client made up, the one that it made up in the same place before. */
export function earlierValues(counterparts: Counterparts, finder: MadeUpFinder): Map<MadeUp, string> {
  const earlier = new Map<MadeUp, string>()
  for (const [{ request }, { mock }] of counterparts) {
    const { inPath } = withoutMadeUp(request, finder)
    for (const value of mock.madeUp.size > 0 ? finder.inRequest(request) : []) {
      const old = mock.madeUp.get(
        inPath.has(value) ? `{{${inPath.get(value)}}}` : (sourceOf(value.text, request) ?? ''),
      )
      if (old !== undefined && !earlier.has(value) && ![...earlier.values()].includes(old)) earlier.set(value, old)
    }
  }
  return earlier
}

/** The traffic with the ids and times of the earlier recording, so that the same traffic gives the same files. */
export function asEarlier(
  traffic: readonly Recorded[],
  counterparts: Counterparts,
  madeUp: readonly MadeUp[],
): { traffic: Recorded[]; madeUp: MadeUp[] } {
  if (counterparts.size === 0) return { traffic: [...traffic], madeUp: [...madeUp] }
  const finder = new MadeUpFinder(madeUp)
  const olds = earlierValues(counterparts, finder)
  const rename: Change = (value) => {
    const text = scalarText(value)
    const renamed = finder.replace(text, (each) => olds.get(each) ?? each.text)
    return renamed === text ? undefined : retyped(value, renamed)
  }
  const renamed = olds.size > 0 ? traffic.map((recorded) => mapExchange(recorded, () => rename)) : traffic
  const answers = traffic.map((recorded): EarlierAnswer | undefined => {
    const { mock, call = 0 } = counterparts.get(recorded) ?? {}
    const answer = mock?.responses[call] ?? mock?.responses.at(-1)
    return answer && { answer, isBeyondSequence: call >= (mock?.responses.length ?? 0) }
  })
  const values = madeUp.map((value) => ({ ...value, text: olds.get(value) ?? value.text }))
  const renamedFinder = new MadeUpFinder(values)
  const stable = stabilize(
    renamed,
    (_, position) => answers[position],
    (text) => renamedFinder.replace(text, () => '') !== text,
  )
  const renumbered = withEarlierNumbers(stable, answers)
  return {
    traffic: renumbered.map((recorded, position) => ({ ...recorded, earlierAnswer: answers[position]?.answer })),
    madeUp: values,
  }
}

/** Small ids cannot be told by their looks. They are put back by what they are the id of, if the flow still fits together then. */
function withEarlierNumbers(traffic: Recorded[], answers: readonly (EarlierAnswer | undefined)[]): Recorded[] {
  const steps = traceFlows(traffic)
  const keysIn = (message: Message | undefined, request: Message): string[] =>
    message
      ? valuesIn(message, { nested: false }).flatMap(([value, place]) => idKey(scalarText(value), place, request) ?? [])
      : []
  const sent = new Set(traffic.flatMap(({ request }) => keysIn(request, request)))
  const inUse = new Set([...sent, ...traffic.flatMap(({ request, response }) => keysIn(response, request))])
  const olds = new Map<string, string>()
  for (const [position, { recorded, captures }] of steps.entries()) {
    const earlier = answers[position]
    if (!earlier || earlier.isBeyondSequence || captures.length === 0 || !recorded.response) continue
    const earlierAt = valuesOfAnswer(earlier.answer)
    for (const [value, place] of valuesIn(recorded.response, { nested: false })) {
      const key = idKey(scalarText(value), place, recorded.request)
      const old = scalarText(earlierAt(place) ?? value)
      if (key && sent.has(key) && /^\d+$/.test(old) && !inUse.has(idKey(old, place, recorded.request) ?? key))
        olds.set(key, old)
    }
  }
  if (olds.size === 0) return traffic
  const renumbered = traffic.map((recorded) => mapExchange(recorded, (request) => renumbering(olds, request)))
  const links = (all: readonly { needs: Set<unknown> }[]): string => all.map(({ needs }) => needs.size).join()
  return links(traceFlows(renumbered)) === links(steps) ? renumbered : traffic
}

const renumbering =
  (olds: ReadonlyMap<string, string>, request: Message): Change =>
  (value, place) => {
    const text = scalarText(value)
    const old = olds.get(idKey(text, place, request) ?? '')
    if (old !== undefined) return retyped(value, old)
    if (typeof value !== 'string' || place.part === 'path') return undefined
    // A link has the id after the name of its collection.
    return text.replace(
      /(?<=\/([\w-]+)\/)\d+(?![\w.-])/g,
      (id, name: string) => olds.get(idKey(id, { part: 'path', name, path: [] }, request) ?? '') ?? id,
    )
  }
