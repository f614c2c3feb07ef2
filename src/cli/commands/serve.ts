import { startProjectStack } from '../../app/project-stack.ts'
import type { Stack } from '../../app/stack.ts'
import { misplacedDocuments } from '../../contract/checks/misplaced.ts'
import { type Loaded, loadWorkspace, type Workspace, WorkspaceLoader } from '../../contract/workspace.ts'
import { EXIT, isError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { describeRun } from '../../hub/runs/describe.ts'
import type { Run } from '../../hub/runs/records.ts'
import { announceHub } from '../../project/state/hubs.ts'
import { watchProject } from '../../server/reload.ts'
import { Site } from '../../server/site.ts'
import { siteWarnings } from '../../server/site-warnings.ts'
import { defineCommand } from '../command.ts'
import { HUB_FLAGS, hubOptionsFrom } from '../flags/hub.ts'
import {
  LISTENING_FLAGS,
  MOCKING_FLAGS,
  readyJson,
  reportBug,
  stackOptionsFrom,
  stopSignal,
} from '../flags/listening.ts'
import { openProject, PROJECT_FLAGS } from '../flags/project.ts'
import { bannerOf, describeSite } from '../output/banner.ts'
import { log, logging, logProblems, logRecord, print, printJson, secrets } from '../output/output.ts'
import { failureKindsFrom, Tally } from '../output/tally.ts'
import { logTraffic } from '../output/traffic-log.ts'

const MOST_MOCK_WARNINGS = 10

export const command = defineCommand({
  usage: '[options]',
  flags: {
    ...PROJECT_FLAGS,
    ...LISTENING_FLAGS,
    ...MOCKING_FLAGS,
    'no-watch': { help: 'Do not reload when files change' },
    ...HUB_FLAGS,
  },
  examples: [
    'bothways serve',
    'bothways serve --port 0 --json',
    'bothways serve --validate strict --https',
    'bothways serve --host 0.0.0.0 --token $TOKEN --redis redis://localhost:6379',
  ],
  async run(args) {
    args.expectPositionals(0, 'to serve another folder, use --dir')
    const stopping = stopSignal()
    const options = { ...stackOptionsFrom(args), ...hubOptionsFrom(args) }
    const failOn = failureKindsFrom(args)
    const project = await openProject(args)
    const loader = new WorkspaceLoader(project.root)
    const workspace = await loadWorkspace(loader)
    let loading = Promise.resolve()
    const reload = (): Promise<void> => {
      loading = loading
        .then(async () => applyReload(stack, await loader.load(), options.validate !== 'off'))
        .catch(reportBug)
      return loading
    }
    const stack = await startProjectStack(workspace, { ...options, reload })
    const { engine, server, hub, warnings } = stack
    const tally = new Tally(engine)
    logTraffic(engine, args)
    hub.bus.on('run', (run) => run.finishedAt && logRun(run))
    const stopWatching = args.has('no-watch') ? undefined : await watchProject(project, loader, reload)
    const withdraw = announceHub(project, server.addresses.hub ?? '')
    if (args.has('json')) printJson(readyJson(server))
    else if (logging.json) logRecord('info', `Serving ${describeSite(engine.site)}`, readyJson(server))
    else print(bannerOf(server))
    logProblems([...warnings, ...misplacedDocuments(workspace)])
    if (options.validate !== 'off') await warnOfBrokenMocks(workspace)
    await stopping
    withdraw()
    await stopWatching?.()
    await stack.close()
    const failed = failOn.filter((kind) => tally.has(kind))
    if (failed.length > 0)
      logProblems([...tally.problems, ...(failed.includes('unused') ? [tally.unusedProblem()] : [])])
    log(tally.summary())
    return failed.length > 0 ? EXIT.failed : EXIT.passed
  },
})

function applyReload({ engine, server, hub }: Stack, { workspace, problems }: Loaded, checksMocks: boolean): void {
  engine.site = new Site(workspace)
  hub.bus.publish('change', { topic: 'files' })
  logProblems([...problems, ...siteWarnings(engine.site)])
  log(
    problems.length > 0
      ? 'Still serving the last good version of what is wrong above.'
      : `Reloaded: ${describeSite(engine.site)}.`,
  )
  const portless = engine.site.services.filter(
    ({ name, port }) => port !== undefined && !server.servicesWithPorts.includes(name),
  )
  for (const { name } of portless) log(`Restart to open the port of ${name}.`)
  if (problems.length === 0 && checksMocks) void warnOfBrokenMocks(workspace)
}

function logRun(run: Run): void {
  const { id, status, counts } = run
  const message = printable(secrets.redact(`The run of ${describeRun(run)} ended: ${status}`))
  if (logging.json) logRecord(status === 'passed' ? 'info' : 'warning', message, { run: id, status, counts })
  else log(`${message} (${id})`)
}

/** Done once the server is up, since compiling the schemas takes a moment. */
async function warnOfBrokenMocks(workspace: Workspace): Promise<void> {
  if (!workspace.contracts.some(({ openapi }) => openapi)) return
  const problems = (await import('../../contract/checks/mock.ts')).checkMocksOf(workspace).filter(isError)
  logProblems(problems.slice(0, MOST_MOCK_WARNINGS).map((problem) => ({ ...problem, severity: 'warning' })))
  if (problems.length > MOST_MOCK_WARNINGS) log(`"bothways lint" lists ${problems.length - MOST_MOCK_WARNINGS} more.`)
}
