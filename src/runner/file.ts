import { resolve } from 'node:path'
import { collecting, Failure } from '../core/diagnostics/diagnostic.ts'
import { displayPath, isInside } from '../core/fs/files.ts'
import { lazy } from '../core/lazy.ts'
import type { Value } from '../expr/value.ts'
import { xpathReady } from '../expr/xpath/engine.ts'
import type { Entry, HurlFile } from '../hurl/syntax.ts'
import { describeColumns } from '../project/table.ts'
import type { Secrets } from '../secrets/secrets.ts'
import { HttpClient } from '../wire/http/client.ts'
import { CookieJar, parseNetscapeCookie, type StoredCookie } from '../wire/http/cookie-jar.ts'
import type { FileContext } from './entries/context.ts'
import { type TryHooks, tryUntilPassed } from './entries/tries.ts'
import { reportWaiting } from './entries/waiting.ts'
import { type EntryResult, emptyResult, type FileResult, problemsOf } from './result.ts'
import { applyOptions, type Settings } from './settings.ts'
import type { JobStart } from './suite/plan.ts'

/** Knows which entries of a file need which others. Both methods are given the cookies that the client holds. */
export interface EntryDependencies {
  /** Asked before each entry. It gives the reason, if the entry is not to run. */
  whyNotRun(entry: Entry, jar: readonly StoredCookie[]): string | undefined
  /** Told of each entry's last try. */
  note(result: EntryResult, jar: readonly StoredCookie[]): void
}

export interface RunOptions
  extends Pick<FileContext, 'noAssert' | 'inspect' | 'services' | 'facilities' | 'headersFor' | 'witness'>,
    TryHooks {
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
  dependencies?: EntryDependencies
  /** What a suite gives it: captures and cookies of the cases that it needs, and rows. */
  start?: JobStart
  /** Its session at the mock. */
  session?: string
  /** While an entry awaits or polls. */
  onWaiting?(text: string): void
}

/** What is the same for all the files of a run. */
export type SharedOptions = Omit<RunOptions, 'fileRoot'>

/** Runs the entries of a file in order, with variables, cookies and connections of its own. */
export async function runFile(file: HurlFile, options: RunOptions): Promise<FileResult> {
  await xpathReady()
  const startedAt = new Date()
  const start = performance.now()
  const closers: (() => void)[] = []
  const context = contextFor(file, options, closers)
  const entries: EntryResult[] = []
  const heldBack = new Map<Entry, string>()
  const cookies = (): StoredCookie[] => context.browser.jar?.cookies ?? []
  const record = (result: EntryResult): void => {
    for (const problem of problemsOf(result)) {
      if (problem.span?.source === file.source) problem.context ??= result.entry.request.span
      if (problem.code === 'undefined-variable') problem.hint ??= describeColumns(options.start?.rows ?? [])
    }
    if (!result.retried) result.notices.push(...(options.start?.notices.splice(0) ?? []))
    if (!result.retried) options.dependencies?.note(result, cookies())
    entries.push(result)
    options.onResult?.(result)
  }
  try {
    const last = Math.min(file.entries.length, options.toEntry ?? Number.POSITIVE_INFINITY)
    for (let index = options.fromEntry ?? 1; index <= last; index++) {
      const entry = file.entries[index - 1] as Entry
      const reason = options.dependencies?.whyNotRun(entry, cookies())
      if (reason) heldBack.set(entry, reason)
      else if (!(await playEntry(entry, index, context, options, record))) break
    }
  } finally {
    for (const close of closers) close()
  }
  return {
    file,
    row: options.start?.rows.map(({ label }) => label).join(', ') || undefined,
    entries,
    heldBack,
    cookies: cookies(),
    startedAt,
    durationMs: performance.now() - start,
  }
}

function contextFor(file: HurlFile, options: RunOptions, closers: (() => void)[]): FileContext {
  const { variables: given, cookies = [], fileRoot, jsonPathLists, secrets, noAssert, inspect, services } = options
  const { facilities, start, headersFor, witness } = options
  const mailbox = facilities?.inbox?.open(file, options.session)
  closers.push(() => mailbox?.close())
  const inbox: [string, Value][] = mailbox?.url ? [['inbox', mailbox.url]] : []
  const variables = new Map([...inbox, ...given, ...(start?.variables ?? [])])
  const jar = cookies ? new CookieJar() : undefined
  for (const cookie of [...(cookies || []), ...(start?.cookies ?? [])]) jar?.add(cookie)
  const resolveFile = (name: string): string => {
    const path = resolve(fileRoot, name)
    if (isInside(fileRoot, path)) return path
    const hint = 'widen the folder with --file-root'
    throw new Failure({ code: 'file-access', message: `${name} is outside the folder ${displayPath(fileRoot)}`, hint })
  }
  const client = new HttpClient()
  closers.push(() => client.close())
  const grpc = lazy(async () => {
    const rpcClient = new (await import('../wire/grpc/client.ts')).GrpcClient(
      async () => (await services?.rpcMethods()) ?? new Map(),
    )
    closers.push(() => rpcClient.close())
    return rpcClient
  })
  const plaintexts = facilities?.guards.areNone === false ? new Map() : undefined
  const scope = { variables, resolveFile, jsonPathLists, keyring: facilities?.vault.keyring, plaintexts }
  return {
    browser: { client, jar, grpc },
    scope,
    variables,
    secrets,
    noAssert,
    inspect,
    services,
    facilities,
    mailbox,
    headersFor,
    witness,
  }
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
    if (options.settings.signal?.aborted) return false
    let result = emptyResult(entry, index, options.settings)
    const settings = collecting(result.errors, () =>
      applyOptions(options.settings, entry.request.options, context.scope, context.variables),
    )
    if (settings?.skip || settings?.repeat === 0) return true
    if (settings) {
      const stopReporting = reportWaiting(entry, settings, options.onWaiting)
      result = await tryUntilPassed(entry, index, settings, context, options, record).finally(stopReporting)
    }
    record(result)
    const afterwards = whatFollows(result, options)
    if (afterwards !== 'repeat') return afterwards === 'next-entry'
    if (round === (settings?.repeat ?? round)) return true
  }
}

/** In a flow a failure ends the entry's repeats, which might otherwise go on for ever. */
function whatFollows(result: EntryResult, options: RunOptions): 'repeat' | 'next-entry' | 'stop' {
  if (problemsOf(result).length === 0) return 'repeat'
  if (!options.continuesAfter?.(result)) return 'stop'
  return options.dependencies ? 'next-entry' : 'repeat'
}

function obeyCookieCommands({ comments }: Entry, jar: CookieJar | undefined): void {
  for (const comment of comments) {
    if (/^\s*@cookie_storage_clear/.test(comment)) jar?.clear()
    const cookie = parseNetscapeCookie(/^\s*@cookie_storage_set:(.*)/.exec(comment)?.[1] ?? '')
    if (cookie) jar?.add(cookie)
  }
}
