// Time and peak memory of whole commands, at a usual size and at ten times that.
import assert from 'node:assert/strict'
import { appendFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { buildSync } from 'esbuild'
import { hurlFile, itemOf, mocksYaml, openApi, range } from './items.mjs'
import { bare, bothways, CLIENT_CORE, folder, ROOT, start, timed } from './processes.mjs'
import { tenfold } from './rows.mjs'

const watched = (...args) => bothways(...args).toSpliced(1, 0, '-r', join(ROOT, 'bench/bare/peak.cjs'))
const peakIn = (stderr) => Number(/VmHWM:\s+(\d+)/.exec(stderr)[1]) * 1024e-6

async function cost(cwd, line, check = () => undefined) {
  const { ms, stdout, stderr } = await timed(watched(...line.split(' ')), { cwd })
  check(stdout)
  return { ms, megabytes: peakIn(stderr) }
}

const hasMocks = (count) => (stdout) => assert.equal(JSON.parse(stdout).mocks, count)

const harOf = (count) => ({
  log: {
    entries: range(count).map((id) => ({
      request: { method: 'GET', url: `http://shop.test/${['items', 'users', 'orders'][id % 3]}/${id}`, headers: [] },
      response: {
        status: 200,
        headers: [],
        content: { mimeType: 'application/json', text: JSON.stringify(itemOf(id)) },
      },
    })),
  },
})

async function recording(count, service) {
  const [cwd, begun] = [folder(), performance.now()]
  const recorder = await start(watched('record', 'shop', '--target', service, '--port', '0', '--json'), { cwd })
  await timed(['curl', '-s', `${recorder.http}/items/[1-${count}]`], { core: CLIENT_CORE })
  const { stderr } = await recorder.stop()
  const ms = performance.now() - begun
  assert.equal(readFileSync(join(cwd, 'contracts/shop/mocks.yaml'), 'utf8').match(/name: item /g).length, count)
  return { ms, megabytes: peakIn(stderr) }
}

async function profiling(count) {
  const cwd = folder()
  const outfile = join(cwd, 'market.mjs')
  buildSync({
    entryPoints: [join(ROOT, 'test/coverage/market.ts')],
    bundle: true,
    format: 'esm',
    platform: 'node',
    outfile,
  })
  const lines = []
  for (const { line } of (await import(pathToFileURL(outfile))).trafficOf(count))
    if (lines.push(`${line}\n`) === 10_000) appendFileSync(join(cwd, 'log'), lines.splice(0).join(''))
  return cost(cwd, 'import log log --service s --json', (stdout) => {
    const { exchanges, operations } = JSON.parse(stdout)
    assert.deepEqual([exchanges, operations], [count, 40])
  })
}

const WORKS = {
  mocks: ['Loading mocks in YAML', 2000, (count) => cost(folder({ 'mocks/a.yaml': mocksYaml(count) }), 'lint')],
  openapi: [
    'Loading OpenAPI schemas',
    200,
    (count) => cost(folder({ 'contracts/a/openapi.json': openApi(count) }), 'lint'),
  ],
  recording: ['Recording different exchanges', 1000, recording],
  inference: [
    'Inferring a contract from HAR entries',
    1000,
    (count) => cost(folder({ 'a.har': harOf(count) }), 'import har a.har --service shop --json', hasMocks(count)),
  ],
  reports: [
    'Running entries, with all four reports',
    1000,
    (count, service) =>
      cost(
        folder({ 'a.hurl': hurlFile(service, count) }),
        'run --test a.hurl --report-junit j --report-tap t --report-json n --report-html h',
      ),
  ],
  profile: ['Profiling logged exchanges', 100_000, profiling],
}

export async function* measure(only) {
  const service = await start(bare('service'), { core: CLIENT_CORE })
  for (const [key, [name, count, work]] of Object.entries(WORKS)) {
    if (only && only !== key) continue
    yield tenfold(
      `${name}: ${(10 * count).toLocaleString('en')} beside a tenth`,
      await work(count, service.http),
      await work(10 * count, service.http),
    )
  }
  await service.stop()
}
