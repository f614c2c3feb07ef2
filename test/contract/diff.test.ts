import { join } from 'node:path'
import { expect, test } from 'vitest'
import { diffOpenApi } from '../../src/contract/diff/openapi.ts'
import { OpenApi } from '../../src/openapi/api.ts'
import { bothways, execute, scratch, testWith, write } from '../support/cli.ts'

const TEXT = { type: 'string' }
const object = (properties, required = []) => ({ type: 'object', required, properties })
const asJson = (schema) => ({ content: { 'application/json': { schema } } })
const documentOf = (post, more) => ({
  openapi: '3.1.0',
  paths: { '/x': { post: { responses: { 200: {} }, ...post } }, ...more },
})

function breaks(before, after) {
  const dir = scratch({ 'a.json': documentOf(before), 'b.json': documentOf(after) })
  const changes = diffOpenApi(...['a.json', 'b.json'].map((name) => new OpenApi(join(dir, name), dir)))
  expect(changes).not.toEqual([])
  return changes.some((change) => change.breaks)
}

const union = (required) => ({ oneOf: [object({ a: TEXT, z: TEXT }, ['a', ...required]), object({ b: TEXT }, ['b'])] })

// A change of schema, then whether it breaks a request, and whether it breaks a response.
test.each([
  ['a new optional field', object({}), object({ a: TEXT }), false, false],
  ['a new required field', object({}), object({ a: TEXT }, ['a']), true, false],
  ['a removed field', object({ a: TEXT }), object({}), true, true],
  ['a field made optional', object({ a: TEXT }, ['a']), object({ a: TEXT }), false, true],
  ['another type', TEXT, { type: 'integer' }, true, true],
  ['null allowed', TEXT, { type: ['string', 'null'] }, false, true],
  ['integer to number', { type: 'integer' }, { type: 'number' }, false, true],
  ['a new enum value', { enum: ['a'] }, { enum: ['a', 'b'] }, false, true],
  ['a removed enum value', { enum: ['a', 'b'] }, { enum: ['a'] }, true, false],
  ['a tighter bound', { maximum: 9 }, { maximum: 5 }, true, false],
  ['a looser bound', { maximum: 5 }, { maximum: 9 }, false, true],
  ['a higher lower bound', { minimum: 1 }, { minimum: 5 }, true, false],
  ['a lower lower bound', { minLength: 5 }, { minLength: 1 }, false, true],
  ['a wider integer', { format: 'int32' }, { format: 'int64' }, false, true],
  ['unique items', { type: 'array' }, { type: 'array', uniqueItems: true }, true, false],
  ['items of another type', { items: TEXT }, { items: { type: 'boolean' } }, true, true],
  ['a field required in one branch', union([]), union(['z']), true, false],
  ['a field optional in one branch', union(['z']), union([]), false, true],
])('%s is judged by direction', (_, before, after, inRequest, inResponse) => {
  expect(breaks({ requestBody: asJson(before) }, { requestBody: asJson(after) })).toBe(inRequest)
  expect(breaks({ responses: { 200: asJson(before) } }, { responses: { 200: asJson(after) } })).toBe(inResponse)
})

test('a request object that is closed to other fields breaks', () => {
  const closed = { ...object({ a: TEXT }), additionalProperties: false }
  expect(breaks({ requestBody: asJson(object({ a: TEXT })) }, { requestBody: asJson(closed) })).toBe(true)
})

const query = (more) => ({ parameters: [{ name: 'q', in: 'query', schema: { type: 'array' }, ...more }] })

test.each([
  ['a new parameter', {}, query(), false],
  ['a parameter made required', query(), query({ required: true }), true],
  ['another style', query(), query({ explode: false }), true],
  ['a new scope', { security: [{ o: ['read'] }] }, { security: [{ o: ['read', 'admin'] }] }, true],
  ['another success status', {}, { responses: { 201: {} } }, true],
  ['a new error status', {}, { responses: { 200: {}, 429: {} } }, false],
])('%s is judged', (_, before, after, isBreaking) => expect(breaks(before, after)).toBe(isBreaking))

testWith('git')('a git revision is compared in each format, and the cases that break are named', async () => {
  const other = { '/y': { get: { responses: { 200: {} } } } }
  const dir = scratch({
    'contracts/s/openapi.json': documentOf({}, other),
    'contracts/s/cases/x.hurl': 'POST {{base_url}}/x\nHTTP 200\n',
    'contracts/s/cases/y.hurl': 'GET {{base_url}}/y\nHTTP 200\n',
  })
  await execute(
    'sh',
    [
      '-c',
      'git init -q && git add . && git -c user.name=t -c user.email=t@example.com -c commit.gpgsign=false commit -qm one',
    ],
    { cwd: dir },
  )
  const diff = (...flags) => bothways(dir, ['diff', 'HEAD', 'contracts/s', ...flags])
  expect((await diff()).code).toBe(0)
  write(dir, { 'contracts/s/openapi.json': documentOf({}) })
  const { code, stdout } = await diff()
  expect(code).toBe(4)
  expect(stdout.match(/\w+\.hurl/g)).toEqual(['y.hurl'])
  expect(JSON.parse((await diff('--json')).stdout).changes).toMatchObject([
    { breaking: true, code: 'operation-removed', subject: 'GET /y' },
  ])
  expect((await diff('--format', 'markdown')).stdout).toMatch(/^#+ Breaking[\s\S]*^\|.*GET \/y/m)
})
