import { describe, expect, test } from 'vitest'
import { toPlain } from '../core/json/json.ts'
import { isJsonType } from '../core/message/media-type.ts'
import { Message } from '../core/message/message.ts'
import { splitExchange } from './batch.ts'
import { jsonRpc } from './json-rpc/json-rpc.ts'
import { operationNameOf, protocolOf } from './table.ts'
import { namesARead } from './verbs.ts'

const post = (type, text, headers = []) =>
  new Message({ method: 'POST', target: '/', headers: [['Content-Type', type], ...headers], body: Buffer.from(text) })
const json = (body, headers = []) => post('application/json', JSON.stringify(body), headers)
const get = (query) => new Message({ method: 'GET', target: `/?${new URLSearchParams(query)}` })
const rpc = (method, id = undefined) => ({ jsonrpc: '2.0', method, id })
const answer = (text, type = 'application/json') =>
  new Message({ status: 200, headers: [['Content-Type', type]], body: Buffer.from(text) })

const SOAP_11 = 'http://schemas.xmlsoap.org/soap/envelope/'
const SOAP_12 = 'http://www.w3.org/2003/05/soap-envelope'
const envelope = (namespace, body) =>
  `<?xml version="1.0"?><s:Envelope xmlns:s="${namespace}"><s:Header><Body><No/></Body></s:Header>
   <s:Body><!-- <Wrong/> -->${body}</s:Body></s:Envelope>`
const persisted = { persistedQuery: { version: 1, sha256Hash: 'ab'.repeat(32) } }

test.each([
  ['GraphQL', 'query GetUser', true, json({ query: 'query GetUser { user { id } }', operationName: null })],
  ['GraphQL', 'mutation Pay', false, json({ query: 'query A { a } mutation Pay { pay }', operationName: 'Pay' })],
  ['GraphQL', 'query { a b }', true, json({ query: '# mutation\n{ x: b ...F } fragment F on Query { a ...F }' })],
  ['GraphQL', 'mutation { pay }', false, post('application/graphql', 'mutation { pay(note: "query") }')],
  ['GraphQL', 'query { me }', true, get({ query: '{ me { id } }' })],
  ['GraphQL', 'persisted Me', true, get({ operationName: 'Me', extensions: JSON.stringify(persisted) })],
  ['GraphQL', 'persisted Me', false, json({ operationName: 'Me', extensions: persisted })],
  ['GraphQL', 'batch of query { a }, mutation { b }', false, json([{ query: '{ a }' }, { query: 'mutation { b }' }])],
  ['JSON-RPC', 'eth_getBalance', true, json(rpc('eth_getBalance', 1))],
  ['JSON-RPC', 'log', false, json(rpc('log'))],
  ['JSON-RPC', 'getinfo', true, json({ method: 'getinfo', params: [], id: 1 })],
  ['JSON-RPC', 'batch of getA, listB', true, json([rpc('getA', 1), rpc('listB', 2)])],
  ['SOAP', 'GetUser', true, post('text/xml', envelope(SOAP_11, '<m:GetUser/>'), [['SOAPAction', '"urn:a#GetUser"']])],
  ['SOAP', 'Pay', false, post('text/xml', envelope(SOAP_11, '<Pay><GetIt/></Pay>'), [['SOAPAction', '""']])],
  [
    'SOAP',
    'urn:a/FindUser User',
    true,
    post('application/soap+xml; action="urn:a/FindUser"', envelope(SOAP_12, '<User/>')),
  ],
  [
    'SOAP',
    'urn:DeleteAll Query',
    false,
    post('application/soap+xml; action="urn:DeleteAll"', envelope(SOAP_12, '<Query/>')),
  ],
  ['AWS', 'Store_20240101.GetItem', true, json({}, [['X-Amz-Target', 'Store_20240101.GetItem']])],
  ['AWS', 'DeleteQueue', false, get({ Action: 'DeleteQueue' })],
  ['AWS', 'ListQueues', true, post('application/x-www-form-urlencoded', 'Version=1&Action=ListQueues')],
])('%s names %s, and knows whether it reads', (name, operation, onlyReads, request) => {
  const protocol = protocolOf(request)
  expect({ name: protocol.name, operation: operationNameOf(request), onlyReads: protocol.onlyReads(request) }).toEqual({
    name,
    operation,
    onlyReads,
  })
})

