import { expect, test } from 'vitest'
import { bodyOf, changesOf, linesOf, markOf, object, ref, TEXT, WHOLE } from '../../../../test/support/diff.ts'

const api = (post, more = {}, path = '/x') => ({
  paths: { [path]: { post: { responses: { 200: {} }, ...post } } },
  ...more,
})
const taking = (schema, more) => api({ parameters: [{ name: 'q', in: 'query', schema, ...more }] })
const answering = (responses) => api({ responses })
const sending = (schema, type) => api({ requestBody: bodyOf(schema, type) })
const serving = (...urls) => api({}, { servers: urls.map((url) => (url.url ? url : { url })) })
const secured = (security, securitySchemes) => api({ security }, { components: { securitySchemes } })
const key = (name) => ({ type: 'apiKey', in: 'header', name })
const oauth = (tokenUrl) => ({ type: 'oauth2', flows: { clientCredentials: { tokenUrl, scopes: {} } } })
const form = (field, encoding) =>
  api({
    requestBody: { content: { 'multipart/form-data': { schema: object({ field }), encoding: { field: encoding } } } },
  })
const xml = (schema, schemas) =>
  api({ responses: { 200: bodyOf(schema, 'application/xml') } }, { components: { schemas } })
const stream = (media) => answering({ 200: { content: { 'application/x-ndjson': media } } })
const copying = (schema) => ({ paths: { '/x': { additionalOperations: { COPY: { requestBody: bodyOf(schema) } } } } })
const querying = (schema) =>
  taking(undefined, { in: 'querystring', ...bodyOf(schema, 'application/x-www-form-urlencoded') })
const LIST = { type: 'array', items: TEXT }
const [ID, NO_ID] = [object({ id: TEXT }, ['id']), object({ id: TEXT })]
const VERSIONS = { url: '/{v}', variables: { v: { default: 'v2', enum: ['v1', 'v2'] } } }

