import { expect, onTestFinished, test } from 'vitest'
import { startServer } from '../../dist/index.js'
import { scratch } from '../support/cli.ts'
import { send } from '../support/http.ts'

/** The contract's mock has the more literal path and more conditions, so only its origin can make it lose. */
async function winnerAgainstContract(contractPriority) {
  const recorded = { method: 'GET', path: '/items/7', query: { full: 'yes' } }
  const dir = scratch({
    'contracts/shop/mocks.yaml': [{ priority: contractPriority, request: recorded, response: { text: 'contract' } }],
    'mocks/items.yaml': [{ request: { path: '/items/{id}' }, response: { text: 'hand-written' } }],
  })
  const server = await startServer({ dir })
  onTestFinished(() => server.stop())
  return (await send(`${server.url}/items/7?full=yes`)).text
}

test("a hand-written mock beats a contract's that is more exact", async () => {
  expect(await winnerAgainstContract(0)).toBe('hand-written')
})

test("a contract's mock with a higher priority beats a hand-written one", async () => {
  expect(await winnerAgainstContract(1)).toBe('contract')
})
