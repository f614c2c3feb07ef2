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
  const { signal, 'retry-for': allowed, 'retry-interval': interval = DEFAULT_RETRY_INTERVAL } = settings
  const { retry = allowed === undefined ? 0 : -1 } = settings
  if (settings.delay) await sleep(settings.delay, signal)
  const start = performance.now()
  let unkeptCalls = 0
  let earlier: Check[] = []
  for (let retries = 0; ; retries++) {
    try {
      if (signal?.aborted)
        throw new Failure({ code: 'stopped', message: 'the run was stopped', span: entry.request.span })
      await hooks.onStart?.(entry, index, settings)
    } catch (error) {
      return { ...emptyResult(entry, index, settings), errors: diagnosticsOf(error) }
    }
    const result = await runEntry(entry, index, settings, context)
    result.unkeptCalls = unkeptCalls
    const problems = problemsOf(result)
    // An AWAIT that is tried again has had a request, and what was wrong with that is the news.
    if (problems.some(isTimeout))
      result.checks.unshift(
        ...earlier.flatMap(({ span, failure }) => (failure ? { span, failure: { ...failure, code: 'timeout' } } : [])),
      )
    earlier = result.checks
    if (problems.length === 0) writeOutput(result, context, hooks)
    if (problems.length === 0 || problems.some(({ code }) => FINAL.test(code)) || signal?.aborted) return result
    const waited = performance.now() - start
    const left = (allowed ?? Number.POSITIVE_INFINITY) - waited
    if (retries === retry || left <= 0)
      return retries > 0 && polls(entry) ? timedOut(result, retries + 1, waited) : result
    if (retries < MOST_KEPT_TRIES) keep({ ...result, retried: true })
    else {
      unkeptCalls += result.calls.length
      hooks.onResult?.({ ...result, retried: true })
    }
    await sleep(Math.min(interval, left), signal)
  }
}

/** An entry that asks for its own retries is waiting for something. `--retry` only forgives a flaky network. */
const polls = ({ request }: Entry): boolean =>
  request.options.some(({ name }) => name === 'retry' || name === 'retry-for')

function timedOut(result: EntryResult, tries: number, waited: number): EntryResult {
  const message = `timed out: still so after ${plural(tries, 'try', 'tries')} in ${formatDuration(waited)}`
  return { ...result, notices: [...result.notices, { code: 'timeout', severity: 'notice', message }] }
}

function writeOutput({ entry, settings, calls, errors }: EntryResult, { scope }: FileContext, hooks: TryHooks): void {
  const [{ output }, response] = [settings, calls.at(-1)?.response]
  if (!output || !response) return
  const span = entry.request.options.findLast((option) => option.name === 'output')?.value.span ?? entry.request.span
  const destination = (): string => (output === '-' ? output : (scope.resolveFile?.(output) ?? output))
  collecting(errors, () => at(span, () => hooks.writeOutput?.(destination(), outputBody(response, settings))))
}
