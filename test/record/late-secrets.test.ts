import { join } from 'node:path'
import { expect, test } from 'vitest'
import { eventually, read, scratch, start } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { allIn, offline } from './support.ts'

const TICKET = 'plain-looking-ticket'

test('a value that later proves secret leaves the spool, and does not come back after a kill', async () => {
  const dir = scratch()
  const real = await service(({ url }) => (url === '/ticket' ? { ticket: TICKET } : {}))
  const recorder = await start(dir, ['record', 'shop', '--target', real.url])
  await send(`${recorder.http}/ticket`)
  await eventually(() => expect(allIn(join(dir, '.bothways/recording'))).toContain(TICKET))

  await send(`${recorder.http}/account`, { headers: { Authorization: `Bearer ${TICKET}` } })
  await eventually(() => expect(read(dir, 'contracts/shop/mocks.yaml')).toContain('/account'))
  await recorder.stop('SIGKILL')
  expect(allIn(join(dir, '.bothways/recording'))).not.toContain(TICKET)

  const ask = await offline(dir)
  expect((await ask('/ticket')).json).toEqual({ ticket: 'redacted-token' })
  expect(allIn(dir)).not.toContain(TICKET)
})
