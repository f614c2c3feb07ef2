import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { filesBelow, findIn } from './support/disk.ts'
import { runBothways, runFlow, TOMORROW, withBothways, withInstance } from './support/processes.ts'
import { projectsOf } from './support/projects.ts'
import { SERVICES } from './support/services.ts'
import { secretFlagsOf, verify, verifyAgainst } from './support/verdict.ts'

const FEWEST_CALLS = 15

function contractOf({ dir }) {
  const files = filesBelow(join(dir, 'contracts'))
  expect(Object.keys(files), 'the files of the contract').not.toEqual([])
  return files
}

const casesOf = (project) => Object.entries(contractOf(project)).filter(([name]) => name.includes('/cases/'))
const secretsOf = ({ recordings }) => [...new Set(recordings.flatMap(({ secrets }) => secrets))]

async function expectFlowsPass(service, flows, url, clock) {
  for (const flow of flows) {
    const { code, stderr } = await runFlow(service, flow, url, clock)
    if (code !== 0) expect.fail(`the ${flow} flow failed:\n${stderr}`)
  }
}

async function expectPassOffline(service, { dir }, flows) {
  await withBothways(service, { dir, args: ['serve'], clock: TOMORROW }, (url) =>
    expectFlowsPass(service, flows, url, TOMORROW),
  )
}

async function expectVerified(verdict, task) {
  const { code, stderr, passed, causes } = await verdict
  task.meta.figure = `${passed}/${passed + causes.length}`
  expect(causes.length, `failed or not verified:\n${causes.slice(0, 10).join('\n')}\n`).toBe(0)
  expect(passed).toBeGreaterThanOrEqual(FEWEST_CALLS)
  expect(code, stderr).toBe(0)
}

/** What must hold after each recording. */
function checksOf(service, check) {
  check('the client passes through the recorder', ({ latest: { client } }) => {
    expect(client.code, client.stderr).toBe(0)
  })

  check('the summary lists no failure', ({ latest: { recorder } }) => {
    expect(recorder.code, recorder.stderr).toBe(0)
    const [summary] = JSON.parse(recorder.stdout.trim().split('\n').at(-1)).contracts
    const { failures = [], leftOut = [] } = summary.proof ?? {}
    const problems = [...summary.warnings, ...failures, ...leftOut].filter(({ severity }) => severity !== 'notice')
    expect(problems, recorder.stderr).toEqual([])
    expect(summary.exchanges, recorder.stderr).toBeGreaterThanOrEqual(FEWEST_CALLS)
  })

  check('the first client passes offline a day later', (project) => expectPassOffline(service, project, ['first']))

  check('verify passes against the mock', (project, task) => expectVerified(verify(project), task))

  check('verify passes against a fresh instance', (project, task) =>
    withInstance(service, (url) => expectVerified(verifyAgainst(project, service, url), task)),
  )

  check('no secret is in the contract', (project) => {
    expect(findIn(contractOf(project), secretsOf(project))).toEqual([])
  })

  check('no secret is in .bothways', (project) => {
    expect(findIn(project.latest.stateMeanwhile, secretsOf(project)), 'while recording').toEqual([])
    expect(findIn(filesBelow(join(project.dir, '.bothways')), secretsOf(project)), 'afterwards').toEqual([])
  })

  check('no port is in the contract', (project) => {
    const ports = project.recordings.flatMap((recording) => recording.ports)
    const patterns = ports.map((port) => new RegExp(`(?<![\\da-z])${port}(?![\\da-z])`, 'i'))
    expect(findIn(contractOf(project), patterns)).toEqual([])
  })
}

for (const service of SERVICES) {
  // Services run side by side, and the tests of each in turn.
  describe(service.name, { concurrent: true, skip: service.isSkipped }, () => {
    const { oneFlow, twoFlows } = projectsOf(service)
    const checkOf = (stage, project) => (title, body) =>
      test(`${stage}: ${title}`, { concurrent: false }, async ({ task }) => body(await project(), task))

    test('both flows pass against the service itself', { concurrent: false }, async () => {
      await withInstance(service, (url) => expectFlowsPass(service, ['first', 'second'], url))
    })

    checksOf(service, checkOf('one flow', oneFlow))

    const check = checkOf('two flows', twoFlows)
    checksOf(service, check)

    check('the second client passes offline a day later', (project) => expectPassOffline(service, project, ['second']))

    check('both clients pass in turn on one mock', (project) =>
      expectPassOffline(service, project, ['first', 'second']),
    )

    check('the gate says yes to a fresh instance', async ({ dir }, task) => {
      const run = (line, flags = []) => runBothways(dir, [...line.split(' '), ...flags])
      await run('publish --consumer client --app-version 1')
      await run(`deployed ${service.name} --app-version 1 --to live`)
      await withInstance(service, (url) =>
        run(`verify --publish --app-version 1 --against ${url} --allow-writes`, secretFlagsOf(service)),
      )
      const { deployable, pairings } = JSON.parse(
        (await run('can-i-deploy client --app-version 1 --to live --json')).stdout,
      )
      const [{ problems = [], evidence }] = pairings
      task.meta.figure = `${evidence?.fields} fields`
      expect(problems.map(({ entry, message }) => `${entry}: ${message}`)).toEqual([])
      expect(deployable).toBe(true)
    })

    check("the first flow's cases are unchanged", async (project) => {
      const before = casesOf(await oneFlow())
      expect(before).not.toEqual([])
      expect(Object.fromEntries(casesOf(project))).toMatchObject(Object.fromEntries(before))
    })
  })
}
