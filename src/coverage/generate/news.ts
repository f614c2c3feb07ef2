// An inferred schema takes a new enum value or media type for news. But a case may be failing on just that.
import { entryOf } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { scalarText } from '../../core/json/json.ts'
import { lazy } from '../../core/lazy.ts'
import { isClientError, type Message } from '../../core/message/message.ts'
import { onsetsOf } from '../../traffic/history/timeline.ts'
import { decodeRecorded, type Recorded } from '../../traffic/recorded.ts'
import { type Departure, schemaDepartures } from '../promote/departures.ts'
import { argumentsIn, historyKeyOf } from '../promote/failing.ts'
import type { SentValues, Survey, SurveyedOperation } from '../survey.ts'
import type { Written } from './written.ts'

const MOST_LISTED = 10

/** A sample, with the ways in which its answer is new to the schema. */
interface Witness {
  position: number
  news: string[]
  /** It asks for a value that no case sent when this run began. */
  asksAnew: boolean
}

/** Keeps `generate` from widening a schema for answers to requests that have cases. That is for `promote` to decide. */
export class NewsGuard {
  /** What was held back, each with its operation. */
  readonly #withheld = new Set<string>()
  readonly #survey: Survey
  readonly #written: Written
  readonly #sentBefore: () => SentValues
  readonly #witnesses = new Map<SurveyedOperation, Witness[]>()

  constructor(survey: Survey, written: Written) {
    this.#survey = survey
    this.#written = written
    this.#sentBefore = lazy(() => survey.written())
  }

  get notices(): Diagnostic[] {
    const notice: Diagnostic = {
      code: 'not-learnt',
      severity: 'notice',
      message: 'some answers in traffic have changed in a way that may be a regression, so the schema was not widened',
      details: [...this.#withheld].slice(0, MOST_LISTED),
      hint: '"bothways promote" judges the cases that fail on it. If none does and it is meant, add it to the schema',
    }
    return this.#withheld.size > 0 ? [notice] : []
  }

  /** For an exchange that does not contradict the schema: whether the schema may learn from it. */
  admits(subject: SurveyedOperation, recorded: Recorded): boolean {
    if (this.#written.of(subject).length === 0) return true
    const doubtful = this.#newsIn(subject, recorded).filter(
      (news) => !this.#comesWithNewValue(subject, recorded.request, news) && !this.#wasAlwaysThere(subject, news),
    )
    for (const { told } of doubtful) this.#withheld.add(`${subject.name}: ${told}`)
    return doubtful.length === 0
  }

  /** A case has its own status, whatever others the schema has. */
  #newsIn(subject: SurveyedOperation, { request, response }: Recorded): Departure[] {
    if (!response || isClientError(response.status)) return []
    const departures = schemaDepartures(this.#survey.contract.openapi, { subject, exchange: { request, response } })
    return departures.filter(({ keyword }) => keyword !== 'status')
  }

  #asksAnew(subject: SurveyedOperation, request: Message): boolean {
    const missing = this.#sentBefore().missing(subject)
    return subject.targets.of(this.#survey.locate(request)?.items ?? []).some((target) => missing.includes(target))
  }

  /** Only requests for something new get it, and either they name it, or the others have gone on without it. */
  #comesWithNewValue(subject: SurveyedOperation, request: Message, { told, actual = '' }: Departure): boolean {
    const witnesses = entryOf(this.#witnesses, subject, () => this.#witnessesOf(subject))
    const showing = witnesses.filter(({ news }) => news.includes(told))
    if (!this.#asksAnew(subject, request) || showing.some(({ asksAnew }) => !asksAnew)) return false
    const words = actual.toLowerCase().split(/[\s"/+]+/)
    const isNamed = argumentsIn(this.#survey, subject, request).some(({ value }) =>
      words.includes(scalarText(value).toLowerCase()),
    )
    const first = Math.min(...showing.map(({ position }) => position))
    return isNamed || witnesses.some(({ asksAnew, position }) => !asksAnew && position > first)
  }

  /** Traffic has had it at a steady rate, and never for a request that has a case. */
  #wasAlwaysThere(subject: SurveyedOperation, { trait }: Departure): boolean {
    const seen = trait && subject.traffic?.history.traits.get(trait.id)
    if (!subject.traffic || !trait || !seen || seen.count < 2) return false
    const { history, exchanges } = subject.traffic
    const keys = this.#written.of(subject).map(({ request }) => historyKeyOf(this.#survey, subject, request))
    return (
      seen.count < history.answers &&
      onsetsOf(seen, history.answers, exchanges - history.exchanges).length === 0 &&
      !keys.some((key) => history.hasShown(key, trait.id))
    )
  }

  #witnessesOf(subject: SurveyedOperation): Witness[] {
    const answered = (subject.traffic?.samples ?? []).filter(({ hasResponse, status }) => hasResponse && status < 400)
    return answered.map(({ text, position }) => {
      const recorded = decodeRecorded(text)
      const news = this.#newsIn(subject, recorded).map(({ told }) => told)
      return { position, news, asksAnew: this.#asksAnew(subject, recorded.request) }
    })
  }
}
