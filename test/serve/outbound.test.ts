import { connect } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { startStack } from '../../src/app/stack.ts'
import { loadWorkspace, WorkspaceLoader } from '../../src/contract/workspace.ts'
import { eventually, scratch } from '../support/cli.ts'
import { send, service } from '../support/http.ts'

/** Whatever address is asked for, the connection goes to one service of the test's own. */
async function serve() {
  const [stand, dialled] = [await service(() => ({})), []]
  const dir = scratch({
    'mocks/a.json': [
      { request: { path: '/proxy' }, response: { proxy: '{{query "to"}}' } },
      { request: { path: '/callback' }, response: {}, callbacks: [{ url: '{{query "to"}}' }] },
      { request: { path: '/fixed' }, response: { proxy: 'http://written.invalid' } },
    ],
  })
  const { server, engine } = await startStack(await loadWorkspace(new WorkspaceLoader(dir)), {
    port: 0,
    allowHosts: ['*.allowed.invalid'],
    connect(host) {
      dialled.push(host)
      return connect(stand.port, '127.0.0.1')
    },
  })
  onTestFinished(() => server.stop())
  return { ...server.addresses, dialled, stand, journal: engine.sessions.shared.journal }
}

test.each([
  ['a host in the files', () => 'http://written.invalid', {}, true],
  ['an allowed host', () => 'http://a.allowed.invalid', {}, true],
  ['loopback', ({ stand }) => stand.url, {}, true],
  ['another host', () => 'http://other.invalid', {}, false],
  ['a host that only looks allowed', () => 'http://written.invalid@other.invalid', {}, false],
  ['loopback, for a foreign page', ({ stand }) => stand.url, { Origin: 'http://page.invalid' }, false],
  ['the hub', ({ hub }) => hub, {}, false],
  ['the hub by another name', ({ hub }) => hub.replace('127.0.0.1', 'localhost'), {}, false],
])('a request that chooses %s', async (_, target, headers, isAllowed) => {
  const server = await serve()
  const { status } = await send(`${server.http}/proxy?to=${target(server)}`, { headers })
  await send(`${server.http}/callback?to=${target(server)}`, { headers })
  await eventually(() => expect(server.journal.entries).toHaveLength(3))
  expect([status, server.dialled.length, server.journal.entries[2].problem?.code]).toEqual(
    isAllowed ? [200, 2, undefined] : [403, 0, 'host-not-allowed'],
  )
})

test('a mock from the API has no more reach than a request', async () => {
  const { http, hub, dialled } = await serve()
  await send(`${hub}/api/v1/mocks`, {
    json: { request: { path: '/new' }, response: { proxy: 'http://other.invalid' } },
  })
  expect(await send(`${http}/new`)).toMatchObject({ status: 403, text: expect.stringContaining('--allow-host') })
  await send(`${http}/fixed`)
  expect(dialled).toEqual(['written.invalid'])
})
