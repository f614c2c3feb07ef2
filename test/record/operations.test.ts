import { expect, test } from 'vitest'
import { bothways } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { offline, record } from './support.ts'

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
