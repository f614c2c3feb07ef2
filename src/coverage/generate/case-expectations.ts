import { sketchEntry } from '../../contract/checks/case.ts'
import { entryOf } from '../../core/collections.ts'
import { lazy } from '../../core/lazy.ts'
import type { Message } from '../../core/message/message.ts'
import { Source } from '../../core/source/source.ts'
import { parseHurl } from '../../hurl/parse.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import { type Asked, askedIn } from '../../traffic/expectations/tally/asked.ts'
import { type Expectations, expectationsOf, type Learnt } from '../../traffic/expectations/tally/expect/expect.ts'
import { leniencyOf } from '../../traffic/expectations/tally/leniency.ts'
import { caseTextOf } from '../../traffic/generated/suite.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import type { Survey, SurveyedOperation } from '../survey.ts'
import { givenIn } from './candidates.ts'
import type { Written, WrittenEntry } from './written.ts'

/** A case with fewer asserts than this has room to repeat a general expectation, until so many cases have that one. */
const REPEATS = { room: 10, cases: 3 }
/** Of an operation as a whole. Fields come in the order of the answer, where the main ones tend to be first. */
const MOST_GENERAL = 80

/** A word or a small number is sent as it is. Anything else may be a time or an id that a case makes afresh. */
const isPlain = (text: string): boolean => /^(\D*|\D*\d{1,7}\D*|-?\d{1,7}\.\d+)$/.test(text)

/** Whether other operations need a collection to have things: `/teams/{id}` finds some, or answers have a `teamId`. */
function isReliedOn({ profile, namesakes }: Survey, { name }: SurveyedOperation): boolean {
  const isItem = (other: string): boolean => other.replace(/\/\{[^/]+\}$/, '') === name && other !== name
  const isRead = [...profile.operations.values()].some(
    (other) => isItem(other.name) && (other.tally?.answers.different ?? 0) >= 2,
  )
  // What is in one container says nothing of another.
  return isRead || (!name.includes('{') && namesakes().referTo(name.replace(/.*\//, '')))
}

/** The expectations for the new cases of one operation. */
export class CaseExpectations {
  /** What some case expects already, and what its user has deleted. */
  readonly settled = new Set<string>()
  readonly #survey: Survey
  readonly #subject: SurveyedOperation
  readonly #written: Written
  readonly #deleted = new Set<string>()
  readonly #general = new Set<string>()
  readonly #offers = new Map<Recorded, Expectations>()
  readonly #isReliedOn: boolean
  readonly #leniency: ReturnType<typeof leniencyOf>

  constructor(survey: Survey, subject: SurveyedOperation, written: Written) {
    this.#survey = survey
    this.#subject = subject
    this.#written = written
    this.#leniency = leniencyOf(survey.contract.openapi, subject.declared)
    this.#isReliedOn = isReliedOn(survey, subject)
    for (const entry of written.of(subject)) this.#takeIn(entry)
  }

  /** All that a case for this exchange could expect. It holds against the mock that will answer it, too. */
  offeredBy(recorded: Recorded): Expectations {
    return entryOf(this.#offers, recorded, () => {
      const { request, response } = recorded
      if (!response || recorded.isEndless) return { own: [], general: [] }
      const isFixed = this.#fixedIn(recorded)
      const { own, general } = this.#learn(request, response, isFixed)
      const mocked = this.#written.mockAnswerTo(request)
      const ofMock = mocked && Object.values(this.#learn(request, mocked, isFixed)).flat()
      const isWanted = ({ about, assert }: Learnt): boolean =>
        !this.#deleted.has(about) && (ofMock?.some((each) => each.assert === assert) ?? true)
      return { own: own.filter(isWanted), general: general.filter(isWanted).filter((each) => this.#admits(each)) }
    })
  }

  /** What those are about. */
  topicsOf(recorded: Recorded): string[] {
    const { own, general } = this.offeredBy(recorded)
    return [...own, ...general].map(({ about }) => about)
  }

  /** Each case gets what follows from its own request. What holds for any request is shared out among them. */
  shareOut(cases: readonly Recorded[]): Learnt[][] {
    const shares = cases.map((recorded) => [...this.offeredBy(recorded).own])
    const takers = new Map<string, { share: Learnt[]; expectation: Learnt }[]>()
    for (const [index, recorded] of cases.entries())
      for (const expectation of this.offeredBy(recorded).general)
        if (!this.settled.has(expectation.about))
          entryOf(takers, expectation.about, () => []).push({ share: shares[index] as Learnt[], expectation })
    for (let round = 0; round < REPEATS.cases; round++)
      for (const left of takers.values()) {
        const taker = left.sort((a, b) => a.share.length - b.share.length).shift()
        if (taker && (round === 0 || taker.share.length < REPEATS.room)) taker.share.push(taker.expectation)
      }
    return cases.map((recorded, index) => {
      const { own, general } = this.offeredBy(recorded)
      return [...own, ...general].filter((expectation) => shares[index]?.includes(expectation))
    })
  }

  /** What an edited case could expect and does not is taken to have been deleted. */
  #takeIn({ request, response, asserts, wasEdited }: WrittenEntry): void {
    if (!response) return
    const { own, general } = this.#learn(request, response)
    for (const { about, assert } of [...own, ...general]) {
      const isThere = asserts.includes(assert)
      if (isThere || wasEdited) this.settled.add(about)
      if (!isThere && wasEdited) this.#deleted.add(about)
    }
    for (const { about } of general) this.#general.add(about)
  }

  #admits({ about }: Learnt): boolean {
    if (this.#general.size < MOST_GENERAL) this.#general.add(about)
    return this.#general.has(about)
  }

  #learn(request: Message, response: Message, isFixed?: (asked: Asked) => boolean): Expectations {
    const tally = this.#subject.traffic?.tally
    if (!tally) return { own: [], general: [] }
    const surroundings = {
      ...this.#leniency(request, response),
      namesakes: this.#survey.namesakes(),
      isReliedOn: this.#isReliedOn,
      isFixed,
    }
    return expectationsOf(tally, request, response, givenIn(this.#survey, this.#subject, request), surroundings)
  }

  #fixedIn(recorded: Recorded): (asked: Asked) => boolean {
    const { name: service } = this.#survey.contract
    const sent = lazy(() => {
      const [entry] = parseHurl(
        new Source('', caseTextOf(recorded, service, this.#subject.traffic?.history.clocks)),
      ).entries
      const request = entry && sketchEntry(entry, service)
      const located = request && this.#survey.locate(request)?.request
      return located ? askedIn(located, givenIn(this.#survey, this.#subject, located)) : []
    })
    const isSent = ({ name, texts }: Asked): boolean =>
      sent().some((each) => each.name === name && each.texts.join() === texts.join())
    return (asked) => !asked.texts.some(holdsStandIn) && (asked.texts.every(isPlain) || isSent(asked))
  }
}
