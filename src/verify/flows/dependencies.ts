import { isReadMethod } from '../../core/message/message.ts'
import { lineOf } from '../../core/source/source.ts'
import { clip } from '../../core/text/words.ts'
import { literalText, variablesIn } from '../../expr/syntax.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import type { EntryDependencies } from '../../runner/file.ts'
import { type EntryResult, problemsOf } from '../../runner/result.ts'
import { entryName } from '../../runner/test-result.ts'
import type { StoredCookie } from '../../wire/http/cookie-jar.ts'
import { type ExpectedCookie, type ExpectedCookies, wouldSend } from './cookies.ts'
import { labelsOf } from './directives.ts'

const NAME_WIDTH = 80

/**
 * Follows one run of a flow's case, and knows what its failed entries have left missing. Each missing thing is kept
 * with the words that name the entry which should have given it.
 */
export class FlowDependencies implements EntryDependencies {
  readonly #file: HurlFile
  readonly #expectedCookies: ExpectedCookies
  readonly #missingSteps = new Map<string, string>()
  readonly #missingVariables = new Map<string, string>()
  readonly #missingCookies = new Map<ExpectedCookie, string>()

  constructor(file: HurlFile, expectedCookies: ExpectedCookies) {
    this.#file = file
    this.#expectedCookies = expectedCookies
  }

  whyNotRun(entry: Entry, jar: readonly StoredCookie[]): string | undefined {
    const reason = this.#awaitedStep(entry) ?? this.#awaitedVariable(entry) ?? this.#awaitedCookie(entry)
    if (reason === undefined) return undefined
    const culprit = `${describeEntry(entry)}, which was not verified`
    for (const label of labelsOf(this.#file, entry, 'step')) this.#missingSteps.set(label, culprit)
    for (const name of [...definedBy(entry), ...capturedBy(entry)]) this.#missingVariables.set(name, culprit)
    for (const cookie of this.#cookiesOwedBy(entry, jar)) this.#missingCookies.set(cookie, culprit)
    return reason
  }

  note(result: EntryResult, jar: readonly StoredCookie[]): void {
    const { entry, captures, calls } = result
    const received = calls.flatMap(({ response }) => response.setCookies).map(({ name }) => name)
    if (problemsOf(result).length > 0) this.#noteFailure(result, jar)
    if (gotItsStatus(result)) for (const label of labelsOf(this.#file, entry, 'step')) this.#missingSteps.delete(label)
    for (const name of [...definedBy(entry), ...captures.map(([each]) => each)]) this.#missingVariables.delete(name)
    for (const cookie of this.#missingCookies.keys())
      if (received.includes(cookie.name)) this.#missingCookies.delete(cookie)
  }

  /** All that the entry should give counts as missing, until `note` finds that it came all the same. */
  #noteFailure({ entry }: EntryResult, jar: readonly StoredCookie[]): void {
    const culprit = `${describeEntry(entry)}, which failed`
    for (const label of labelsOf(this.#file, entry, 'step')) this.#missingSteps.set(label, culprit)
    for (const name of capturedBy(entry)) this.#missingVariables.set(name, culprit)
    for (const cookie of this.#cookiesOwedBy(entry, jar)) this.#missingCookies.set(cookie, culprit)
  }

  /** A cookie that the client has already will do, unless a write such as a login should have replaced it. */
  #cookiesOwedBy(entry: Entry, jar: readonly StoredCookie[]): ExpectedCookie[] {
    const isWrite = !isReadMethod(entry.request.method)
    return this.#expectedCookies.of(entry).filter(({ name }) => {
      if (this.#expectedCookies.isRenewedOften(name)) return false
      return isWrite || !jar.some((held) => held.name === name)
    })
  }

  #awaitedStep(entry: Entry): string | undefined {
    const label = labelsOf(this.#file, entry, 'after').find((each) => this.#missingSteps.has(each))
    return label && `it comes after ${this.#missingSteps.get(label)}`
  }

  #awaitedVariable(entry: Entry): string | undefined {
    if (this.#missingVariables.size === 0) return undefined
    const inResponse = variablesIn(entry.response).filter((name) => !capturedBy(entry).includes(name))
    const used = [...variablesIn(entry.request), ...inResponse].filter((name) => !definedBy(entry).includes(name))
    const name = used.find((each) => this.#missingVariables.has(each))
    return name && `it needs {{${name}}} from ${this.#missingVariables.get(name)}`
  }

  /** An entry that sets the cookie itself, as a second login does, can do without it. */
  #awaitedCookie(entry: Entry): string | undefined {
    if (this.#missingCookies.size === 0) return undefined
    const own = this.#expectedCookies.of(entry).map(({ name }) => name)
    for (const [cookie, culprit] of this.#missingCookies)
      if (wouldSend(entry, cookie) && !own.includes(cookie.name))
        return `it needs the cookie ${cookie.name} from ${culprit}`
    return undefined
  }
}

const describeEntry = (entry: Entry): string =>
  `${clip(entryName(entry), NAME_WIDTH)} (line ${lineOf(entry.request.span)})`

const capturedBy = ({ response }: Entry): string[] =>
  (response?.captures ?? []).flatMap(({ name }) => literalText(name) ?? [])

/** The variables that an entry sets in its `[Options]`. */
const definedBy = ({ request }: Entry): string[] => request.options.flatMap(({ variable }) => variable ?? [])

/** A write that got its status has happened, whatever else is wrong with its answer. */
function gotItsStatus({ entry: { response }, calls, checks }: EntryResult): boolean {
  const statusAsserts = (response?.asserts ?? []).filter(({ query }) => query.name === 'status')
  const spans = [response?.status.span, ...statusAsserts.map(({ span }) => span)]
  return calls.length > 0 && !checks.some(({ span, failure }) => failure && spans.includes(span))
}
