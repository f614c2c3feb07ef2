import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Message } from '../../src/core/message/message.ts'
import { OpenApi } from '../../src/openapi/api.ts'
import { checkExchange } from '../../src/openapi/check.ts'
import { answerFromSchema } from '../../src/openapi/samples/answer.ts'
import { scratch } from '../support/cli.ts'

const ref = (name) => ({ $ref: `#/components/schemas/${name}` })
const object = (properties, required = Object.keys(properties)) => ({ type: 'object', required, properties })
const asJson = (schema) => ({ content: { 'application/json': { schema } } })
const [INTEGER, TEXT] = [{ type: 'integer' }, { type: 'string' }]
const INTEGERS = { type: 'array', items: INTEGER }

function load(document, files = {}) {
  const dir = scratch({ 'openapi.json': document, ...files })
  return new OpenApi(join(dir, 'openapi.json'), dir)
}

const apiWith = (operation, { path = '/x', openapi = '3.0.3', ...components } = {}) =>
  load({
    openapi,
    servers: [{ url: 'https://a.test/v1' }],
    components,
    paths: { [path]: { post: { responses: { 200: {} }, ...operation } } },
  })

function message({ json, body = JSON.stringify(json) ?? '', headers = {}, ...rest }) {
  const all = { ...(json !== undefined && { 'Content-Type': 'application/json' }), ...headers }
  return new Message({ ...rest, headers: Object.entries(all), body: Buffer.from(body) })
}

/** Each violation as its side and place. */
function check(api, request, response) {
  const violations = checkExchange(
    api,
    message({ method: 'POST', target: '/v1/x', ...request }),
    response && message({ status: 200, ...response }),
    { responder: 'provider' },
  )
  return violations.map(({ blame, path, severity }) => `${severity ?? blame} ${path}`)
}

test.each([
  [{ in: 'query', schema: INTEGERS }, '?id=1', '?id=1&id=x'],
  [{ in: 'query', schema: { anyOf: [INTEGERS, { type: 'boolean' }] } }, '?id=1', '?id=x'],
  [{ in: 'query', explode: false, schema: INTEGERS }, '?id=1,2', '?id=1|2'],
  [{ in: 'query', style: 'pipeDelimited', schema: INTEGERS }, '?id=1|2', '?id=1,2'],
  [{ in: 'query', style: 'spaceDelimited', schema: INTEGERS }, '?id=1%202', '?id=1,2'],
  [{ in: 'query', style: 'deepObject', schema: object({ a: INTEGER }) }, '?id[a]=1', '?id[a]=x'],
  [{ in: 'query', ...asJson(object({ a: INTEGER })) }, '?id={"a":1}', '?id={}'],
  [{ in: 'query', required: true, schema: TEXT }, '?id=', '?other=1'],
  [{ in: 'path', schema: INTEGERS }, '/1,2', '/1,x'],
  [{ in: 'path', style: 'label', explode: true, schema: INTEGERS }, '/.1.2', '/.x'],
  [{ in: 'path', style: 'matrix', schema: INTEGER }, '/;id=1', '/;id=x'],
  [{ in: 'header', schema: INTEGERS }, { ID: '1, 2' }, { ID: 'x' }],
  [{ in: 'cookie', schema: INTEGER }, { Cookie: 'a=b; id=1' }, { Cookie: 'id=x' }],
])('the parameter %j is read in its style', (parameter, good, bad) => {
  const api = apiWith(
    { parameters: [{ name: 'id', ...parameter }] },
    { path: parameter.in === 'path' ? '/x/{id}' : '/x' },
  )
  const request = (given) => (typeof given === 'string' ? { target: `/v1/x${given}` } : { headers: given })
  expect(check(api, request(good))).toEqual([])
  expect(check(api, request(bad))).toEqual([expect.stringContaining(`consumer ${parameter.in} id`)])
})

test('forms and multipart bodies are checked by their fields', () => {
  const schema = object({ n: INTEGER, tags: INTEGERS }, ['n'])
  const api = apiWith({
    requestBody: {
      required: true,
      content: { 'application/x-www-form-urlencoded': { schema }, 'multipart/form-data': { schema } },
    },
  })
  const form = (body) => ({ body, headers: { 'Content-Type': 'application/x-www-form-urlencoded' } })
  const parts = (n) => ({
    body: `--b\r\nContent-Disposition: form-data; name="n"\r\n\r\n${n}\r\n--b--\r\n`,
    headers: { 'Content-Type': 'multipart/form-data; boundary=b' },
  })
  expect(check(api, form('n=1&tags=2')), 'a valid form').toEqual([])
  expect(check(api, parts(1)), 'valid parts').toEqual([])
  expect(check(api, form('tags=2')), 'a missing field').toHaveLength(1)
  expect(check(api, parts('x')), 'a part of the wrong type').toHaveLength(1)
  expect(check(api, {}), 'no body').toHaveLength(1)
  expect(check(api, { json: {} }), 'another media type').toHaveLength(1)
})

