// The recorder, beside a plain node:http relay.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { itemRequests } from './items.mjs'
import { loader, rates } from './load.mjs'
import { bare, bothways, CLIENT_CORE, folder, start, timed } from './processes.mjs'
import { megabytes, share } from './rows.mjs'

const record = (cwd, target) => start(bothways('record', 'shop', '--target', target, '--port', '0', '--json'), { cwd })

export async function* measure() {
  const [service, dir, requests] = [await start(bare('service'), { core: CLIENT_CORE }), folder(), itemRequests(100)]
  const [recorder, relay] = [await record(dir, service.http), await start(bare('relay', service.http))]
  yield share(
    'Recording, 100 requests over and over',
    ...(await rates([recorder.http, requests], [relay.http, requests])),
    50,
  )
  assert.equal((await recorder.stop()).code, 0)
  assert.match(readFileSync(join(dir, 'contracts/shop/mocks.yaml'), 'utf8'), /item 99/)
  await timed(bothways('verify'), { cwd: dir })

  // Each of these is redacted, spooled and inferred from, and the contract is rewritten as it grows.
  const [fresh, many] = [await record(folder(), service.http), itemRequests(100_000)]
  const [ours, theirs] = [await loader(fresh.http, many)(20), await loader(relay.http, many)(5)]
  yield share('Recording, every request a new one', ours.rate, theirs.rate, 50)
  fresh.child.kill('SIGKILL')

  const passer = await record(folder(), service.http)
  const curl = ['curl', '-so', '/dev/null', '-w', '%{size_download}', `${passer.http}/megabytes/1000`]
  assert.equal((await timed(curl, { core: CLIENT_CORE })).stdout, '1000000000')
  yield megabytes('Recording, a body of 1 GB', passer.peak(), 200)
  for (const server of [passer, relay, service]) await server.stop()
}
