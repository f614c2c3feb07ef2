import { join } from 'node:path'
import { expect, test } from 'vitest'
import { scratch } from '../../../test/support/cli.ts'
import { OpenApi } from '../../openapi/api.ts'
import { diffOpenApi } from './openapi.ts'

function apiWith(operation) {
  const paths = { '/orders': { post: { responses: { 200: {} }, ...operation } } }
  const dir = scratch({ 'openapi.json': { openapi: '3.1.0', paths } })
  return new OpenApi(join(dir, 'openapi.json'), dir)
}

/** The changes between two versions of one operation. */
const changesBetween = (before, after) =>
  diffOpenApi(apiWith(before), apiWith(after)).map(
    ({ breaks, message }) => `${breaks ? 'breaks' : 'compatible'} ${message}`,
  )

const accepting = (schema, more) => ({ requestBody: { content: { 'application/json': { schema } }, ...more } })

test.each([
  ['minimum', 'raised'],
  ['exclusiveMinimum', 'raised'],
  ['minLength', 'raised'],
  ['minItems', 'raised'],
  ['maximum', 'lowered'],
  ['exclusiveMaximum', 'lowered'],
  ['maxLength', 'lowered'],
  ['maxItems', 'lowered'],
])('a request breaks when its %s is %s, and not the other way', (keyword, tighter) => {
  const verdictOn = (from, to) => changesBetween(accepting({ [keyword]: from }), accepting({ [keyword]: to }))
  const [tight, loose] = tighter === 'raised' ? [5, 2] : [2, 5]
  expect(verdictOn(loose, tight)).toEqual([`breaks request: body $: ${keyword} was ${loose}, and is ${tight}`])
  expect(verdictOn(tight, loose)).toEqual([`compatible request: body $: ${keyword} was ${tight}, and is ${loose}`])
})

test('closing an object to other fields breaks a request, and not a response', () => {
  const open = { type: 'object' }
  const closed = { type: 'object', additionalProperties: false }
  const answering = (schema) => ({ responses: { 200: { content: { 'application/json': { schema } } } } })
  expect(changesBetween(accepting(open), accepting(closed))).toEqual([
    'breaks request: body $ no longer takes other fields',
  ])
  expect(changesBetween(accepting(closed), accepting(closed))).toEqual([])
  expect(changesBetween(answering(open), answering(closed))).toEqual([])
})

test('a body that was optional breaks a request when it becomes required', () => {
  const optional = accepting({})
  const required = accepting({}, { required: true })
  expect(changesBetween(optional, required)).toEqual(['breaks request: a body is now required'])
  expect(changesBetween(required, optional)).toEqual([])
})

test("the case of a header's name does not count, and that of a query parameter's does", () => {
  const taking = (place, name) => ({ parameters: [{ in: place, name }] })
  expect(changesBetween(taking('header', 'X-Tenant'), taking('header', 'x-tenant'))).toEqual([])
  expect(changesBetween(taking('query', 'Tenant'), taking('query', 'tenant'))).toEqual([
    'breaks request: query Tenant was removed',
    'compatible request: query tenant was added',
  ])
})

test('a response breaks when one of its headers becomes optional, and not when it becomes required', () => {
  const withETag = (required) => ({ responses: { 200: { headers: { ETag: { required } } } } })
  expect(changesBetween(withETag(true), withETag(false))).toEqual(['breaks response 200: header ETag is now optional'])
  expect(changesBetween(withETag(false), withETag(true))).toEqual([
    'compatible response 200: header ETag is now required',
  ])
})
