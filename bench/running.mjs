// "bothways run", beside one curl process that fetches the same URLs.
import assert from 'node:assert/strict'
import { hurlFile, itemOf, range } from './items.mjs'
import { bare, bothways, CLIENT_CORE, folder, medians, start, timed } from './processes.mjs'
import { times } from './rows.mjs'

export async function* measure() {
  const service = await start(bare('service'), { core: CLIENT_CORE })
  const cwd = folder({ 'a.hurl': hurlFile(service.http, 1000) })
  const run = (command) => async () => {
    const { ms, stdout } = await timed(command, { cwd })
    assert.ok(stdout.endsWith(JSON.stringify(itemOf(999))))
    return ms
  }
  const commands = [
    bothways('run', 'a.hurl'),
    ['curl', '-s', ...range(1000).map((id) => `${service.http}/items/${id}`)],
  ]
  await medians(5, run(commands[1]))
  yield times('run: 1,000 entries, three asserts each', ...(await medians(21, ...commands.map(run))), 4)
  await service.stop()
}
