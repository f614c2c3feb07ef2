// The mocks of one flow. Each write is a mock with its number, and a read has one for each answer that it came to have.
import { entryOf, groupBy } from '../../core/collections.ts'
import { fromPlain, type JsonObject, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { mapValues } from '../../formats/values.ts'
import { variableMarker } from '../../hurl/build.ts'
import { STAND_INS } from '../../secrets/credentials.ts'
import { fingerprintOf } from '../files/mock-request.ts'
import { shortHash } from '../files/names.ts'
import { byRequest, constantCredential, gistOf } from '../files/same-request.ts'
import { type Sequence, type Turn, turnsOf, withoutRepeatedEnd } from '../files/sequences.ts'
import type { Step } from '../flows/flows.ts'
import type { MadeUp, MadeUpFinder } from '../flows/made-up.ts'
import { deletes, hasSucceeded, influence, isWrite } from '../flows/relations.ts'
import { relaxed } from '../flows/relaxed.ts'
import { signedAnyhow } from '../flows/signing.ts'
import { sourceOf } from '../flows/sources.ts'
import { textOf, wordsIn } from '../flows/words.ts'
import type { Recorded } from '../recorded.ts'
import { standInsMadeAnew } from '../replayable/made-anew.ts'
import { type Poll, pollOf } from './polls.ts'

export interface FlowMock extends Sequence {
  /** Its `flow` key. */
  place: JsonObject
}

export interface FlowMocks {
  mocks: FlowMock[]
  /** The steps that a case is to send. A read that only repeats the one before it is left out. */
  replayed: Set<Step>
  /** By the read that ends each. */
  polls: Map<Step, Poll>
  /** For each step, a name for the request that it makes. */
  requestKeys: Map<Step, string>
  /** By the key of the mock that answers them. */
  stepsByMock: Map<string, Step[]>
  /** For each step, the answers that its request had with no write between them, and the one that its mock gives. */
  repeats: Map<Step, Message[]>
}

/** A turn in its place in the flow. */
interface Moment extends Turn {
  position: number
  /** With `{{any}}` wherever a mock is to take any value. */
  request: Message
  /** How many writes have come, this one included. */
  writes: number
  isWrite: boolean
  values: SentValue[]
}

interface SentValue {
  madeUp: MadeUp
  /** The template that reads it from the request. */
  source: string
  /** It names what an earlier request named. */
  isRepeat: boolean
}

/** One mock in the making. `covered` are all the moments that it answers, and `answers` those whose answers it keeps. */
interface Phase {
  pattern: JsonObject
  answers: Moment[]
  covered: Moment[]
  write?: number
  after?: number
  position: number
}

/** A request with a variable of the path, or else `{{any}}`, in the place of each made-up value. */
export function withoutMadeUp(
  request: Message,
  finder: MadeUpFinder,
): { request: Message; inPath: Map<MadeUp, string> } {
  const inPath = new Map<MadeUp, string>()
  const variableFor = (value: MadeUp): string =>
    entryOf(inPath, value, () => (inPath.size > 0 ? `id${inPath.size + 1}` : 'id'))
  const marked = mapValues(request, (value, { part }) => {
    const text = scalarText(value)
    const changed = finder.replace(text, (each) => variableMarker(part === 'path' ? variableFor(each) : 'value'))
    return changed === text ? undefined : changed
  })
  return { request: marked, inPath }
}

/** Follows the made-up values through a flow, to tell where each is made up and where it is sent again. */
class ValueHistory {
  readonly #finder: MadeUpFinder
  readonly #answered: Set<string>
  readonly #named = new Set<MadeUp>()
  readonly #written = new Set<MadeUp>()

  constructor(finder: MadeUpFinder, turns: readonly Turn[]) {
    this.#finder = finder
    this.#answered = new Set(
      turns.flatMap(({ recorded }) =>
        recorded.response ? wordsIn(textOf(recorded.response) + (recorded.tokens ?? '')) : [],
      ),
    )
  }

  /** The values of the next request that its mock must know of. */
  next(recorded: Recorded, inPath: ReadonlyMap<MadeUp, string>): SentValue[] {
    // A client may look for an id before it writes it, so the first write makes it up as much as the first read does.
    const earlier = isWrite(recorded) ? this.#written : this.#named
    return this.#finder.inRequest(recorded.request).flatMap((madeUp) => {
      const source = inPath.has(madeUp) ? `{{${inPath.get(madeUp)}}}` : sourceOf(madeUp.text, recorded.request)
      // A header is not matched on, so an id there matters only if it comes back or is sent again.
      const isMatchedOn = madeUp.isId && !source?.startsWith('{{header')
      const isRepeat = isMatchedOn && earlier.has(madeUp)
      const matters = isMatchedOn || this.#mayBeEchoed(madeUp) || (madeUp.isId && madeUp.uses.length > 1)
      this.#named.add(madeUp)
      earlier.add(madeUp)
      return source && matters ? { madeUp, source, isRepeat } : []
    })
  }

  #mayBeEchoed({ text }: MadeUp): boolean {
    const isOneWord = wordsIn(text).includes(text)
    return !isOneWord || this.#answered.has(text)
  }
}

