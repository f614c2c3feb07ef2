import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join, resolve } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import { filesBelow, findIn } from './support/disk.ts'
import { runBothways, runFlow, TOMORROW, withBothways, withInstance } from './support/processes.ts'
import { record } from './support/recording.ts'

const { CI, FIELD_KEEP } = process.env
const PROJECTS = FIELD_KEEP ? resolve(FIELD_KEEP) : mkdtempSync(join(tmpdir(), 'bothways-field-'))
const FEWEST_CALLS = 15

afterAll(() => FIELD_KEEP || rmSync(PROJECTS, { recursive: true, force: true }))

function once(make) {
  let promise: Promise<unknown> | undefined
  return () => (promise ??= make())
}

/**
 * A service has two projects: one with its first flow, and a copy of that into which the second is recorded. Each is made
 * when a test first asks for it, so any test can run alone.
 */
function projectsOf(service) {
  async function recordInto(name, flow, earlier) {
    const dir = join(PROJECTS, service.name, name)
    rmSync(dir, { recursive: true, force: true })
    mkdirSync(dir, { recursive: true })
    if (earlier) cpSync(earlier.dir, dir, { recursive: true })
    const latest = await record(service, flow, dir)
    return { dir, latest, recordings: [...(earlier?.recordings ?? []), latest] }
  }
  const oneFlow = once(() => recordInto('one-flow', 'first'))
  const twoFlows = once(async () => recordInto('two-flows', 'second', await oneFlow()))
  return { oneFlow, twoFlows }
}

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

/** This is no recorded entry: `verify` adds it to compare a gRPC server's own schema, which etcd does not give out. */
const lacksReflection = ({ id, status, reason }) =>
  id.endsWith(':schema') && status === 'skipped' && reason === 'the server offers no reflection'

async function expectVerified({ dir }, task, flags = []) {
  const { code, stdout, stderr } = await runBothways(dir, ['verify', '--json', ...flags])
  if (!stdout.includes('"contracts":')) expect.fail(`verify ran nothing:\n${stderr}`)
  const { passed, contracts } = JSON.parse(stdout)
  const entries = contracts.flatMap((contract) => contract.entries)
  const others = entries.filter((entry) => entry.status !== 'passed' && !lacksReflection(entry))
  task.meta.figure = `${passed}/${passed + others.length}`
  const causes = others.map(
    ({ id, name, reason, problems }) => `${id} ${name}: ${reason ?? problems.map(({ message }) => message).join('; ')}`,
  )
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

  check('verify passes against the mock', expectVerified)

  check('verify passes against a fresh instance', async (project, task) => {
    const secrets = Object.entries(service.secrets).flatMap(([name, value]) => ['--secret', `${name}=${value}`])
    await withInstance(service, (url) =>
      expectVerified(project, task, ['--against', url, '--allow-writes', ...secrets]),
    )
  })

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

for (const file of readdirSync(join(import.meta.dirname, 'services'))) {
  const service = { name: basename(file, '.mjs'), ...(await import(join(import.meta.dirname, 'services', file))) }

  // Services run side by side, and the tests of each in turn.
  describe(service.name, { concurrent: true, skip: !CI && Boolean(service.isMissing?.()) }, () => {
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
      const secrets = Object.entries(service.secrets).flatMap(([name, value]) => ['--secret', `${name}=${value}`])
      const run = (line, flags = []) => runBothways(dir, [...line.split(' '), ...flags])
      await run('publish --consumer client --app-version 1')
      await run(`deployed ${service.name} --app-version 1 --to live`)
      await withInstance(service, (url) =>
        run(`verify --publish --app-version 1 --against ${url} --allow-writes`, secrets),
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
