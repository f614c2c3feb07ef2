import { probe, type ServiceUses, type TestRun } from '../../app/probe/probe.ts'
import type { StackOptions } from '../../app/stack.ts'
import type { Workspace } from '../../contract/workspace.ts'
import { EXIT, Failure } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { formatDuration } from '../../core/duration.ts'
import { displayPath, writeFiles } from '../../core/fs/files.ts'
import { plural } from '../../core/text/words.ts'
import { describeRequest } from '../../mock/matching/miss.ts'
import type { Alteration } from '../../server/engine/handling.ts'
import { exitCodeOf } from '../child.ts'
import { startMockRun } from '../mock-run.ts'
import { log, logProblems, palettes, print, printJson } from '../output/output.ts'
import { withProgress } from '../output/progress-line.ts'
import { runQuietly } from '../quiet-child.ts'

export interface Probing {
  command: readonly string[]
  workspace: Workspace
  options: StackOptions
  failsOnUnused: boolean
  /** For each run. Without it, the first runs show how long one may take. */
  timeoutMs: number | undefined
  json: boolean
}

const FIRST_TIMEOUT_MS = 30 * 60_000
/** A later run may take this many times as long as the slowest that passed, and a little more. */
const PATIENCE = { times: 3, plusMs: 10_000 }

const CAVEAT =
  'This is only as good as the tests: a field that your code reads, and that no test would miss, is listed as unused.'

/** Runs the consumer's tests, each time against mocks of their own. */
class TestRunner {
  runs = 0
  timeouts = 0
  readonly #probing: Probing
  readonly #signal: AbortSignal
  #slowestMs: number | undefined

  constructor(probing: Probing, signal: AbortSignal) {
    this.#probing = probing
    this.#signal = signal
  }

  async run(alter: Alteration): Promise<TestRun> {
    const { command, workspace, options, failsOnUnused } = this.#probing
    // With one seed, every run gets the same made-up data.
    const mocks = await startMockRun(workspace, { ...options, seed: options.seed ?? 'probe', alter })
    if (this.runs++ === 0) logProblems(mocks.warnings)
    let proxied: string | undefined
    mocks.engine.journal.listeners.add(({ outcome, request }) => {
      if (outcome === 'proxied') proxied ??= describeRequest(request)
    })
    const limit = { ms: this.#allowedMs(), signal: this.#signal }
    const start = performance.now()
    const { exitCode, lastLines: details } = await runQuietly(command, mocks.environment, limit).finally(mocks.close)
    this.#signal.throwIfAborted()
    if (exitCode === undefined) {
      this.timeouts++
      const message = `they had not ended after ${formatDuration(limit.ms)}, which --probe-timeout sets`
      return { proxied, failure: { message, details } }
    }
    const [problem] = mocks.problems(failsOnUnused)
    if (problem) return { proxied, failure: problem }
    if (exitCode !== 0) return { proxied, failure: { message: `the command exited with ${exitCode}`, details } }
    this.#slowestMs = Math.max(this.#slowestMs ?? 0, performance.now() - start)
    return { proxied }
  }

  #allowedMs(): number {
    if (this.#probing.timeoutMs !== undefined) return this.#probing.timeoutMs
    return this.#slowestMs === undefined ? FIRST_TIMEOUT_MS : PATIENCE.times * this.#slowestMs + PATIENCE.plusMs
  }
}

/** `exec --probe`. The files are written only once the last run has confirmed them. */
export async function runProbe(probing: Probing): Promise<number> {
  const runner = new TestRunner(probing, interruption())
  log('bothways: probing. The tests run many times, and their output is not shown.')
  const services = await withProgress((show) =>
    probe(probing.workspace, {
      runTests: (alter) => runner.run(alter),
      onProgress: (text) => show(`run ${runner.runs + 1}: ${text}`),
    }),
  )
  writeFiles(services.map(({ file, text }) => [file, text]))
  const { runs, timeouts } = runner
  if (probing.json) printJson({ success: true, runs, timeouts, services: services.map(serviceToJson) })
  else print(services.map(describeUses).join('\n'))
  const cut = timeouts > 0 ? ` ${timeouts} took too long, and counted as failed.` : ''
  log(`bothways: the tests ran ${runs} times.${cut} ${CAVEAT}`)
  return EXIT.passed
}

function interruption(): AbortSignal {
  const controller = new AbortController()
  const problem = { code: 'stopped', message: 'the probe was stopped, and wrote nothing' }
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
    process.on(signal, () => controller.abort(new Failure(problem, exitCodeOf(null, signal))))
  return controller.signal
}

const serviceToJson = ({ service, file, counts, uses }: ServiceUses): object => ({
  name: service,
  file: displayPath(file),
  ...counts,
  operations: Object.fromEntries(uses),
})

function describeUses({ file, uses, counts }: ServiceUses): string {
  const { bold, dim } = palettes.out
  const untried = counts.untried > 0 ? `, ${counts.untried} not tried` : ''
  const lines = Array.from(
    uses,
    ([operation, { used }]) =>
      `  ${printable(operation)}  ${used.length > 0 ? printable(used.join(', ')) : dim('no field was missed')}`,
  )
  const heading = `${bold(displayPath(file))}: ${plural(counts.used, 'field')} used, ${counts.unused} unused${untried}`
  return [heading, ...lines].join('\n')
}
