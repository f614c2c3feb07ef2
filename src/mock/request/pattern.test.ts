import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { Field } from '../../core/source/field.ts'
import { Source } from '../../core/source/source.ts'
import { explainPattern, readPattern } from './pattern.ts'

const post = (type, body) =>
  new Message({ method: 'POST', target: '/a?b=1', headers: [['Content-Type', type]], body: Buffer.from(body) })

/** How a request differs from a pattern. Matching and explaining must agree. */
function differences(written, request) {
  const field = Field.parse(new Source('mock.json', JSON.stringify(written)))
  const pattern = readPattern(field, { origin: 'file', rpcMethods: new Map() })
  const found = explainPattern(pattern, request)
  const matches = pattern.matchers.every((matcher) => matcher.matches(request, { variables: new Map() }))
  expect(matches, 'it matches exactly when there is nothing to explain').toBe(found.length === 0)
  return found
}

test('the operation of a plain HTTP request is its method and path', () => {
  expect(differences({ operation: 'POST /a' }, post('text/plain', ''))).toEqual([])
  expect(differences({ operation: 'GET /a' }, post('text/plain', ''))).toEqual([
    { field: 'operation', expected: '"GET /a"', actual: '"POST /a"' },
  ])
})

test.each([
  ['application/json', '{"a":"1","b":2}', { a: '1' }],
  ['application/x-www-form-urlencoded', 'a=1&b=2', { a: '1' }],
  ['application/x-ndjson', '{"a":"1","b":2}\n{"a":"3"}\n', [{ a: '1' }, '{{any}}']],
  ['text/event-stream', 'id: 7\ndata: {"a":"1"}\n\n', [{ data: { a: '1' } }]],
  ['text/plain', 'a is 1', 'a {{any}} 1'],
])('data matches a body of %s', (type, body, data) => {
  expect(differences({ data }, post(type, body))).toEqual([])
  expect(differences({ data }, post(type, body.replace('1', '9')))).toMatchObject([
    { field: expect.stringMatching(/^data \$/), actual: expect.stringContaining('9') },
  ])
})

test('a miss says why a body has no data', () => {
  expect(differences({ data: { a: 1 } }, post('application/x-ndjson', '{"a":'))).toMatchObject([
    { field: 'body', actual: expect.stringContaining('invalid JSON') },
  ])
  expect(differences({ data: { a: 1 } }, post('image/png', 'x'))).toMatchObject([
    { field: 'data $', actual: 'nothing' },
  ])
})

const graphql = (query) => post('application/json', JSON.stringify({ query }))

test.each([
  ['query Q { a(x: 1, y: -2.5e+3) { ...F } }', '# a comment\nquery Q{a(x:1 y:-2.5e+3){... F}}'],
  ['{ a(x: """say \\""" # no comment""") }', '{a(x:"""say \\""" # no comment""")}'],
  ["{ a(x: 'not GraphQL') }", "{a(x:'not GraphQL')}"],
])('the layout of the query %s does not count', (query, other) => {
  expect(differences({ graphql: { query } }, graphql(other))).toEqual([])
})

test('the blanks and commas in the strings of a query count', () => {
  expect(differences({ graphql: { query: '{ a(x: "b, c") }' } }, graphql('{ a(x: "b c") }'))).toHaveLength(1)
})

test('the name of a GraphQL operation is read from the query, after any fragments', () => {
  const request = graphql('# query Wrong\nfragment F on T { query } mutation Pay { ...F }')
  expect(differences({ graphql: 'Pay' }, request)).toEqual([])
  expect(differences({ graphql: 'Wrong' }, request)).toMatchObject([{ actual: '"Pay"' }])
})
