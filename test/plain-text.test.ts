import { expect, test } from 'vitest'
import { bothways, eventually, scratch, start } from './support/cli.ts'
import { send } from './support/http.ts'

test("a file's name cannot colour the terminal or forge a line", async () => {
  const name = 'a\x1b[31m\nb.hurl'
  const { stderr } = await bothways(scratch({ [name]: 'GET' }), ['run', name])
  expect(stderr).toContain('--> a\\x1b[31m\\nb.hurl:1')
})

test('text from a request cannot turn a log line round, or add a field to an event', async () => {
  const mock = { request: { path: '/events' }, response: { sse: [{ id: '{{query "id"}}', data: 'a' }] } }
  const { http, output } = await start(scratch({ 'mocks/a.json': mock }), ['serve'])
  expect((await send(`${http}/events?id=1%0A2`)).text).toBe('id: 1 2\ndata: a\n\n')
  await send(`${http}/missing`, { headers: { 'X-Bothways-Session': Buffer.from('a\u202eb').toString('latin1') } })
  await eventually(() => expect(output.stderr).toContain('[a\\u202eb]'))
})
