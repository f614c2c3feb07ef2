import { EXIT, firstDiagnosticOf, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { sleep } from '../../core/duration.ts'
import { writeFile } from '../../core/fs/files.ts'
import type { RunDetails } from '../../hub/api/runs.ts'
import { describeProblem, describeRun } from '../../hub/runs/describe.ts'
import { type CaseResult, isActive, type Run } from '../../hub/runs/records.ts'
import { Project } from '../../project/project.ts'
import { announcedHubs } from '../../project/state/hubs.ts'
import { defineCommand } from '../command.ts'
import { PROJECT_FLAGS } from '../flags/project.ts'
import { IP_FLAG, SELECTION_FLAGS } from '../flags/suite.ts'
import { HUB_CLIENT_FLAGS, type HubClient, hubClient, hubUrlFrom } from '../hub-client.ts'
import { logWaiting, palettes, print, printJson } from '../output/output.ts'

const MOST_PAUSE_MS = 2000
/** A hub may be restarted while a pipeline waits. */
const MOST_SILENCE_MS = 60_000
const QUEUED = 'the run is queued behind others, or no worker is up'

export const command = defineCommand({
  usage: '[service] --hub <url> [options]',
  flags: {
    ...HUB_CLIENT_FLAGS,
    hub: { value: 'url', help: 'The hub (default: BOTHWAYS_HUB, or the one that serves this project)' },
    against: {
      value: 'mock|url|environment',
      help: "What answers the cases, by the hub's bothways.yaml (default: mock)",
    },
    ...SELECTION_FLAGS,
    ip: IP_FLAG,
    task: { value: 'verify|drift|discovery', help: 'What to do (default: verify)' },
    timeout: { value: 'duration', help: 'End the run after this long' },
    'no-wait': { help: "Print the run's id, and leave it running" },
    'report-junit': { value: 'file', help: 'Write a JUnit report' },
    ...PROJECT_FLAGS,
  },
  examples: [
    'bothways trigger --hub https://hub.example.com --against staging --tag smoke',
    'bothways trigger payments --against production --ip 10.0.0.7',
  ],
  async run(args) {
    args.expectPositionals(1)
    const url = hubUrlFrom(args) ?? announcedHubs(Project.open(args.text('dir')))[0]
    if (!url)
      throw usageError(
        'there is no hub to start the run on',
        'name one with --hub, or run the cases here with "bothways verify"',
      )
    const hub = hubClient(args, url)
    const named = (['against', 'case', 'ip', 'task', 'timeout'] as const).map((flag) => [flag, args.text(flag)])
    const started = await hub<Run>('POST', '/runs', {
      service: args.positionals[0],
      tag: args.list('tag').join() || undefined,
      ...Object.fromEntries(named),
    })
    const isQuiet = args.has('json')
    if (!isQuiet && args.has('no-wait')) print(started.id)
    else if (!isQuiet) print(`${palettes.out.bold(printable(describeRun(started)))}: ${url}/runs/${started.id}`)
    const run = args.has('no-wait') ? started : await follow(hub, started.id, isQuiet)
    const report = args.text('report-junit')
    if (report !== undefined && !isActive(run)) writeFile(report, await hub<string>('GET', `/runs/${run.id}/junit.xml`))
    const exitCode = exitCodeOf(run)
    if (isQuiet) printJson({ success: exitCode === EXIT.passed, ...run })
    else if (!isActive(run)) print(summaryOf(run))
    return exitCode
  },
})

function exitCodeOf(run: Run): number {
  if (isActive(run) || run.status === 'passed') return EXIT.passed
  return run.status === 'failed' || run.status === 'timeout' ? EXIT.failed : EXIT.runtime
}

/** Asks after a run, ever less often, until it has ended. */
async function follow(hub: HubClient, id: string, isQuiet: boolean): Promise<Run> {
  const shown = new Set<string>()
  let heardAt = Date.now()
  for (let pause = 50; ; pause = Math.min(1.5 * pause, MOST_PAUSE_MS)) {
    const run = await hub<RunDetails>('GET', `/runs/${id}`).catch((error: unknown) => {
      const { code } = firstDiagnosticOf(error)
      if (!/^(unreachable|connection|unavailable)$/.test(code) || Date.now() - heardAt > MOST_SILENCE_MS) throw error
      return undefined
    })
    if (run) {
      heardAt = Date.now()
      if (!isQuiet) showNews(run, shown, pause === MOST_PAUSE_MS)
      if (!isActive(run)) return run
    }
    await sleep(pause)
  }
}

/** Shows what is not in `shown` yet, and adds it there. */
function showNews(run: RunDetails, shown: Set<string>, hasWaitedLong: boolean): void {
  const isNew = (text: string): boolean => !shown.has(text) && Boolean(shown.add(text))
  for (const result of run.results ?? []) if (isNew(result.name)) print(linesOf(result))
  for (const { waiting } of run.waiting ?? []) if (isNew(waiting)) logWaiting(waiting)
  if (run.status === 'queued' && hasWaitedLong && isNew(QUEUED)) logWaiting(QUEUED)
}

function linesOf({ name, row, status, reason, entries }: CaseResult): string {
  const { green, red, yellow, dim } = palettes.out
  const mark = {
    passed: green('ok  '),
    failed: red('FAIL'),
    timeout: red('TIME'),
    skipped: yellow('skip'),
    interrupted: red('LOST'),
  }[status]
  const problems = entries.flatMap((entry) => entry.problems).filter(({ severity }) => severity === 'error')
  const unverified = status === 'failed' || status === 'timeout' ? entries.filter((entry) => entry.reason) : []
  const why = reason && problems.length === 0 ? `  ${dim(printable(reason))}` : ''
  return [
    `  ${mark} ${printable(row ? name.replace(/\[row .*/, () => `[${row}]`) : name)}${why}`,
    ...problems.flatMap(describeProblem).map((line) => `       ${printable(line)}`),
    ...unverified.map((entry) => `       ${dim(printable(`${entry.name} was not verified: ${entry.reason}`))}`),
  ].join('\n')
}

function summaryOf({ status, counts: { total: _, ...counts }, problems = [] }: Run): string {
  const figures = Object.entries(counts)
    .filter(([name, count]) => count > 0 || name === 'passed')
    .map(([name, count]) => `${count} ${name}`)
  return [
    ...problems.flatMap(describeProblem).map(printable),
    '',
    `${palettes.out[status === 'passed' ? 'green' : 'red'](`Run ${status}`)}: ${figures.join(', ')}`,
  ].join('\n')
}
