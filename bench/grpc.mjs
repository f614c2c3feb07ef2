// Unary gRPC mocks, beside a bare grpc-js server. wrk has no HTTP/2, so this process makes the calls.
import assert from 'node:assert/strict'
import { connect } from 'node:http2'
import { join } from 'node:path'
import { range } from './items.mjs'
import { SECONDS } from './load.mjs'
import { bare, folder, medians, serve, start } from './processes.mjs'
import { share } from './rows.mjs'

const PROTO = `syntax = "proto3";
package bench;
service Items { rpc Get(Key) returns (Item); }
message Key { string id = 1; }
message Item { string name = 1; }`
const HEADERS = { ':method': 'POST', ':path': '/bench.Items/Get', 'content-type': 'application/grpc', te: 'trailers' }

/** A message whose only field is this short text. */
const frameOf = (text) =>
  Buffer.concat([Buffer.from([0, 0, 0, 0, text.length + 2, 10, text.length]), Buffer.from(text)])
const CALLS = range(1000).map((id) => [frameOf(String(id)), frameOf(`item ${id}`)])

async function rateOf(address) {
  const [session, begun] = [connect(`http://${address}`), performance.now()]
  let count = 0
  const call = ([request, due]) =>
    new Promise((resolve, reject) => {
      let isRight = false
      session
        .request(HEADERS)
        .on('data', (data) => {
          isRight = due.equals(data)
        })
        .on('close', () => resolve(isRight))
        .on('error', reject)
        .end(request)
    })
  const caller = async () => {
    while (performance.now() - begun < SECONDS * 1000)
      assert.ok(await call(CALLS[count++ % CALLS.length]), 'a wrong answer')
  }
  await Promise.all(range(32).map(caller))
  session.close()
  return count / ((performance.now() - begun) / 1000)
}

export async function* measure() {
  const mocks = range(1000).map((id) => ({
    request: { grpc: 'bench.Items/Get', json: { id: String(id) } },
    response: { json: { name: `item ${id}` } },
  }))
  const dir = folder({ 'mocks/a.proto': PROTO, 'mocks/a.json': mocks })
  const servers = [await serve(dir), await start(bare('grpc', join(dir, 'mocks/a.proto')))]
  const measurements = servers.map((server) => () => rateOf(server.grpc))
  await medians(3, ...measurements)
  yield share('Unary gRPC among 1,000', ...(await medians(9, ...measurements)), 60)
  for (const server of servers) await server.stop()
}