function momentsOf(steps: readonly Step[], finder: MadeUpFinder): Moment[] {
  const turns = turnsOf(steps)
  const history = new ValueHistory(finder, turns)
  let writes = 0
  return turns.map((turn, position) => {
    const { recorded } = turn
    const { request, inPath } = withoutMadeUp(recorded.request, finder)
    const values = history.next(recorded, inPath)
    if (isWrite(recorded)) writes++
    return { ...turn, position, request: relaxed({ ...recorded, request }), isWrite: isWrite(recorded), writes, values }
  })
}

/** Of a write that is sent over and over with the same answer, this many repeats get mocks of their own. */
const MOST_REPEATS = 4

function writePhases(pattern: JsonObject, moments: readonly Moment[]): Phase[] {
  const phases: Phase[] = []
  const lastDifferent = moments.findLastIndex((moment, index) => {
    const before = moments[index - 1]
    return (
      !before ||
      before.position + 1 !== moment.position ||
      moment.values.length > 0 ||
      gistOf(before.recorded, 'ids') !== gistOf(moment.recorded, 'ids')
    )
  })
  for (const [index, moment] of moments.entries()) {
    if (index > lastDifferent + MOST_REPEATS) phases.at(-1)?.covered.push(moment)
    else phases.push({ pattern, answers: [moment], covered: [moment], write: moment.writes, position: moment.position })
  }
  return phases
}

/** Repeats with no write between them are one sequence. After a write, a read gets a new mock only if its answer changed. */
function readPhases(pattern: JsonObject, moments: readonly Moment[], writes: readonly Phase[]): Phase[] {
  const phases: Phase[] = []
  for (const covered of groupBy(moments, (moment) => moment.writes).values()) {
    const [first] = covered as [Moment]
    const answers = withoutRepeatedEnd(covered)
    const previous = phases.at(-1)
    const before = previous?.covered.at(-1)
    const after = before && causeOfChange(before, first, writes)
    const isSame = before && answers.length === 1 && saysTheSame(previous?.answers.at(-1) ?? before, first)
    if (previous && isSame) previous.covered.push(...covered)
    else if (previous && after === undefined) {
      previous.answers.push(...answers)
      previous.covered.push(...covered)
    } else phases.push({ pattern, answers, covered, after, position: first.position })
  }
  return [...phases, ...afterCleaningUp(phases, writes)]
}

function saysTheSame(earlier: Moment, later: Moment): boolean {
  const detail = later.step.captures.length > 0 ? 'all' : 'ids'
  return gistOf(earlier.recorded, detail) === gistOf(later.recorded, detail)
}

/** The last of the writes between two reads that is most likely to have changed the answer. */
function causeOfChange(before: Moment, read: Moment, writes: readonly Phase[]): number | undefined {
  const between = writes.filter(({ position }) => position > before.position && position < read.position)
  const scores = between.map(({ answers: [write] }) =>
    write ? influence(write.recorded, read.recorded, before.recorded.response) : 0,
  )
  const best = scores.reduce((most, score) => Math.max(most, score), 0)
  return between[scores.lastIndexOf(best)]?.write
}

/** A flow that ends by deleting has cleaned up. What it read before its first write then holds again, for the next run. */
function afterCleaningUp(phases: readonly Phase[], writes: readonly Phase[]): Phase[] {
  const [first, second] = phases
  const last = writes.at(-1)
  const cleaning = last?.answers[0]?.recorded
  const lastRead = phases.at(-1)?.covered.at(-1)
  if (!first || !second || !last || !cleaning || !lastRead || first.answers[0]?.writes !== 0) return []
  const isStale = lastRead.position < last.position && deletes(cleaning) && hasSucceeded(cleaning)
  return isStale && influence(cleaning, lastRead.recorded, undefined) > 1
    ? [{ ...first, answers: first.answers.slice(-1), after: last.write, position: last.position }]
    : []
}

