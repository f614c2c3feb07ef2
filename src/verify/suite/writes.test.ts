import { expect, test } from 'vitest'
import { Source } from '../../core/source/source.ts'
import { parseHurl } from '../../hurl/parse.ts'
import { writes } from './writes.ts'

const isWrite = (text, reads = []) => writes(parseHurl(new Source('a.hurl', `${text}\n`)), undefined, reads)
const rpc = (...methods) =>
  `POST {{base_url}}/rpc\n${JSON.stringify(methods.map((method) => ({ jsonrpc: '2.0', id: 1, method })))}`

test.each([
  [false, 'POST {{base_url}}/graphql\n{"query": "query A($id: ID) { a(id: $id) }", "variables": {"id": {{id}}}}'],
  [false, 'POST {{base_url}}/graphql\n```graphql\n{ a }\n```'],
  [true, 'POST {{base_url}}/graphql\n{"query": "mutation { a }"}'],
  [true, 'POST {{base_url}}/graphql\n{"query": "{{document}}"}'],
  [false, 'POST {{base_url}}/\nX-Amz-Target: Store.GetItem\n{}'],
  [true, 'GET {{base_url}}/?Action=DeleteQueue'],
  [false, rpc('getA', 'listB')],
  [true, rpc('getA', 'dropB')],
  [true, rpc('get_{{rest}}')],
])('it is %s that this writes: %s', (expected, text) => {
  expect(isWrite(text)).toBe(expected)
})

test.each(['eth_call', 'POST /rpc (eth_call)', 'POST /rpc'])(
  'the rule "%s" says that an operation only reads',
  (rule) => {
    expect(isWrite(rpc('getA', 'eth_call'))).toBe(true)
    expect(isWrite(rpc('getA', 'eth_call'), [rule])).toBe(false)
  },
)
