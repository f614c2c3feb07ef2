import { misplacedDocuments } from '../contract/misplaced.ts'
import { type Loaded, loadWorkspace, type Workspace, WorkspaceLoader } from '../contract/workspace.ts'
import { EXIT, isError } from '../core/diagnostic.ts'
import { startStack } from '../hub/stack.ts'
import { announceHub } from '../project/hubs.ts'
import { watchProject } from '../server/reload.ts'
import { Site } from '../server/site.ts'
import { addressLines, describeSite, examples } from './banner.ts'
import type { Command } from './command.ts'
import { LISTENING_FLAGS, MOCKING_FLAGS, readyJson, stackOptionsFrom, stopSignal } from './listening.ts'
import { log, logProblems, palettes, print, printJson } from './output.ts'
import { openProject, PROJECT_FLAGS } from './project.ts'
import { failureKindsFrom, logTraffic, Tally } from './traffic-log.ts'

const MOST_MOCK_WARNINGS = 10

export const command: Command = {
  usage: '[options]',
  flags: {
    ...PROJECT_FLAGS,
    ...LISTENING_FLAGS,
    ...MOCKING_FLAGS,
    'no-watch': { help: 'Do not reload when files change' },
  },
  examples: ['bothways serve', 'bothways serve --port 0 --json', 'bothways serve --validate strict --https'],
  async run(args) {
    args.expectPositionals(0, 'to serve another folder, use --dir')
    const stopping = stopSignal()
    const [options, failOn] = [stackOptionsFrom(args), failureKindsFrom(args)]
    const project = await openProject(args)
    const loader = new WorkspaceLoader(project.root)
    const workspace = await loadWorkspace(loader)
    const { engine, server, warnings } = await startStack(workspace, { ...options, persists: true })
    warnings.push(...misplacedDocuments(workspace))
    const tally = new Tally(engine)
    logTraffic(engine, args)
    const reload = ({ workspace: next, problems }: Loaded): void => {
      engine.site = new Site(next)
      logProblems([...problems, ...engine.site.warnings()])
      log(
        problems.length > 0
          ? 'Still serving the last good version of what is wrong above.'
          : `Reloaded: ${describeSite(engine.site)}.`,
      )
      const portless = engine.site.services.filter(
        ({ name, port }) => port !== undefined && !server.servicesWithPorts.includes(name),
      )
      for (const { name } of portless) log(`Restart to open the port of ${name}.`)
      if (problems.length === 0 && options.validate !== 'off') void warnOfBrokenMocks(next)
    }
    const stopWatching = args.has('no-watch') ? undefined : await watchProject(project, loader, reload)
    const withdraw = announceHub(project, server.addresses.hub ?? '')
    if (args.has('json')) printJson(readyJson(server))
    else {
      const tries = examples(server)
      const advice =
        workspace.mocks.length + workspace.contracts.length === 0
          ? ['', 'There is nothing to serve yet: "bothways init" writes an example.']
          : []
      print(
        [
          palettes.out.bold(`Serving ${describeSite(engine.site)}`),
          ...addressLines(server),
          ...(tries.length > 0 ? ['', 'Try:', ...tries] : advice),
          '',
        ].join('\n'),
      )
    }
    logProblems(warnings)
    if (options.validate !== 'off') await warnOfBrokenMocks(workspace)
    await stopping
    withdraw()
    await stopWatching?.()
    server.stop()
    const failed = failOn.filter((kind) => tally.has(kind))
    if (failed.length > 0)
      logProblems([...tally.problems, ...(failed.includes('unused') ? [tally.unusedProblem()] : [])])
    log(tally.summary())
    return failed.length > 0 ? EXIT.failed : EXIT.passed
  },
}

/** Done once the server is up, since compiling the schemas takes a moment. */
async function warnOfBrokenMocks(workspace: Workspace): Promise<void> {
  if (!workspace.contracts.some(({ openapi }) => openapi)) return
  const problems = (await import('../contract/check-mock.ts')).checkMocksOf(workspace).filter(isError)
  logProblems(problems.slice(0, MOST_MOCK_WARNINGS).map((problem) => ({ ...problem, severity: 'warning' })))
  if (problems.length > MOST_MOCK_WARNINGS) log(`"bothways lint" lists ${problems.length - MOST_MOCK_WARNINGS} more.`)
}