test.each([
  ['a search for words', json({ query: 'query planner' })],
  ['a search by an object', json({ query: { match: 'a' } })],
  ['a query among other members', json({ query: '{ a }', purge: true })],
  ['two operations and no choice', json({ query: 'query A { a } mutation B { b }' })],
  ['a query too deep to read', json({ query: '{a'.repeat(40_000) })],
  ['a selector in a URL', get({ query: '{job="api"}' })],
  ['a method of payment', json({ method: 'card', id: 1, amount: 2 })],
  ['a list in which only some are calls', json([rpc('a', 1), 2])],
  ['a body that is not JSON', post('application/json', '{"method": "query"')],
  ['XML that is no envelope', post('text/xml', '<Envelope><Body><Get/></Body></Envelope>')],
  ['an action that is no name', get({ Action: 'go back', nextAction: 'Get' })],
])('%s is plain HTTP', (_, request) => {
  expect(protocolOf(request).name).toBe('HTTP')
})

test.each([
  'GetItem',
  'BatchGetItem',
  'tools/list',
  'user.get',
  'get_user',
  'getblockcount',
  'Range',
  'GetDeleteMarker',
])('%s reads', (name) => expect(namesARead(name)).toBe(true))

test.each([
  'PutItem',
  'Frobnicate',
  'GetOrCreate',
  'findAndModify',
  'CheckOut',
  'listen',
  'delete_listItems',
  'delete.list',
  '',
])('"%s" may write', (name) => expect(namesARead(name)).toBe(false))

test("a vendor's spelling of JSON is JSON, and a stream of many values is not", () => {
  const types = [
    'x-amz-json-1.0',
    'x-amz-json-1.1',
    'x-json',
    'json-rpc',
    'x-ndjson',
    'json-seq',
    'x-json-stream',
    'jsonl',
  ]
  expect(types.filter((type) => isJsonType(`application/${type}`))).toEqual(types.slice(0, 4))
})

describe('JSON-RPC', () => {
  test('pairs the answers of a batch with its calls, in whatever order they come', () => {
    const request = json([rpc('a', 1), rpc('note'), rpc('b', '1')])
    const calls = splitExchange(jsonRpc, request, answer('[{"id":"1","result":"b"},{"id":1,"result":"a"}]'))
    expect(calls.map(({ response }) => response && toPlain(response.json()).result)).toEqual(['a', undefined, 'b'])
  })

  test('leaves a batch whole that was not answered call by call', () => {
    const request = json([rpc('a', 1), rpc('b', 2)])
    for (const text of ['{"id":null,"error":{}}', '[{"id":1,"result":1}]'])
      expect(splitExchange(jsonRpc, request, answer(text)), text).toHaveLength(1)
  })

  test.each([
    ['{"id":1,"result":{"id":1,"n":1.0}}', '{"id":"x","result":{"id":1,"n":1.0}}'],
    ['[{"id":1,"error":{}}]', '{"id":"x","error":{}}'],
    ['{ "id": "x", "result": 1 }', '{ "id": "x", "result": 1 }'],
    ['{"id":null,"error":{}}', '{"id":null,"error":{}}'],
  ])('echoes the id in %s', (given, sent) => {
    expect(jsonRpc.fitAnswer(json(rpc('a', 'x')), answer(given)).text()).toBe(sent)
  })

  test("echoes the id in an event, and leaves the server's own calls alone", () => {
    const events = (id) => `data: {"id":1,"method":"ask"}\n\ndata: {"id":${id},"result":2}\n\n`
    expect(jsonRpc.fitAnswer(json(rpc('a', 9)), answer(events(1), 'text/event-stream')).text()).toBe(events(9))
  })
})
