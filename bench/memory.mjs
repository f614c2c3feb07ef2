// The resident memory of a server with 10,000 mocks, over 5 million requests.
import { itemRequests, mocksYaml } from './items.mjs'
import { check, loader } from './load.mjs'
import { folder, serve } from './processes.mjs'
import { megabytes, times } from './rows.mjs'

export async function* measure() {
  const [server, requests] = [await serve(folder({ 'mocks/a.yaml': mocksYaml(10_000) })), itemRequests(10_000)]
  const [load, samples] = [loader(server.http, requests), []]
  for (let count = 0; count < 5e6; samples.push({ count, memory: server.memory() })) count += (await load(2)).count
  await check(server.http, requests)
  const highest = (from, to) =>
    Math.max(...samples.filter(({ count }) => count > from && count <= to).map(({ memory }) => memory))
  yield megabytes('Memory, 10,000 mocks: the peak since the start', server.peak(), 200)
  yield times('Memory in the fifth million requests, beside the first', highest(4e6, 6e6), highest(0, 1e6), 1.1, 'MB')
  await server.stop()
}
