import { entryOf, groupBy } from '../../core/collections.ts'
import { jsonEquals } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { literalText } from '../../expr/syntax.ts'
import type { Entry, KeyValue } from '../../hurl/syntax.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import { decodeRecorded, type Recorded } from '../../traffic/recorded.ts'
import type { Survey, SurveyedOperation } from '../survey.ts'
import type { TriedEntry } from './tried-case.ts'

/** The answers that traffic has shown, by their requests. */
export class SeenAnswers {
  readonly #surveys: readonly Survey[]
  readonly #samples = new Map<SurveyedOperation, Map<string, Recorded[]>>()

  constructor(surveys: readonly Survey[]) {
    this.#surveys = surveys.filter(({ hasTraffic }) => hasTraffic)
  }

  /** Those to the very request of a step, with the same status. */
  to({ ownRequest: request, exchange, contract, result }: TriedEntry): Message[] {
    const survey = this.#surveys.find((each) => each.contract.name === contract.name)
    const subject = request && survey?.locate(request)?.subject
    if (!request || !subject) return []
    const byAddress = entryOf(this.#samples, subject, () => {
      const samples = subject.traffic?.samples.map(({ text }) => decodeRecorded(text)) ?? []
      return groupBy(samples, (sample) => addressOf(sample.request))
    })
    return (byAddress.get(addressOf(request)) ?? [])
      .filter((sample) => hasSameBody(sample.request, request) && hasSameHeaders(sample.request, request, result.entry))
      .flatMap(({ response }) => (response && response.status === exchange?.response.status ? response : []))
  }
}

const addressOf = ({ method, segments, query }: Message): string => JSON.stringify([method, segments, query.toSorted()])

/** Of the headers that an entry writes. A credential is a stand-in on either side, so only its presence can be compared. */
function hasSameHeaders(sample: Message, request: Message, entry: Entry): boolean {
  const isSignedIn = (message: Message): boolean =>
    message.headers.some(([name]) => /^(authorization|cookie)$/i.test(name))
  const isAlike = ({ key, value }: KeyValue): boolean => {
    const seen = sample.header(literalText(key) ?? '')
    return seen !== undefined && (holdsStandIn(seen) || seen === (literalText(value) ?? seen))
  }
  return isSignedIn(sample) === isSignedIn(request) && entry.request.headers.every(isAlike)
}

function hasSameBody(a: Message, b: Message): boolean {
  const json = a.jsonIfAny()
  return json === undefined ? a.bytesOrBody().equals(b.bytesOrBody()) : jsonEquals(json, b.jsonIfAny())
}
