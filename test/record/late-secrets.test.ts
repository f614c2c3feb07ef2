import { join } from 'node:path'
import { expect, test } from 'vitest'
import { eventually, read, scratch, start } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { allIn, inOrder, offline } from './support.ts'

const TICKET = 'plain-looking-ticket'

test('a value that later proves secret leaves the disk at once, and does not come back after a kill', async () => {
  const dir = scratch()
  const real = await service(({ url }) => (url === '/ticket' ? { ticket: TICKET } : {}))
  const recorder = await start(dir, ['record', 'shop', '--target', real.url])
  await send(`${recorder.http}/ticket`)
  expect(allIn(join(dir, '.bothways/recording'))).toContain(TICKET)
  await eventually(() => expect(read(dir, 'contracts/shop/mocks.yaml')).toContain(TICKET))

  await send(`${recorder.http}/account`, { headers: { Authorization: `Bearer ${TICKET}` } })
  await recorder.stop('SIGKILL')
  expect(allIn(dir)).not.toContain(TICKET)

  const ask = await offline(dir)
  expect((await ask('/ticket')).json).toEqual({ ticket: 'redacted-token' })
  expect(allIn(dir)).not.toContain(TICKET)
})

test('exchanges that were redacted again are recovered in the order in which they happened', async () => {
  const dir = scratch()
  const tickets = [TICKET, 'second', 'third']
  const waiting = [...tickets]
  const real = await service(({ url }) => (url === '/ticket' ? { ticket: waiting.shift() } : {}))
  const recorder = await start(dir, ['record', 'shop', '--target', real.url])
  for (const _ of tickets) await send(`${recorder.http}/ticket`)
  await send(`${recorder.http}/account`, { headers: { Authorization: `Bearer ${TICKET}` } })
  await recorder.stop('SIGKILL')
  expect(allIn(dir)).not.toContain(TICKET)

  const answers = await inOrder(await offline(dir), '/ticket', '/ticket', '/ticket')
  expect(answers.map(({ json }) => json.ticket)).toEqual(['redacted-token', 'second', 'third'])
})
