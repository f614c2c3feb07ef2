// HTTP mocks, beside one bare Hono route.
import assert from 'node:assert/strict'
import { itemOf, itemRequests, mocksYaml, range } from './items.mjs'
import { rates } from './load.mjs'
import { bare, folder, serve, start } from './processes.mjs'
import { share } from './rows.mjs'

const orderOf = (id) => ({ customer: `c${id}`, amount: 1200, currency: 'EUR' })
const asJson = (schema) => ({ content: { 'application/json': { schema } } })
const object = (properties) => ({ type: 'object', required: Object.keys(properties), properties })
const ORDER = object({
  customer: { type: 'string' },
  amount: { type: 'integer', minimum: 1 },
  currency: { enum: ['EUR', 'USD'] },
})
const ITEM = object({
  id: { type: 'integer' },
  name: { type: 'string' },
  tags: { type: 'array', items: { type: 'string' } },
})

const byPath = (count) => ({
  name: `${count.toLocaleString('en')} on distinct paths`,
  least: 70,
  files: { 'mocks/a.yaml': mocksYaml(count) },
  requests: itemRequests(count),
})

export const WORKS = {
  one: { ...byPath(1), name: '1 mock' },
  thousand: byPath(1000),
  many: byPath(10_000),
  body: {
    name: '1,000 on one path, by a body field',
    least: 45,
    files: {
      'mocks/a.json': range(1000).map((id) => ({
        request: { method: 'POST', path: '/orders', json: { customer: `c${id}` } },
        response: { json: itemOf(id) },
      })),
    },
    requests: range(1000).map((id) => ({ path: '/orders', body: orderOf(id), answer: itemOf(id) })),
  },
  template: {
    name: 'A templated answer',
    least: 40,
    files: {
      'mocks/a.json': {
        request: { method: 'POST', path: '/shops/{shop}/orders' },
        response: { json: { id: '{{newUuid}}', shop: '{{shop}}', customer: '{{jsonpath "$.customer"}}' } },
      },
    },
    requests: range(100).map((id) => ({
      path: `/shops/s${id}/orders`,
      body: orderOf(id),
      answer: (json) =>
        assert.deepEqual({ ...json, id: json.id.length }, { id: 36, shop: `s${id}`, customer: `c${id}` }),
    })),
  },
  contract: {
    name: 'Checked against a contract, both ways',
    least: 40,
    files: {
      'contracts/shop/mocks.json': { request: { method: 'POST', path: '/orders' }, response: { json: itemOf(0) } },
      'contracts/shop/openapi.json': {
        openapi: '3.1.0',
        paths: { '/orders': { post: { requestBody: asJson(ORDER), responses: { 200: asJson(ITEM) } } } },
      },
    },
    requests: range(100).map((id) => ({ path: '/orders', body: orderOf(id), answer: itemOf(0) })),
    async after({ http, hub }) {
      await fetch(`${http}/orders`, { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: '{}' })
      assert.equal((await (await fetch(`${hub}/api/v1/requests?violating=true`)).json()).requests.length, 1)
    },
  },
  miss: {
    name: 'A miss among 10,000, explained',
    least: 5,
    files: { 'mocks/a.yaml': mocksYaml(10_000) },
    requests: range(10_000).map((id) => ({
      path: `/itmes/${id}`,
      status: 404,
      answer: ({ closest }) => assert.equal(closest[0].mock, `GET /items/${id}`),
    })),
  },
}

export async function* measure(only) {
  const hono = await start(bare('hono'))
  for (const [key, { name, least, files, requests, after }] of Object.entries(WORKS)) {
    if (only && only !== key) continue
    const server = await serve(folder(files))
    yield share(name, ...(await rates([server.http, requests], [hono.http, itemRequests(1)])), least)
    await after?.(server)
    await server.stop()
  }
  await hono.stop()
}
