import { resolve } from 'node:path'
import { collecting, diagnosticsOf, Failure } from '../core/diagnostic.ts'
import { sleep } from '../core/duration.ts'
import { displayPath, isInside } from '../core/files.ts'
import { lazy } from '../core/lazy.ts'
import type { Message } from '../core/message.ts'
import type { Secrets } from '../core/secrets.ts'
import { at } from '../expr/evaluate.ts'
import type { Value } from '../expr/value.ts'
import { loadXPathIfNeeded } from '../expr/xpath.ts'
import type { Entry, HurlFile } from '../hurl/syntax.ts'
import { HttpClient } from '../wire/http/client.ts'
import { CookieJar, parseNetscapeCookie, type StoredCookie } from '../wire/http/cookie-jar.ts'
import { emptyResult, type FileContext, runEntry } from './entry.ts'
import { type EntryResult, type FileResult, problemsOf } from './result.ts'
import { applyOptions, type Settings } from './settings.ts'

export interface RunOptions extends Pick<FileContext, 'noAssert' | 'inspect' | 'services'> {
  settings: Settings
  variables: ReadonlyMap<string, Value>
  secrets: Secrets
  /** The folder that `file,` names are relative to, and may not leave. */
  fileRoot: string
  /** Cookies to begin with; `false` keeps none at all. */
  cookies?: readonly StoredCookie[] | false
  jsonPathLists?: boolean
  fromEntry?: number
  toEntry?: number
  /** Whether to go on after an entry that failed. */
  continuesAfter?(result: EntryResult): boolean
  /** Before each try. It may refuse the entry by throwing a Failure. */
  onStart?(entry: Entry, index: number, settings: Settings): void | Promise<void>
  /** After each try. */
  onResult?(result: EntryResult): void
  /** Carries out the `output` option. */
  writeOutput?(destination: string, body: Buffer): void
}

const DEFAULT_RETRY_INTERVAL = 1000

/** The body as `output` writes it: decompressed only if compression was asked for. */
export const outputBody = (response: Message, settings: Settings): Buffer =>
  settings.compressed ? response.bytes() : response.body

/** Runs the entries of a file in order, with variables, cookies and connections of its own. */
export async function runFile(file: HurlFile, options: RunOptions): Promise<FileResult> {
  await loadXPathIfNeeded()
  const startedAt = new Date()
  const start = performance.now()
  const closers: (() => void)[] = []
  const context = contextFor(options, closers)
  const entries: EntryResult[] = []
  const record = (result: EntryResult): void => {
    for (const problem of problemsOf(result)) {
      if (problem.span?.source === file.source) problem.context ??= result.entry.request.span
    }
    entries.push(result)
    options.onResult?.(result)
  }
  try {
    const last = Math.min(file.entries.length, options.toEntry ?? Number.POSITIVE_INFINITY)
    for (let index = options.fromEntry ?? 1; index <= last; index++) {
      if (!(await playEntry(file.entries[index - 1] as Entry, index, context, options, record))) break
    }
  } finally {
    for (const close of closers) close()
  }
  return {
    file,
    entries,
    cookies: context.browser.jar?.cookies ?? [],
    startedAt,
    durationMs: performance.now() - start,
  }
}

function contextFor(options: RunOptions, closers: (() => void)[]): FileContext {
  const { variables: given, cookies = [], fileRoot, jsonPathLists, secrets, noAssert, inspect, services } = options
  const variables = new Map(given)
  const jar = cookies ? new CookieJar() : undefined
  for (const cookie of cookies || []) jar?.add(cookie)
  const resolveFile = (name: string): string => {
    const path = resolve(fileRoot, name)
    if (isInside(fileRoot, path)) return path
    const hint = 'widen the folder with --file-root'
    throw new Failure({ code: 'file-access', message: `${name} is outside the folder ${displayPath(fileRoot)}`, hint })
  }
  const client = new HttpClient()
  closers.push(() => client.close())
  const grpc = lazy(async () => {
    const made = new (await import('../wire/grpc/client.ts')).GrpcClient(
      async () => (await services?.rpcMethods()) ?? new Map(),
    )
    closers.push(() => made.close())
    return made
  })
  const scope = { variables, resolveFile, jsonPathLists }
  return { browser: { client, jar, grpc }, scope, variables, secrets, noAssert, inspect, services }
}

/** Runs an entry as its options say: skipped, delayed, repeated, retried. Returns whether the file goes on. */
async function playEntry(
  entry: Entry,
  index: number,
  context: FileContext,
  options: RunOptions,
  record: (result: EntryResult) => void,
): Promise<boolean> {
  obeyCookieCommands(entry, context.browser.jar)
  for (let round = 1; ; round++) {
    let result = emptyResult(entry, index, options.settings)
    const settings = collecting(result.errors, () =>
      applyOptions(options.settings, entry.request.options, context.scope, context.variables),
    )
    if (settings?.skip || settings?.repeat === 0) return true
    if (settings) result = await tryUntilPassed(entry, index, settings, context, options, record)
    record(result)
    if (problemsOf(result).length > 0 && !options.continuesAfter?.(result)) return false
    if (round === (settings?.repeat ?? round)) return true
  }
}

async function tryUntilPassed(
  entry: Entry,
  index: number,
  settings: Settings,
  context: FileContext,
  options: RunOptions,
  record: (result: EntryResult) => void,
): Promise<EntryResult> {
  if (settings.delay) await sleep(settings.delay)
  for (let retries = 0; ; retries++) {
    try {
      await options.onStart?.(entry, index, settings)
    } catch (error) {
      return { ...emptyResult(entry, index, settings), errors: diagnosticsOf(error) }
    }
    const result = await runEntry(entry, index, settings, context)
    const passed = problemsOf(result).length === 0
    const response = result.calls.at(-1)?.response
    const { output } = settings
    if (passed && output && response) {
      const span =
        entry.request.options.findLast((option) => option.name === 'output')?.value.span ?? entry.request.span
      const destination = (): string => (output === '-' ? output : (context.scope.resolveFile?.(output) ?? output))
      collecting(result.errors, () =>
        at(span, () => options.writeOutput?.(destination(), outputBody(response, settings))),
      )
    }
    if (passed || retries === (settings.retry ?? 0)) return result
    record({ ...result, retried: true })
    await sleep(settings['retry-interval'] ?? DEFAULT_RETRY_INTERVAL)
  }
}

function obeyCookieCommands({ comments }: Entry, jar: CookieJar | undefined): void {
  for (const comment of comments) {
    if (/^\s*@cookie_storage_clear/.test(comment)) jar?.clear()
    const cookie = parseNetscapeCookie(/^\s*@cookie_storage_set:(.*)/.exec(comment)?.[1] ?? '')
    if (cookie) jar?.add(cookie)
  }
}
