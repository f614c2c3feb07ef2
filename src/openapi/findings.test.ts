import { join } from 'node:path'
import { expect, test } from 'vitest'
import { scratch } from '../../test/support/cli.ts'
import { Message } from '../core/message/message.ts'
import { OpenApi } from './api.ts'
import { checkExchange } from './check.ts'

const OK = {
  headers: { 'X-Total': { required: true, schema: { type: 'integer' } } },
  content: { 'application/json': { schema: { type: 'array' } } },
}

/** The places at which an exchange departs from an operation that declares only that 200. */
function violationsIn(request, { status = 200, headers = {}, body = '' }) {
  const dir = scratch({
    'openapi.json': { openapi: '3.1.0', paths: { '/items': { get: { responses: { 200: OK } } } } },
  })
  return checkExchange(
    new OpenApi(join(dir, 'openapi.json'), dir),
    new Message({ method: 'GET', target: '/items', ...request }),
    new Message({
      status,
      headers: Object.entries({ 'Content-Type': 'application/json', ...headers }),
      body: Buffer.from(body),
    }),
    { responder: 'provider' },
  ).map(({ path }) => path)
}

test('the answer to HEAD needs the headers of the answer to GET, and no body', () => {
  const headers = { 'X-Total': '0' }
  expect(violationsIn({ method: 'GET' }, { headers })).toEqual(['body'])
  expect(violationsIn({ method: 'HEAD' }, { headers })).toEqual([])
  expect(violationsIn({ method: 'HEAD' }, {})).toEqual(['header X-Total'])
})

test('an undeclared 304 is allowed only in answer to a conditional request', () => {
  expect(violationsIn({}, { status: 304 })).toEqual(['status'])
  for (const name of ['If-None-Match', 'if-modified-since'])
    expect(violationsIn({ headers: [[name, 'a value']] }, { status: 304 }), name).toEqual([])
})

test("a response's headers are checked beside its body", () => {
  expect(violationsIn({}, { headers: { 'X-Total': '0' }, body: '[]' })).toEqual([])
  expect(violationsIn({}, { body: '[]' })).toEqual(['header X-Total'])
  expect(violationsIn({}, { headers: { 'X-Total': 'none' }, body: '{}' })).toEqual(['header X-Total', 'body $'])
})
