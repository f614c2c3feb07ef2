// The same mocks in WireMock and mountebank, if their npm packages are installed here or in the folder BENCH_PEERS.
import assert from 'node:assert/strict'
import { existsSync, readdirSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { freePort } from '../scripts/free-port.mjs'
import { loader, rates } from './load.mjs'
import { folder, launch, ROOT, serve } from './processes.mjs'
import { share } from './rows.mjs'
import { WORKS } from './serving.mjs'

const MODULES = resolve(process.env.BENCH_PEERS ?? ROOT, 'node_modules')

const PEERS = {
  wiremock: {
    // Java compiles as it goes.
    warmSeconds: 45,
    async start(requests, port) {
      const mappings = requests.map(({ path, body, answer }) => ({
        request: {
          method: body ? 'POST' : 'GET',
          urlPath: path,
          bodyPatterns: body && [{ equalToJson: { customer: body.customer }, ignoreExtraElements: true }],
        },
        response: { headers: { 'Content-Type': 'application/json' }, jsonBody: answer },
      }))
      const build = join(MODULES, 'wiremock/build')
      const flags = [
        '--bind-address',
        '127.0.0.1',
        '--port',
        port,
        '--max-request-journal-entries',
        '1000',
        '--disable-request-logging',
      ]
      const jar = join(
        build,
        readdirSync(build).find((name) => name.endsWith('.jar')),
      )
      return launch(['java', '-jar', jar, ...flags], { cwd: folder({ 'mappings/a.json': { mappings } }) })
    },
  },
  mountebank: {
    warmSeconds: 3,
    async start(requests, port) {
      const stubs = requests.map(({ path, body, answer }) => ({
        predicates: [{ equals: { method: body ? 'POST' : 'GET', path, body: body && { customer: body.customer } } }],
        responses: [
          { is: { headers: { 'Content-Type': 'application/json', Connection: 'keep-alive' }, body: answer } },
        ],
      }))
      const cwd = folder({
        'a.json': { imposters: [{ protocol: 'http', host: '127.0.0.1', port: Number(port), stubs }] },
      })
      const flags = [
        '--host',
        '127.0.0.1',
        '--port',
        await freePort(),
        '--configfile',
        'a.json',
        '--noParse',
        '--nologfile',
        '--loglevel',
        'error',
      ]
      return launch([process.execPath, join(MODULES, 'mountebank/bin/mb'), ...flags], { cwd })
    },
  },
}

export async function* measure(only) {
  for (const [peer, { warmSeconds, start }] of Object.entries(PEERS).filter(([name]) => (only ?? name) === name)) {
    if (!existsSync(join(MODULES, peer))) {
      console.error(`${peer} is not installed in ${MODULES}, and is left out.`)
      continue
    }
    for (const { name, files, requests } of [WORKS.one, WORKS.thousand, WORKS.body]) {
      const port = await freePort()
      const [theirs, ours, url] = [await start(requests, port), await serve(folder(files)), `http://127.0.0.1:${port}`]
      while (!(await fetch(url).catch(() => false)))
        assert.equal(await sleep(200, theirs.child.exitCode), null, `${peer} ended`)
      await loader(url, requests)(warmSeconds)
      yield share(`${name}, beside ${peer}`, ...(await rates([ours.http, requests], [url, requests])), 100)
      await Promise.all([theirs.stop(), ours.stop()])
    }
  }
}
