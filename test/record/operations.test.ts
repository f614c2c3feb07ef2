import { expect, test } from 'vitest'
import { bothways } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { expectPass, offline, record } from './support.ts'

const call = (id, method, params = []) => ({ jsonrpc: '2.0', id, method, params })

/** Answers a batch backwards, as a server may. */
function counter() {
  let total = 0
  const methods = {
    getTotal: () => total,
    getOwner: () => ({ name: 'ada' }),
    add(n) {
      total += n
      return true
    },
    log: () => null,
  }
  const answerTo = ({ id, method, params }) => {
    const outcome = methods[method]
      ? { result: methods[method](...params) }
      : { error: { code: -32601, message: 'unknown' } }
    return id === undefined ? [] : { jsonrpc: '2.0', id, ...outcome }
  }
  return ({ text }, response) => {
    const body = JSON.parse(text)
    const answers = [body].flat().flatMap(answerTo).reverse()
    if (answers.length === 0) return response.writeHead(202).end()
    if (!Array.isArray(body) && answers[0].error) response.statusCode = 404
    return Array.isArray(body) ? answers : answers[0]
  }
}

const outcomesById = ({ json }) =>
  Object.fromEntries([json].flat().map(({ id, result, error }) => [id, error?.code ?? result]))

test('JSON-RPC calls are answered with their own ids, however they are batched', async () => {
  const client = async (ask) => {
    await ask('/rpc', {
      json: [call(1, 'getTotal'), call(undefined, 'log'), call(2, 'getOwner'), call(3, 'getNothing')],
    })
    await ask('/rpc', { json: call(4, 'add', [5]) })
    await ask('/rpc', { json: call(5, 'getTotal') })
    await ask('/rpc', { json: [call(undefined, 'log')] })
  }
  const { dir, files } = await record(counter(), client)
  const ask = await offline(dir)
  const rpc = async (json) => outcomesById(await ask('/rpc', { json }))
  expect(await rpc(call('a', 'getOwner'))).toEqual({ a: { name: 'ada' } })
  expect(await rpc([call(2, 'getNothing'), call(undefined, 'other'), call(1, 'getTotal')])).toEqual({ 1: 0, 2: -32601 })
  expect(await rpc([call(8, 'add', [5]), call(9, 'getTotal')])).toEqual({ 8: true, 9: 5 })
  expect((await ask('/rpc', { json: call(undefined, 'log') })).status).toBe(202)
  const missed = await ask('/rpc', { json: [call(1, 'getTotal'), call(2, 'add', [6])] })
  expect(missed).toMatchObject({ status: 404, text: expect.stringContaining('params[0]') })
  await expectPass(dir, 'lint')
  await expectPass(dir, 'verify')
  await expectPass(dir, 'verify', '--against', (await service(counter())).url)
  expect((await record(counter(), client, { dir })).files).toEqual(files)
})

const soap = (name) => ({
  headers: { 'Content-Type': `application/soap+xml; action="urn:shop/${name}"` },
  body: '<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body><Item/></Body></Envelope>',
})
const targeted = (name) => ({
  headers: { 'Content-Type': 'application/x-amz-json-1.1', 'X-Amz-Target': `Shop_20240101.${name}` },
  body: '{}',
})
const action = (name) => ({ headers: { 'Content-Type': 'application/x-www-form-urlencoded' }, body: `Action=${name}` })
const graphql = (name) => ({ json: { query: 'query GetItem { a } mutation DropItem { a }', operationName: name } })

/** Each operation has an answer of another shape. */
const shop = ({ headers, text }) =>
  /DropItem"?\}?$/m.test([headers['content-type'], headers['x-amz-target'], text].join('\n'))
    ? { data: { a: true } }
    : { data: { a: 'tea' } }

test.each([
  ['SOAP', soap, 'urn:shop/GetItem Item'],
  ['a target', targeted, 'Shop_20240101.GetItem'],
  ['an action', action, 'GetItem'],
  ['GraphQL', graphql, 'query GetItem'],
])('operations named by %s have their own mocks, schemas and coverage', async (_, optionsFor, readName) => {
  const { dir } = await record(shop, async (ask) => {
    for (const name of ['GetItem', 'DropItem']) await ask('/', optionsFor(name))
  })
  const ask = await offline(dir)
  expect((await ask('/', optionsFor('DropItem'))).json).toEqual({ data: { a: true } })
  expect((await ask('/', optionsFor('GetItem'))).json).toEqual({ data: { a: 'tea' } })
  const swapped = await service((request) => ({ data: { a: shop(request).data.a === true ? 'tea' : true } }))
  const { code, all } = await bothways(dir, ['verify', '--against', swapped.url])
  expect(code, all).toBe(4)
  expect(all).toContain(`response of POST / (${readName}): body $.data.a has the wrong type`)
  const { operations } = JSON.parse((await bothways(dir, ['coverage', '--json'])).stdout)
  expect(operations).toMatchObject([
    { name: expect.stringContaining('DropItem'), reads: false, hasCase: true },
    { name: `POST / (${readName})`, reads: true, hasCase: true },
  ])
})
