import { entryOf } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { parseExpires } from '../../core/message/cookies.ts'
import type { Message } from '../../core/message/message.ts'
import { plural } from '../../core/text/words.ts'
import { valuesIn } from '../../formats/values.ts'
import { mapSigningKeys } from '../../mock/replay/key-sets.ts'
import { readTime, secondsNow } from '../../mock/replay/times.ts'
import { withoutCertificates } from '../../secrets/jwt.ts'
import type { Addresses, Recorded } from '../recorded.ts'
import type { Redactor } from '../redact/redactor.ts'
import { keptChecksums, withoutStaleChecksums } from './checksums.ts'
import { withStoredCookieTimes, withStoredTimes } from './lifetimes.ts'
import { Unlinker } from './links.ts'
import { receiptsOf } from './receipts.ts'
import { tokensOf } from './tokens.ts'

/** A time within so many seconds of ours is the present. */
const CLOCK_SKEW = 2

function serviceTimeOf(response: Message): number {
  const stated = (parseExpires(response.header('date') ?? '') ?? Number.NaN) / 1000
  return Number.isNaN(stated) ? secondsNow() : stated
}

/** Takes out of live exchanges whatever ties them to the day and the addresses of their recording. */
export class Replayable {
  readonly #redactor: Redactor
  readonly #unlinkers = new Map<string, Unlinker>()
  /** The times that the client has sent, in seconds. */
  readonly #chosenTimes = new Set<number>()
  /** The requests whose answers could lead the client past the recorder. */
  readonly #leadingPast = new Set<string>()
  /** The gRPC methods with a stream that only its client ended, and that a case could wait on for ever. */
  readonly #endlessCalls = new Set<string>()

  constructor(redactor: Redactor) {
    this.#redactor = redactor
  }

  /** `original` is the exchange as it travelled, and `redacted` the same after it was tidied and redacted. */
  of(original: Recorded, redacted: Recorded): Recorded {
    const { addresses, ...rest } = redacted
    if (!addresses || !original.response || !redacted.response) return rest
    const unlinker = entryOf(this.#unlinkers, JSON.stringify(addresses), () => new Unlinker(addresses))
    this.#takeNotes(redacted.request, redacted.response, addresses, unlinker)
    if (redacted.isEndless && redacted.streamsBack && !redacted.answersAtOnce)
      this.#endlessCalls.add(redacted.request.path.slice(1))
    const now = serviceTimeOf(original.response)
    const timeless = withStoredTimes(redacted.response, redacted.request, now, this.#chosenTimes)
    const response = withoutKeyCertificates(unlinker.answer(withStoredCookieTimes(timeless, now)))
    const request = unlinker.request(redacted.request)
    const requestChecksums = keptChecksums(original.request, request)
    const tokens = tokensOf(original.response, response, now, (token) => this.#standInOf(token))
    const isAltered = !response.body.equals(original.response.body)
    return {
      ...rest,
      request: withoutStaleChecksums(request, requestChecksums),
      requestChecksums,
      response,
      checksums: keptChecksums(original.response, response),
      receipts: receiptsOf(original.request, original.response, response),
      travelledLength: isAltered ? original.response.body.length : undefined,
      tokens: tokens && unlinker.answerText(this.#redactor.applyToTokens(tokens)),
    }
  }

  /** What the summary of the recording is to say. */
  get warnings(): Diagnostic[] {
    return [...this.#linkWarnings(), ...Array.from(this.#endlessCalls, noCaseNotice)]
  }

  #linkWarnings(): Diagnostic[] {
    const [first] = this.#leadingPast
    if (!first) return []
    const others = this.#leadingPast.size - 1
    const subject =
      others > 0 ? `answers to ${first} and ${plural(others, 'other request')} link` : `answer to ${first} links`
    return [
      {
        code: 'links-past-recorder',
        severity: 'warning',
        message: `the ${subject} to the service itself, and a client that follows such a link is not recorded`,
        hint: 'record with --rewrite-links to make the links lead through the recorder',
      },
    ]
  }

  #takeNotes(request: Message, response: Message, { isBypassable }: Addresses, unlinker: Unlinker): void {
    for (const [value, { part }] of valuesIn(request)) {
      const time = part === 'header' ? undefined : readTime(value)
      // The present time in a request is no choice, and may equal the time at which a token is issued.
      if (time && Math.abs(time.seconds - secondsNow()) > CLOCK_SKEW) this.#chosenTimes.add(time.seconds)
    }
    if (isBypassable && unlinker.leadsToService(response)) this.#leadingPast.add(`${request.method} ${request.path}`)
  }

  #standInOf(token: string): string | undefined {
    return this.#redactor.finds(token) ? this.#redactor.standInOf({ name: 'token', value: token }) : undefined
  }
}

/** A certificate is of the service's key and cannot be of the mock's, so the schema must not come to require one. */
const withoutKeyCertificates = (response: Message): Message =>
  response.body.includes('"x5') ? mapSigningKeys(response, withoutCertificates) : response

const noCaseNotice = (method: string): Diagnostic => ({
  code: 'endless-stream',
  severity: 'notice',
  message: `a stream of ${method} has a mock and no case, since it did not end and its messages may have been events`,
})
