import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { CHANGE_IDS } from '../../src/contract/diff/change.ts'
import { diffOpenApi } from '../../src/contract/diff/openapi.ts'
import { OpenApi } from '../../src/openapi/api.ts'
import { bothways, execute, ROOT, read, scratch, testWith, write } from '../support/cli.ts'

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

const COMMITTER = '-c user.name=t -c user.email=t@example.com -c commit.gpgsign=false'
const commit = (cwd) => execute('sh', ['-c', `git init -q && git add . && git ${COMMITTER} commit -qm one`], { cwd })

testWith('git')('a git revision is compared in each format, and the cases that break are named', async () => {
  const other = { '/y': { get: { responses: { 200: {} } } } }
  const dir = scratch({
    'contracts/s/openapi.json': documentOf({}, other),
    'contracts/s/cases/x.hurl': 'POST {{base_url}}/x\nHTTP 200\n',
    'contracts/s/cases/y.hurl': 'GET {{base_url}}/y\nHTTP 200\n',
  })
  await commit(dir)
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

testWith('git')('a new contract is told, and one that is replaced by another is not taken for it', async () => {
  const dir = scratch({ 'README.md': 'A shop' })
  const changesSinceCommit = async () => {
    const { code, stdout } = await bothways(dir, ['diff', 'HEAD', 'contracts', '--json'])
    return [code, ...JSON.parse(stdout).changes.map(({ id, subject }) => `${id} ${subject}`)]
  }
  await commit(dir)
  write(dir, { 'contracts/orders/openapi.json': documentOf({}) })
  expect(await changesSinceCommit()).toEqual([0, 'schema-added orders'])
  expect(await bothways(dir, ['diff', 'HEAD', 'contracts/orders'])).toMatchObject({ code: 1 })
  await commit(dir)
  write(dir, { 'contracts/stock/openapi.json': documentOf({}) })
  expect(await changesSinceCommit()).toEqual([0, 'schema-added stock'])
  rmSync(join(dir, 'contracts/orders'), { recursive: true })
  expect(await changesSinceCommit()).toEqual([4, 'schema-removed orders', 'schema-added stock'])
})

test('what cannot be decided fails until it is accepted, and an acceptance that matches nothing is told', async () => {
  const taking = (pattern, maxLength) => documentOf({ requestBody: asJson({ ...TEXT, pattern, maxLength }) })
  const dir = scratch({
    'old/contracts/s/openapi.json': taking('^(?!a)', 9),
    'contracts/s/openapi.json': taking('^(?!b)', 5),
  })
  const diff = async (...flags) => {
    const { code, stdout } = await bothways(dir, ['diff', 'old', 'contracts', '--json', ...flags])
    return { exit: code, ...JSON.parse(stdout) }
  }
  const shorter = { id: 'bound-changed', subject: 'POST /x', reason: 'Nobody sends more than 5' }
  const misses = [{ side: 'response' }, { message: 'another' }, { subject: 'GET /x' }]
  write(dir, {
    'contracts/s/accepted-changes.yaml': { accepted: [shorter, ...misses.map((each) => ({ ...shorter, ...each }))] },
  })
  expect(await diff()).toMatchObject({
    exit: 4,
    success: false,
    breaking: 1,
    undecided: 1,
    accepted: 1,
    changes: [
      { breaking: true, verdict: 'accepted', id: 'bound-changed', code: 'rule-changed', reason: shorter.reason },
      { breaking: true, verdict: 'undecided', id: 'pattern-changed', operations: ['POST /x'] },
    ],
    warnings: misses.map(() => ({ code: 'unused-acceptance' })),
  })
  const anyPattern = (service) => ({
    accepted: [{ id: 'pattern-changed', subject: '*', side: 'request', service, reason: 'Tried' }],
  })
  write(dir, { 'other.yaml': anyPattern('t'), 'ours.yaml': anyPattern('s') })
  expect(await diff('--accept', 'other.yaml')).toMatchObject({ exit: 4 })
  expect(await diff('--accept', 'ours.yaml')).toMatchObject({ exit: 0, success: true, breaking: 0, accepted: 2 })
  write(dir, {
    'contracts/accepted-changes.yaml': { accepted: ['s', 't'].flatMap((service) => anyPattern(service).accepted) },
  })
  const { code, stderr } = await bothways(dir, ['diff', 'old/contracts/s', 'contracts/s'])
  expect([code, stderr.match(/matches this acceptance/g).length]).toEqual([0, misses.length])
})

test.each([
  [
    'id: field-removd\n    subject: Pet\n    reason: Unused',
    /accepted-changes.yaml:2[\s\S]*did you mean "field-removed"/,
  ],
  ['id: field-removed\n    subject: Pet\n    reason: " "', /needs "reason"[\s\S]*accepted-changes.yaml:2/],
])('an acceptance that is wrong is refused with its place', async (item, complaint) => {
  const dir = scratch({ 'a.json': documentOf({}), 'accepted-changes.yaml': `accepted:\n  - ${item}\n` })
  expect(await bothways(dir, ['diff', 'a.json', 'a.json'])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(complaint),
  })
})

test('the manual lists every kind of change, and no other', () => {
  const listed = read(ROOT, 'docs/diff.md')
    .split('## Kinds of change')[1]
    .split('\n## ')[0]
    .match(/^\| `[^|]*/gm)
  expect([...new Set(listed.join().match(/[a-z-]+/g))].sort()).toEqual(CHANGE_IDS.toSorted())
})
