import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { read, scratch, start } from '../support/cli.ts'
import { send, service } from '../support/http.ts'

test('beyond 100 equal answers in a row the recorder only counts, and still takes the next that differs', async () => {
  const [dir, real] = [scratch(), await service(() => ({ state: real.requests.length > 130 ? 'done' : 'pending' }))]
  const recorder = await start(dir, ['record', 's', '--target', real.url])
  for (let count = 0; count < 131; count++) await send(`${recorder.http}/job`)
  await recorder.stop()
  const [{ responses }] = parse(read(dir, 'contracts/s/mocks.yaml')).mocks
  expect(responses.map(({ json }) => json.state)).toEqual([...Array(100).fill('pending'), 'done'])
  expect(JSON.parse(read(dir, '.bothways/traffic/s.json')).exchanges).toBe(131)
})