test('one choice of credentials must be there whole', () => {
  const securitySchemes = {
    b: { type: 'http', scheme: 'bearer' },
    k: { type: 'apiKey', in: 'query', name: 'k' },
    c: { type: 'apiKey', in: 'cookie', name: 'c' },
  }
  const api = apiWith({ security: [{ b: [] }, { k: [], c: [] }] }, { securitySchemes })
  expect(check(api, { headers: { Authorization: 'bearer t' } }), 'a token').toEqual([])
  expect(check(api, { target: '/x?k=1', headers: { Cookie: 'c=1' } }), 'both keys').toEqual([])
  expect(check(api, { target: '/x?k=1' }), 'one key of two').toHaveLength(1)
  expect(check(api, { headers: { Authorization: 'Basic dA==' } }), 'another scheme').toHaveLength(1)
})

test.each([
  ['alone', ref('User'), (user) => user],
  ['in a list', { type: 'array', items: ref('User') }, (user) => [user]],
  ['in allOf', { allOf: [ref('User'), { required: ['id', 'password'] }] }, (user) => user],
  ['in oneOf', object({ a: { oneOf: [ref('User'), TEXT] } }), (user) => ({ a: user })],
])('readOnly and writeOnly fields are required in one direction only, %s', (_, schema, wrap) => {
  const User = object({ id: { ...INTEGER, readOnly: true }, password: { ...TEXT, writeOnly: true } })
  const api = apiWith({ requestBody: asJson(schema), responses: { 200: asJson(schema) } }, { schemas: { User } })
  const sent = { json: wrap({ password: 'p' }) }
  const answered = { json: wrap({ id: 1 }) }
  expect(check(api, sent, answered)).toEqual([])
  expect(check(api, answered, sent)).toEqual([
    expect.stringMatching(/^consumer.*password$/),
    expect.stringMatching(/^provider.*id$/),
  ])
})

test.each([
  [
    'a mapping',
    { oneOf: [ref('Cat'), ref('Dog')], discriminator: { propertyName: 'kind', mapping: { c: 'Cat' } } },
    {},
  ],
  [
    'inheritance',
    { ...object({ kind: TEXT }), discriminator: { propertyName: 'kind', mapping: { c: '#/components/schemas/Cat' } } },
    ref('Pet'),
  ],
])('a discriminator picks the branch and its errors, by %s', (_, Pet, parent) => {
  const schemas = {
    Pet,
    Cat: { allOf: [parent, object({ lives: INTEGER })] },
    Dog: { allOf: [parent, object({ bark: TEXT })] },
  }
  const api = apiWith({ requestBody: asJson(ref('Pet')) }, { schemas })
  expect(check(api, { json: { kind: 'c', lives: 9 } })).toEqual([])
  expect(check(api, { json: { kind: 'c', bark: 'x' } })).toEqual(['consumer body $.lives'])
  expect(check(api, { json: { kind: 'Dog', lives: 9 } })).toEqual(['consumer body $.bark'])
})

test('without one, the likeliest branch is blamed', () => {
  const branches = [
    TEXT,
    object({ type: { const: 'card' }, number: TEXT }),
    object({ type: { const: 'bank' }, iban: TEXT }),
  ]
  const api = apiWith({ requestBody: asJson({ oneOf: branches }) }, { openapi: '3.1.0' })
  expect(check(api, { json: { type: 'bank', iban: 5 } })).toEqual(['consumer body $.iban'])
})

test('a status is declared exactly or by range, with its headers, and an added field is a notice', () => {
  const headers = { 'X-Left': { required: true, schema: INTEGER } }
  const api = apiWith({ responses: { 200: asJson(object({ a: { ...TEXT, nullable: true } })), '4XX': { headers } } })
  expect(check(api, {}, { json: { a: null, b: 1 } })).toEqual(['notice body $.b'])
  expect(check(api, {}, { status: 429, headers: { 'x-left': '3' } })).toEqual([])
  expect(check(api, {}, { status: 429 })).toEqual(['provider header X-Left'])
  expect(check(api, {}, { status: 500 })).toEqual(['provider status'])
})

test('Swagger 2.0 in several files, with a schema that holds itself, is checked and answered', () => {
  const node = { $ref: 'parts/node.yaml#/Node' }
  const post = {
    parameters: [
      { in: 'body', name: 'b', schema: node },
      { in: 'query', name: 'n', ...INTEGERS, collectionFormat: 'pipes' },
    ],
    responses: { 200: { schema: node } },
  }
  const api = load(
    { swagger: '2.0', basePath: '/v1', paths: { '/x': { post } } },
    { 'parts/node.yaml': { Node: object({ n: INTEGER, children: { type: 'array', items: { $ref: '#/Node' } } }) } },
  )
  const request = { target: '/v1/x?n=1|2', json: { n: 1, children: [{ n: 'x', children: [] }] } }
  const { body } = answerFromSchema(api, api.operations[0], message(request))
  expect(check(api, request, { json: JSON.parse(body) })).toEqual(['consumer body $.children[0].n'])
})

test('a reference never fetches a URL, or leaves the project', () => {
  for (const [$ref, cause] of [
    ['http://127.0.0.1:1/a.json', /URL/],
    ['../outside.json', /project/],
  ])
    expect(() => apiWith({ requestBody: asJson({ $ref }) })).toThrow(cause)
})
