import { plural } from '../../core/text/words.ts'
import type { GeneratedSuite } from '../../traffic/generated/suite.ts'
import { type Item, itemOf } from '../../traffic/profile/items.ts'
import type { Survey, SurveyedOperation } from '../survey.ts'
import { type Candidate, steadyPartsOf } from './candidates.ts'
import { CaseExpectations } from './case-expectations.ts'
import { Reach } from './reach.ts'
import type { Written } from './written.ts'

/** With fewer different answers or items than this, most expectations lack their evidence. */
const ENOUGH_SAMPLES = 10
const LABEL = { values: 4, length: 40 }

/** The new cases of one operation. */
export class CasePlan {
  readonly #survey: Survey
  readonly #subject: SurveyedOperation
  readonly #written: Written
  readonly #reach: Reach
  readonly #cases: (Candidate & { label: Item[] })[] = []

  constructor(survey: Survey, subject: SurveyedOperation, written: Written) {
    this.#survey = survey
    this.#subject = subject
    this.#written = written
    this.#reach = new Reach(survey, subject, written)
  }

  get size(): number {
    return this.#cases.length
  }

  /** A case for targets is named after them, and a further one after what its request asks for. */
  add(candidate: Candidate, isFurther: boolean): void {
    const label = isFurther ? this.#valuesOf(candidate) : this.#subject.targets.among(candidate.sample.items)
    this.#cases.push({ ...candidate, label })
    this.#reach.note(candidate.recorded)
  }

  /** Adds the few cases that reach the other shapes of answer, expectations, ids and refusals. */
  addFurther(good: readonly Candidate[], refused: readonly Candidate[]): void {
    // A redirect, and a 304 above all, depends on what the service holds.
    const successes = good.filter(({ sample }) => sample.status < 300)
    const expectations = new CaseExpectations(this.#survey, this.#subject, this.#written)
    const addAll = (candidates: readonly Candidate[]): void => {
      for (const candidate of candidates) this.add(candidate, true)
    }
    addAll(
      this.#reach.otherShapesAmong(
        successes,
        expectations,
        this.#cases.map(({ recorded }) => recorded),
      ),
    )
    addAll(this.otherIdsAmong(successes))
    addAll(this.#reach.otherRefusalsAmong(refused))
  }

  /** Other ids alone are no reason to add to an operation's cases. */
  otherIdsAmong(candidates: readonly Candidate[]): Candidate[] {
    return this.size > 0 ? this.#reach.otherIdsAmong(candidates) : []
  }

  /** Gives the files of the cases. */
  writeTo(suite: GeneratedSuite): string[] {
    if (this.size === 0) return []
    const expectations = new CaseExpectations(this.#survey, this.#subject, this.#written)
    const shares = expectations.shareOut(this.#cases.map(({ recorded }) => recorded))
    return this.#cases.map(({ label, recorded }, index) =>
      suite.addSample(this.#subject.name, label, recorded, this.#survey.profile, shares[index]),
    )
  }

  /** Says so, if the new cases expect less than more traffic would allow. */
  scarcity(): string | undefined {
    const { name, traffic } = this.#subject
    const hasBody = this.#cases.some(({ recorded }) => recorded.response?.body.length)
    if (!hasBody) return undefined
    if (!traffic?.tally) return `${name}: its traffic came in before expectations were learnt`
    const { all, different, things } = traffic.tally.answers
    if (all === 0 || (things >= ENOUGH_SAMPLES && all >= ENOUGH_SAMPLES)) return undefined
    return `${name}: ${plural(all, 'answer')}${different < all ? `, ${different} different` : ''}`
  }

  #valuesOf({ recorded: { request, time } }: Candidate): Item[] {
    return steadyPartsOf(this.#survey, this.#subject, request, time)
      .flatMap(({ name, texts: [text = ''] }) => (text !== '' && text.length <= LABEL.length ? itemOf(name, text) : []))
      .slice(0, LABEL.values)
  }
}
