import { randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { inOrder, record } from '../record/support.ts'
import { bothways } from '../support/cli.ts'
import { service } from '../support/http.ts'

/** A service of orders. `change` may alter each answer before it is sent. */
const orders =
  (change = () => undefined) =>
  ({ method, url }, response) => {
    const order = (index) => ({
      id: randomUUID(),
      status: ['open', 'paid', 'sent'][index % 3],
      count: 2,
      total: 10,
      gift: false,
      createdAt: new Date().toISOString(),
      customer: { name: 'Ada', email: 'ada@example.com' },
      lines: [{ sku: 'A' }],
      ...(index % 2 && { note: 'ring twice' }),
    })
    const isList = method === 'GET' && url === '/orders'
    const items = Array.from({ length: isList ? 40 : 1 }, (_, index) => order(index))
    const answer = {
      status: method === 'POST' ? 201 : 200,
      headers: { 'Content-Type': 'application/json' },
      url,
      isList,
    }
    for (const [index, item] of items.entries()) items[index] = change(item, answer) ?? item
    return response
      .writeHead(answer.status, answer.headers)
      .end(answer.body ?? JSON.stringify(isList ? items : items[0], null, answer.indent))
  }

const set = (changes) => (order) => ({ ...order, ...changes })
const answering =
  (changes, when = () => true) =>
  (_, answer) =>
    void (when(answer) && Object.assign(answer, changes))

const BREAKING = [
  ['a number becomes a string', set({ total: '10' }), '$.total'],
  ['a required field goes', set({ gift: undefined }), '$.gift'],
  ['a field is renamed', set({ count: undefined, quantity: 2 }), '$.count'],
  ['a field becomes null', set({ customer: null }), '$.customer'],
  ['a nested field goes', set({ customer: { name: 'Ada' } }), '$.customer.email'],
  ['the items of a list change', set({ lines: ['A'] }), '$.lines[0]'],
  ['an enum gets a value', set({ status: 'lost' }), 'status'],
  ['a time gets another format', set({ createdAt: '20/12/2026' }), '$.createdAt'],
  ['a list is wrapped', answering({ body: '{"items":[]}' }, ({ isList }) => isList), 'array'],
  ['a status changes', answering({ status: 200 }), '201'],
  ['an operation goes', answering({ status: 404 }, ({ url }) => url !== '/orders'), '404'],
  ['the media type changes', answering({ headers: { 'Content-Type': 'text/plain' } }), 'text/plain'],
]

const HARMLESS = [
  ['ids and times are fresh', set({ createdAt: '2031-01-01T00:00:00+02:00' })],
  ['values differ', set({ count: 7, gift: true, customer: { name: 'Grace', email: 'g@example.org' } })],
  ['a field is added', set({ currency: 'EUR' })],
  ['an optional field is absent', set({ note: undefined })],
  ['a list is empty', set({ lines: [] })],
  ['an amount has a fraction', set({ total: 10.5 })],
  [
    'keys and layout change',
    (order, answer) => Object.assign(answer, { indent: 2 }) && Object.fromEntries(Object.entries(order).reverse()),
  ],
  ['headers are added', answering({ headers: { 'Content-Type': 'application/json; charset=utf-8', 'X-New': '1' } })],
]

test('verify fails on all 12 breaking changes, naming each, and on none of 8 harmless ones', async () => {
  const { dir } = await record(orders(), async (ask) =>
    inOrder(ask, '/orders', `/orders/${(await ask('/orders', { json: { sku: 'A' } })).json.id}`),
  )
  const verify = async (change, ...flags) =>
    bothways(dir, ['verify', '--against', (await service(orders(change))).url, ...flags])
  expect(BREAKING).toHaveLength(12)
  expect(HARMLESS).toHaveLength(8)
  for (const [name, change, named] of BREAKING)
    expect.soft(await verify(change), name).toMatchObject({ code: 4, stdout: expect.stringContaining(named) })
  for (const [name, change] of HARMLESS) expect.soft(await verify(change), name).toMatchObject({ code: 0 })
  expect(await verify(set({ currency: 'EUR' }), '--strict')).toMatchObject({
    code: 4,
    stdout: expect.stringContaining('$.currency'),
  })
})