test.each([
  ['a number that becomes text', taking(WHOLE), taking(TEXT), '+type-changed'],
  ['a text that becomes a number', taking(TEXT), taking(WHOLE), '!type-changed'],
  ['a value that becomes a list', taking(TEXT), taking(LIST), '+type-changed'],
  [
    'a value that becomes a list of others',
    taking(TEXT),
    taking({ ...LIST, items: WHOLE }),
    '+type-changed !type-changed',
  ],
  ['the style of a list', taking(LIST, { explode: false }), taking(LIST, { style: 'pipeDelimited' }), '!style-changed'],
  ['the style of a plain value', taking(TEXT), taking(TEXT, { explode: false }), ''],
  ['a schema for a parameter', taking(undefined), taking({ type: 'number' }), '!type-changed'],
  ['a whole query', querying(NO_ID), querying(ID), '!field-required'],
  ['another method than the usual', copying(NO_ID), copying(ID), '!field-required'],
  ['an empty value', taking(TEXT, { allowEmptyValue: true }), taking(TEXT), '!style-changed'],
  ['the style of a plain field', form(TEXT, {}), form(TEXT, { style: 'deepObject' }), ''],
  ['the style of an object in a form', form(ID, {}), form(ID, { style: 'deepObject' }), '!style-changed'],
  [
    'the type of a part',
    form(TEXT, { contentType: 'image/*' }),
    form(TEXT, { contentType: 'image/png' }),
    '!style-changed',
  ],
  ['a narrower media type', sending(ID, 'application/*'), sending(ID), '!media-type-removed'],
  ['a wider media type', sending(ID), sending(ID, '*/*'), ''],
  ['a charset', sending(ID), sending(ID, 'application/JSON; charset=utf-8'), ''],
  [
    'the version of a media type',
    sending(ID, 'text/a; v=1'),
    sending(ID, 'text/a; v=2'),
    '!media-type-removed +media-type-added',
  ],
  ['another kind of JSON', sending(ID), sending(ID, 'application/vnd.shop+json'), '?media-type-removed'],
  ['a file with no schema', sending(undefined, 'image/png'), sending({ ...TEXT, format: 'binary' }, 'image/png'), ''],
  [
    'an answer that loses its schema',
    answering({ 200: bodyOf(TEXT) }),
    answering({ 200: bodyOf(undefined) }),
    '!type-changed',
  ],
  [
    'a status that becomes a range',
    answering({ 200: bodyOf(ID) }),
    answering({ '2XX': bodyOf(NO_ID) }),
    '+response-added !field-optional',
  ],
  [
    'a range that becomes a status',
    answering({ '2XX': bodyOf(ID) }),
    answering({ 200: bodyOf(ID) }),
    '+response-removed +response-added',
  ],
  [
    'an error that leaves the default',
    answering({ 200: {}, default: bodyOf(ID) }),
    answering({ 200: {}, 404: bodyOf(NO_ID), default: bodyOf(ID) }),
    '+response-added !field-optional',
  ],
  [
    'the type of a header',
    answering({ 200: { headers: { N: { schema: WHOLE } } } }),
    answering({ 200: { headers: { n: { schema: TEXT } } } }),
    '!type-changed',
  ],
  ['the items of a stream', stream({ itemSchema: ID }), stream({ 'x-oai-itemSchema': NO_ID }), '!field-optional'],
  ['a stream as a list', stream({ itemSchema: ID }), stream({ schema: { type: 'array', items: ID } }), ''],
  [
    'an element that becomes an attribute',
    xml(ID),
    xml(object({ id: { ...TEXT, xml: { attribute: true } } }, ['id'])),
    '!xml-changed',
  ],
  [
    'an XML name that was implied',
    xml(ID),
    xml(object({ id: { ...TEXT, xml: { name: 'id', prefix: 'a' } } }, ['id'])),
    '',
  ],
  ['the component that names an XML root', xml(ref('Pet'), { Pet: ID }), xml(ref('Cat'), { Cat: ID }), '!xml-changed'],
  ['a list that gets an element of its own', xml(LIST), xml({ ...LIST, xml: { wrapped: true } }), '!xml-changed'],
  [
    'a wrapped list in 3.2',
    xml({ ...LIST, xml: { nodeType: 'element' } }),
    xml({ ...LIST, xml: { wrapped: true } }),
    '',
  ],
  ['a stream whose schema was that of one item', stream({ schema: ID }), stream({ itemSchema: ID }), ''],
  ['XML names in JSON', sending({ ...ID, xml: { name: 'a' } }), sending({ ...ID, xml: { name: 'b' } }), ''],
  ['a base path', serving('https://a.test/v1'), serving('https://a.test/v2'), '!base-path-changed'],
  ['a first base path', serving('https://a.test'), serving('https://a.test/v2'), '!base-path-changed'],
  ['one of two base paths', serving(VERSIONS), serving('/v2'), '!base-path-changed'],
  ['a base path where no server was named', api({}), serving('/v2'), '?base-path-changed'],
  ['a base path that is no longer named', serving('/v1'), api({}), '?base-path-changed'],
  ["an operation's first server", api({}), api({ servers: [{ url: '/v2' }] }), '?base-path-changed'],
  ['a first server at the root', api({}), serving('https://a.test'), ''],
  ['a first server that takes over the start of the path', api({}, {}, '/v1/x'), serving('/v1'), ''],
  [
    'an optional header that is gone',
    answering({ 201: { headers: { Location: { schema: TEXT } } } }),
    answering({ 201: {} }),
    '!parameter-removed',
  ],
  ['a host', serving('https://a.test/v1'), serving('https://b.test/v1/', '/v2'), ''],
  ['a base path moved into the path', serving('/v1'), api({}, {}, '/v1/x'), ''],
  [
    'a key in another case and scheme',
    secured([{ a: [] }], { a: key('X-Key') }),
    secured([{ b: [] }], { b: key('x-key') }),
    '',
  ],
  [
    'a second key',
    secured([{ a: [] }], { a: key('A') }),
    secured([{ a: [], b: [] }], { a: key('A'), b: key('B') }),
    '!security-changed',
  ],
  [
    'a key that is no longer optional',
    secured([{}, { a: [] }], { a: key('A') }),
    secured([{ a: [] }], { a: key('A') }),
    '!security-changed',
  ],
  [
    'a scope that another choice does not need',
    secured([{ o: [] }], { o: oauth('/t') }),
    secured([{ o: ['w'] }, { a: [] }], { o: oauth('/t'), a: key('A') }),
    '!security-changed',
  ],
  [
    'the address of tokens',
    secured([{ o: [] }], { o: oauth('/t') }),
    secured([{ o: [] }], { o: oauth('/u') }),
    '!security-changed',
  ],
  ['a client certificate', api({}), secured([{ m: [] }], { m: { type: 'mutualTLS' } }), '!security-changed'],
])('%s', (_, before, after, expected) => {
  expect(
    changesOf(before, after)
      .map((change) => markOf(change) + change.id)
      .join(' '),
  ).toBe(expected)
})