function placeOf(name: string, credential: string | undefined, { write, after, covered }: Phase): JsonObject {
  const sent = covered.flatMap(({ values }) => values)
  const madeHere = new Set(sent.filter(({ isRepeat }) => !isRepeat).map(({ madeUp }) => madeUp))
  const listed = (wanted: SentValue[]): Map<string, string> | undefined =>
    wanted.length > 0 ? new Map(wanted.map(({ madeUp, source }) => [madeUp.text, source])) : undefined
  const makesUp = listed(sent.filter(({ madeUp }) => madeHere.has(madeUp)))
  const repeats = listed(sent.filter(({ madeUp }) => !madeHere.has(madeUp)))
  return fromPlain({ name, write, after, credential, makesUp, repeats }) as JsonObject
}

export function flowMocks(name: string, steps: readonly Step[], finder: MadeUpFinder): FlowMocks {
  const moments = momentsOf(steps, finder)
  const given = new Set(
    moments.flatMap(({ recorded }) => (recorded.response ? (textOf(recorded.response).match(STAND_INS) ?? []) : [])),
  )
  // A signed token is made anew for each replay, so only a plain one can be matched by its value.
  for (const { recorded } of moments) for (const standIn of standInsMadeAnew(recorded)) given.delete(standIn)
  const isGiven = (value: string): boolean => (value.match(STAND_INS) ?? []).every((standIn) => given.has(standIn))
  const credential = constantCredential(moments)
  // Requests for two of the client's ids look alike, and are not the same.
  const idsIn = ({ values }: Moment): string =>
    values.flatMap(({ madeUp }) => (madeUp.isId && madeUp.uses.length > 1 ? madeUp.text : [])).join()
  const requests = byRequest(moments, { isGiven, isAlwaysSignedIn: credential !== undefined }).flatMap(
    ({ pattern, turns }) =>
      Array.from(groupBy(turns, idsIn).values(), (same) => ({ pattern: signedAnyhow(pattern), same })),
  )
  const inOrder = (phases: Phase[]): Phase[] => phases.sort((a, b) => a.position - b.position)
  const writes = inOrder(requests.flatMap(({ pattern, same }) => (same[0]?.isWrite ? writePhases(pattern, same) : [])))
  const reads = requests.flatMap(({ pattern, same }) => (same[0]?.isWrite ? [] : readPhases(pattern, same, writes)))
  const phases = inOrder([...writes, ...reads])
  const counts = new Map<string, number>()
  const requestKeys = new Map<Step, string>()
  const mocks = phases.map((phase): FlowMock => {
    const request = fingerprintOf(phase.pattern)
    const count = counts.get(request) ?? 0
    counts.set(request, count + 1)
    for (const { step } of phase.covered) entryOf(requestKeys, step, () => request)
    return {
      key: shortHash(`${name} ${request} ${count}`),
      pattern: phase.pattern,
      exchanges: phase.answers,
      place: placeOf(name, credential, phase),
    }
  })
  const polls = pollsAmong(reads)
  const tries = new Set([...polls.values()].flatMap((poll) => poll.tries))
  return {
    mocks,
    replayed: new Set(phases.flatMap(worthSending).filter((step) => !tries.has(step))),
    polls,
    requestKeys,
    stepsByMock: new Map(mocks.map(({ key }, index) => [key, phases[index]?.covered.map(({ step }) => step) ?? []])),
    repeats: new Map(phases.flatMap(repeatsIn).filter(([step]) => !polls.has(step))),
  }
}

function repeatsIn({ answers, covered }: Phase): [Step, Message[]][] {
  const kept = new Set(answers)
  const whole = covered.filter(({ recorded, step }) => recorded === step.recorded)
  return [...groupBy(whole, ({ writes }) => writes).values()].flatMap((run) => {
    const given = run.some((moment) => kept.has(moment)) ? run : [...answers.slice(-1), ...run]
    const responses = given.flatMap(({ recorded }) => recorded.response ?? [])
    return run.map(({ step }): [Step, Message[]] => [step, responses])
  })
}

/** A sequence of answers after a write is a client waiting for that write to take effect. */
function pollsAmong(reads: readonly Phase[]): Map<Step, Poll> {
  const polls = new Map<Step, Poll>()
  for (const { answers } of reads) {
    const last = answers.at(-1)
    const isWaiting =
      last &&
      last.writes > 0 &&
      answers.every(({ writes, recorded, step }) => writes === last.writes && recorded === step.recorded)
    const poll = isWaiting ? pollOf(answers.map(({ step }) => step)) : undefined
    if (last && poll) polls.set(last.step, poll)
  }
  return polls
}

/** Every write, every answer of a sequence, and the first of each run of reads. */
const worthSending = ({ answers, covered }: Phase): Step[] =>
  covered
    .filter(
      (moment, index) => moment.isWrite || answers.includes(moment) || moment.writes !== covered[index - 1]?.writes,
    )
    .map(({ step }) => step)
