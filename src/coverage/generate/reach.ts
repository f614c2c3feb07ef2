import { entryOf, uniqueBy } from '../../core/collections.ts'
import { isClientError, type Message } from '../../core/message/message.ts'
import { statusText } from '../../protocols/table.ts'
import { spoken } from '../../traffic/expectations/answer/scopes.ts'
import { mayIdentify } from '../../traffic/expectations/flow/names.ts'
import type { Asked } from '../../traffic/expectations/tally/asked.ts'
import { chooseCover } from '../../traffic/profile/targets.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import type { Survey, SurveyedOperation } from '../survey.ts'
import { type Candidate, keyOf, steadyPartsOf } from './candidates.ts'
import type { CaseExpectations } from './case-expectations.ts'
import { isRefusedForGood } from './refusals.ts'
import { Shapes } from './shapes.ts'
import type { Written } from './written.ts'

/** An operation whose cases all ask for one thing gets cases for so many others. */
const OTHER_IDS = 2
/** How many more requests than targets an operation's cases may have. It counts those that are there, and so holds for any number of runs. */
const MOST_FURTHER = 20

/** What the cases of an operation reach, those that are there and those that are planned, and which samples go further. */
export class Reach {
  readonly #survey: Survey
  readonly #subject: SurveyedOperation
  readonly #written: Written
  readonly #keys = new Set<string>()
  readonly #ids = new Set<string>()
  readonly #statuses = new Set<string | undefined>()
  readonly #exchanges: Recorded[] = []
  readonly #parts = new Map<Recorded, Asked[]>()

  constructor(survey: Survey, subject: SurveyedOperation, written: Written) {
    this.#survey = survey
    this.#subject = subject
    this.#written = written
    for (const { request, response, status } of written.of(subject))
      this.note({ request, response, time: Date.now() }, status)
  }

  note(recorded: Recorded, status: string | undefined = recorded.response && statusText(recorded.response)): void {
    const id = this.#idOf(recorded)
    this.#keys.add(this.#keyOf(recorded))
    this.#statuses.add(status)
    this.#exchanges.push(recorded)
    if (id !== undefined && !isClientError(Number(status))) this.#ids.add(id)
  }

  /** Few samples that between them show each shape, and carry each expectation, that no case has. `good` has the newest first. */
  otherShapesAmong(
    good: readonly Candidate[],
    expectations: CaseExpectations,
    planned: readonly Recorded[],
  ): Candidate[] {
    // A request has one case, whose answer is its latest.
    const latest = uniqueBy(good, ({ recorded }) => this.#keyOf(recorded)).map(({ recorded }) => recorded)
    const shapes = new Shapes([...latest, ...this.#exchanges].flatMap(({ response }) => response ?? []))
    const shapesOf = (recorded: Recorded): string[] => shapes.of(this.#partsOf(recorded), recorded.response)
    // A write is not worth sending once more only to expect more of it.
    const expectedBy = (recorded: Recorded): string[] => (this.#subject.reads ? expectations.topicsOf(recorded) : [])
    // A case whose mock is gone or is a template still reaches what traffic gave for its request.
    const sent = [...this.#exchanges, ...latest.filter((recorded) => this.#keys.has(this.#keyOf(recorded)))]
    const reached = new Set([...sent.flatMap(shapesOf), ...expectations.settled, ...planned.flatMap(expectedBy)])
    const offers = this.#free(good).map((candidate) => {
      const shown = new Set([...shapesOf(candidate.recorded), ...expectedBy(candidate.recorded)])
      return { candidate, shown: [...shown].filter((each) => !reached.has(each)) }
    })
    const wanted = offers.flatMap(({ shown }) => shown)
    return this.#withinRoom(chooseCover(wanted, offers, ({ shown }) => shown).map(({ candidate }) => candidate))
  }

  /** Requests for other things than the cases ask for. They need have no answer yet. */
  otherIdsAmong(candidates: readonly Candidate[]): Candidate[] {
    if (!this.#subject.reads || this.#ids.size > 1) return []
    const others = uniqueBy(this.#free(candidates), ({ recorded }) => this.#idOf(recorded)).filter(({ recorded }) => {
      const id = this.#idOf(recorded)
      return id !== undefined && !this.#ids.has(id)
    })
    return this.#withinRoom(others.slice(0, OTHER_IDS))
  }

  /** One request for each status by which a read refuses what it never could accept. */
  otherRefusalsAmong(refused: readonly Candidate[]): Candidate[] {
    const { traffic, reads } = this.#subject
    if (!traffic || !reads) return []
    const lasting = refused.filter(
      ({ sample, recorded }) =>
        !this.#statuses.has(statusText(recorded.response as Message)) &&
        this.#isFree(recorded) &&
        isRefusedForGood(traffic, sample, this.#partsOf(recorded)),
    )
    return this.#withinRoom(uniqueBy(lasting, ({ sample }) => sample.status))
  }

  #withinRoom(candidates: readonly Candidate[]): Candidate[] {
    return candidates.slice(0, Math.max(0, this.#subject.targets.all.size + MOST_FURTHER - this.#keys.size))
  }

  /** One for each request that could have a case. Low ids come first, since any instance is likely to have them. */
  #free(candidates: readonly Candidate[]): Candidate[] {
    const isGone = (recorded: Recorded): boolean =>
      this.#idOf(recorded) !== undefined &&
      recorded.request.method === 'GET' &&
      this.#survey.gonePaths().has(recorded.request.path)
    const rank = ({ recorded }: Candidate): number =>
      Math.max(0, ...this.#idsIn(recorded).map(({ texts }) => Number(texts[0]) || 0))
    return uniqueBy(candidates, ({ recorded }) => this.#keyOf(recorded))
      .filter(({ recorded }) => this.#isFree(recorded) && !isGone(recorded))
      .map((candidate) => ({ candidate, rank: rank(candidate) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ candidate }) => candidate)
  }

  /** No case sends it, and no mock that is there would give it another status. */
  #isFree(recorded: Recorded): boolean {
    const { request, response } = recorded
    if (this.#keys.has(this.#keyOf(recorded)) || this.#written.has(request)) return false
    const mocked = this.#written.mockAnswerTo(request)
    return !mocked || !response || mocked.status === response.status
  }

  #idsIn(recorded: Recorded): Asked[] {
    const { enumerable } = this.#subject.targets
    return this.#partsOf(recorded).filter(
      ({ name, isId, argument }) => (isId || mayIdentify(spoken(argument.place.name))) && !enumerable.includes(name),
    )
  }

  #idOf(recorded: Recorded): string | undefined {
    const ids = this.#idsIn(recorded)
    return ids.length > 0 ? keyOf(ids) : undefined
  }

  #keyOf(recorded: Recorded): string {
    return keyOf(this.#partsOf(recorded))
  }

  #partsOf(recorded: Recorded): Asked[] {
    const { request, time } = recorded
    return entryOf(this.#parts, recorded, () => steadyPartsOf(this.#survey, this.#subject, request, time))
  }
}