test('a base path that is gone is told with those that stay', () => {
  expect(linesOf(serving(VERSIONS), serving('/v2'))).toEqual(['! POST /x: its base path was /v2 or /v1, and is /v2'])
})

test('a document says the same in Swagger 2, and with other names for its path parameters', () => {
  const limit = { type: 'integer', minimum: 0, exclusiveMinimum: true }
  const swagger = {
    swagger: '2.0',
    basePath: '/v1',
    paths: {
      '/pets/{id}': {
        put: {
          parameters: [
            { name: 'id', in: 'path', required: true, ...limit },
            { name: 'tags', in: 'query', ...LIST, collectionFormat: 'multi' },
            { name: 'pet', in: 'body', schema: { $ref: '#/definitions/Pet' } },
          ],
          responses: { 200: { schema: { ...TEXT, 'x-nullable': true } } },
        },
      },
    },
    definitions: { Pet: ID },
  }
  const put = {
    parameters: [
      { name: 'tags', in: 'query', schema: LIST },
      { name: 'petId', in: 'path', required: true, schema: { ...WHOLE, exclusiveMinimum: 0 } },
    ],
    requestBody: bodyOf(ID),
    responses: { 200: bodyOf({ type: ['string', 'null'] }) },
  }
  const modern = { servers: [{ url: 'https://pets.test/v1' }], paths: { '/pets/{petId}': { put } } }
  expect([...linesOf(swagger, modern), ...linesOf(modern, swagger)]).toEqual([])
})

test('the service sends the request of a webhook, and the client its response', () => {
  const hook = (schema, paid = {}) => ({
    webhooks: { paid: { post: { requestBody: bodyOf(schema), responses: { 200: bodyOf(schema) }, ...paid } } },
  })
  expect(linesOf(hook(ID), hook(NO_ID)).sort()).toEqual([
    '! webhook paid POST: request: body $.id is now optional',
    '+ webhook paid POST: response 200: body $.id is now optional',
  ])
  expect(linesOf(hook(NO_ID), hook(ID)).sort()).toEqual([
    '! webhook paid POST: response 200: body $.id is now required',
    '+ webhook paid POST: request: body $.id is now required',
  ])
  const signed = { ...hook(ID, { security: [{ a: [] }] }), components: { securitySchemes: { a: key('Signature') } } }
  expect(linesOf(hook(ID), signed)).toEqual([])
  expect(changesOf(signed, hook(ID))).toMatchObject([{ id: 'security-changed', breaks: true }])
  expect(linesOf(hook(object({ id: { readOnly: true } })), hook(object({})))).toContain(
    '! webhook paid POST: request: body $.id was removed',
  )
  expect(linesOf(hook(ID), {})).toEqual(['! webhook paid POST: the webhook was removed'])
})

test('a callback goes by its address, and one of its own turns the direction again', () => {
  const again = { $ref: '#/components/callbacks/Again' }
  const calling = (schema, name = 'done', url = '{$request.body#/url}') =>
    api(
      { callbacks: { [name]: again } },
      {
        components: {
          callbacks: { Again: { [url]: { post: { requestBody: bodyOf(schema), callbacks: { again } } } } },
        },
      },
    )
  expect(changesOf(calling(ID), calling(NO_ID)).map(markOf).sort()).toEqual(['!', '+'])
  expect(linesOf(calling(ID), calling(ID, 'finished'))).toEqual([])
  expect(linesOf(calling(ID), calling(ID, 'done', '{$request.query.url}'))).toEqual([
    '! POST /x, callback done POST {$request.body#/url}: the callback was removed',
    '+ POST /x, callback done POST {$request.query.url}: the callback was added',
  ])
})
