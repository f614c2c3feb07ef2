import { collecting, diagnosticsOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { formatDuration, sleep } from '../../core/duration.ts'
import type { Message } from '../../core/message/message.ts'
import { plural } from '../../core/text/words.ts'
import { at } from '../../expr/evaluate.ts'
import type { Entry } from '../../hurl/syntax.ts'
import { type Check, type EntryResult, emptyResult, isTimeout, problemsOf } from '../result.ts'
import type { Settings } from '../settings.ts'
import type { FileContext } from './context.ts'
import { runEntry } from './entry.ts'

export interface TryHooks {
  /** Before each try. It may refuse the entry by throwing a Failure. */
  onStart?(entry: Entry, index: number, settings: Settings): void | Promise<void>
  /** After each try. */
  onResult?(result: EntryResult): void
  /** Carries out the `output` option. */
  writeOutput?(destination: string, body: Buffer): void
}

const DEFAULT_RETRY_INTERVAL = 1000
/** Of a long poll the first tries are kept, and the rest only counted. */
const MOST_KEPT_TRIES = 50

/** Problems that another try would not cure, or must not be given the chance to. */
const FINAL = /^(fail-if|timeout|guard|sql-(refused|invalid)|too-many-rows|(database|cipher)-setup)$/

/** The body as `output` writes it: decompressed only if compression was asked for. */
export const outputBody = (response: Message, settings: Settings): Buffer =>
  settings.compressed ? response.bytes() : response.body

/** Tries an entry until it passes, fails for good, or is out of tries or time. `keep` is given the earlier tries. */
export async function tryUntilPassed(
  entry: Entry,
  index: number,
  settings: Settings,
  context: FileContext,
  hooks: TryHooks,
  keep: (result: EntryResult) => void,
): Promise<EntryResult> {
  const { signal, 'retry-interval': interval = DEFAULT_RETRY_INTERVAL } = settings
  const { retry, allowed } = retryLimits(settings)
  if (settings.delay) await sleep(settings.delay, signal)
  const start = performance.now()
  let unkeptCalls = 0
  let earlier: Check[] = []
  const reportRetry = (result: EntryResult, retries: number): void => {
    if (retries < MOST_KEPT_TRIES) keep(result)
    else {
      unkeptCalls += result.calls.length
      hooks.onResult?.(result)
    }
  }
  for (let retries = 0; ; retries++) {
    const refusal = await refusalOf(entry, index, settings, hooks)
    if (refusal) return refusal
    const result = await runEntry(entry, index, settings, context)
    result.unkeptCalls = unkeptCalls
    const problems = problemsOf(result)
    if (problems.length === 0) {
      writeOutput(result, context, hooks)
      return result
    }
    // When a repeated AWAIT times out, what was wrong with the request that came before is the useful news.
    if (problems.some(isTimeout)) result.checks.unshift(...asTimeouts(earlier))
    earlier = result.checks
    if (problems.some(({ code }) => FINAL.test(code)) || signal?.aborted) return result
    const waited = performance.now() - start
    if (retries === retry || waited >= allowed) return givenUp(result, retries + 1, waited)
    reportRetry({ ...result, retried: true }, retries)
    await sleep(Math.min(interval, allowed - waited), signal)
  }
}

/** How many further tries an entry gets, where -1 is no limit, and in how many milliseconds. */
function retryLimits({ retry, 'retry-for': allowed }: Settings): { retry: number; allowed: number } {
  if (allowed === undefined) return { retry: retry ?? 0, allowed: Number.POSITIVE_INFINITY }
  return { retry: retry ?? -1, allowed }
}

/** The result of a try that may not start, because the run was stopped or `onStart` objects. */
async function refusalOf(
  entry: Entry,
  index: number,
  settings: Settings,
  hooks: TryHooks,
): Promise<EntryResult | undefined> {
  try {
    if (settings.signal?.aborted)
      throw new Failure({ code: 'stopped', message: 'the run was stopped', span: entry.request.span })
    await hooks.onStart?.(entry, index, settings)
    return undefined
  } catch (error) {
    return { ...emptyResult(entry, index, settings), errors: diagnosticsOf(error) }
  }
}

const asTimeouts = (checks: readonly Check[]): Check[] =>
  checks.flatMap(({ span, failure }) => (failure ? { span, failure: { ...failure, code: 'timeout' } } : []))

/** An entry that asks for its own retries is waiting for something. `--retry` only forgives a flaky network. */
const polls = ({ request }: Entry): boolean =>
  request.options.some(({ name }) => name === 'retry' || name === 'retry-for')

/** The last try's result. That of an entry which polled is marked as a timeout. */
function givenUp(result: EntryResult, tries: number, waited: number): EntryResult {
  if (tries === 1 || !polls(result.entry)) return result
  const message = `timed out: still so after ${plural(tries, 'try', 'tries')} in ${formatDuration(waited)}`
  return { ...result, notices: [...result.notices, { code: 'timeout', severity: 'notice', message }] }
}

function writeOutput({ entry, settings, calls, errors }: EntryResult, { scope }: FileContext, hooks: TryHooks): void {
  const { output } = settings
  const response = calls.at(-1)?.response
  if (!output || !response) return
  const span = entry.request.options.findLast((option) => option.name === 'output')?.value.span ?? entry.request.span
  const destination = (): string => (output === '-' ? output : (scope.resolveFile?.(output) ?? output))
  collecting(errors, () => at(span, () => hooks.writeOutput?.(destination(), outputBody(response, settings))))
}
