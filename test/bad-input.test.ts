import { symlinkSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bothways, scratch } from './support/cli.ts'
import { SHOP_PROTO } from './support/grpc.ts'
import { deadAddress, listen } from './support/http.ts'

const mock = (text) => ({ 'mocks/a.yaml': `mocks:\n  - ${text}\n` })
const rpc = (text) => ({ ...mock(text), 'mocks/shop.proto': SHOP_PROTO })
const api = (schema) => ({
  'contracts/s/openapi.yaml': `openapi: 3.1.0\npaths:\n  /a:\n    get:\n      responses:\n        "200":\n          content: { application/json: { schema: ${schema} } }\ncomponents: { schemas: { Pet: {} } }`,
})

test.each([
  ['a misspelt key', mock('request: { methd: GET }\n    response: {}'), 'mocks/a.yaml:2:16', 'did you mean "method"?'],
  [
    'a misspelt top-level key',
    { 'mocks/a.yaml': 'mock:\n  - response: {}' },
    'mocks/a.yaml:1:1',
    'did you mean "mocks"?',
  ],
  ['broken YAML', mock('request: { path: /a\n    response: {}'), 'mocks/a.yaml:3', 'invalid YAML'],
  ['braces in a flow map', mock('request: { path: /a/{id} }\n    response: {}'), 'mocks/a.yaml:2', 'may need quotes'],
  ['broken JSON', { 'mocks/a.json': '{\n"request": {"path" "/a"}}' }, 'mocks/a.json:2:20', 'expected ":"'],
  ['a repeated key', mock('response: {}\n    response: {}'), 'mocks/a.yaml:3:5', '"response" is repeated'],
  ['a wrong type', mock('response: { status: ok }'), 'mocks/a.yaml:2:25', 'must be a whole number'],
  ['two bodies', mock('response: { json: {}, text: a }'), 'mocks/a.yaml:2', 'cannot both be given'],
  [
    'an unknown variable',
    mock('request: { path: "/{name}" }\n    response: { text: "Hi {{nmae}}" }'),
    'mocks/a.yaml:3:29',
    'did you mean "name"?',
  ],
  [
    'an unknown filter',
    mock('request: { where: [\'jsonpath "$.a" cuont == 1\'] }\n    response: {}'),
    'mocks/a.yaml:2:40',
    'did you mean "count"?',
  ],
  [
    'a bad JSONPath',
    mock('request: { where: [\'jsonpath "$.a[" exists\'] }\n    response: {}'),
    'mocks/a.yaml:2',
    'invalid JSONPath',
  ],
  ['a bad regex', mock('request: { pathRegex: "(" }\n    response: {}'), 'mocks/a.yaml:2', 'invalid regex'],
  ['a missing body file', mock('response: { file: gone.png }'), 'mocks/a.yaml:2', 'no such file'],
  ['a file outside bodies/', mock('response: { file: a.yaml }'), 'mocks/a.yaml:2', 'not inside a bodies/ folder'],
  ['a later format', { 'mocks/a.yaml': 'version: 2\nmocks: []' }, 'mocks/a.yaml:1', 'upgrade bothways'],
  [
    'an alias bomb',
    {
      'mocks/a.yaml': Array.from(
        { length: 12 },
        (_, i) => `a${i}: &a${i} [${Array(9).fill(i ? `*a${i - 1}` : 'x')}]`,
      ).join('\n'),
    },
    'mocks/a.yaml:',
    'aliases expand',
  ],
  ['a misspelt setting', { 'bothways.yaml': 'enviroments: {}' }, 'bothways.yaml:1:1', 'did you mean "environments"?'],
  [
    'a dangling $ref',
    api('{ $ref: "#/components/schemas/Pett" }'),
    'contracts/s/openapi.yaml:7',
    'did you mean "Pet"?',
  ],
  [
    'a $ref to a URL',
    api('{ $ref: "http://127.0.0.1:1/pet.json" }'),
    'contracts/s/openapi.yaml:7',
    'a URL is never fetched',
  ],
  [
    'a $ref out of the project',
    api('{ $ref: "../../../pet.json" }'),
    'contracts/s/openapi.yaml:7',
    'outside the project',
  ],
  [
    'a syntax error in a .proto',
    { 'mocks/a.proto': 'syntax = "proto3";\nmessage A {\n  string a = 1\n}' },
    'mocks/a.proto:3',
    'expected ";"',
  ],
  [
    'an unknown type in a .proto',
    { 'mocks/a.proto': 'syntax = "proto3";\nmessage A { strng a = 1; }' },
    'mocks/a.proto:2:13',
    'did you mean "string"?',
  ],
  ['a missing import', { 'mocks/a.proto': 'import "b.proto";' }, 'mocks/a.proto:1:8', 'cannot find the import'],
  [
    'an unknown method',
    rpc('request: { grpc: shop.Shop/GetIten }\n    response: {}'),
    'mocks/a.yaml:2',
    'did you mean "shop.Shop/GetItem"?',
  ],
  [
    'an unknown field',
    rpc('request: { grpc: shop.Shop/GetItem }\n    response: { json: { priceCent: 1 } }'),
    'mocks/a.yaml:3:25',
    'did you mean "priceCents"?',
  ],
  [
    'an unknown enum value',
    rpc('request: { grpc: shop.Shop/GetItem, json: { size: LARG } }\n    response: {}'),
    'mocks/a.yaml:2',
    'did you mean "LARGE"?',
  ],
])('%s stops serve with its place and cause', async (_, files, place, cause) => {
  const { code, stderr } = await bothways(scratch(files), ['serve', '--port', '0'], { timeout: 20_000 })
  expect(stderr).toContain(`--> ${place}`)
  expect(stderr).toContain(cause)
  expect(code).toBe(2)
})

test('a symbolic link does not lead out of bodies/', async () => {
  const dir = scratch({ ...mock('response: { file: link.txt }'), 'mocks/bodies/.keep': '', 'private.txt': 'no' })
  symlinkSync(join(dir, 'private.txt'), join(dir, 'mocks/bodies/link.txt'))
  expect(await bothways(dir, ['lint'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('not inside a bodies/ folder'),
  })
})

test('lint reports every file, also as JSON', async () => {
  const dir = scratch({
    ...mock('respons: {}'),
    ...api('{ type: strng }'),
    'contracts/s/cases/a.hurl': 'GET {{base_url}}/a\nHTTP 2oo',
  })
  const { code, stdout } = await bothways(dir, ['lint', '--json'])
  expect(
    JSON.parse(stdout)
      .problems.map(({ file, code }) => `${file} ${code}`)
      .sort(),
  ).toEqual(['contracts/s/cases/a.hurl syntax', 'contracts/s/openapi.yaml invalid-schema', 'mocks/a.yaml unknown-key'])
  expect(code).toBe(2)
})

test('a secret that is written into bothways.yaml is refused without being shown', async () => {
  const { code, all } = await bothways(
    scratch({ 'bothways.yaml': 'environments:\n  a:\n    secrets: { token: hunter2hunter2 }' }),
    ['lint'],
  )
  expect(all).toContain('bothways.yaml:3')
  expect(all).not.toContain('hunter2')
  expect(code).toBe(2)
})

test('a taken port and an unreachable target exit 3', async () => {
  const { port } = await listen(createServer())
  const taken = await bothways(scratch(), ['serve', '--port', '0', '--hub-port', String(port)])
  expect(taken).toMatchObject({
    code: 3,
    stderr: expect.stringMatching(new RegExp(`127.0.0.1:${port}: the port is taken[^]*--hub-port`)),
  })
  const unreachable = await bothways(scratch(), ['record', 'a', '--port', '0', '--target', await deadAddress()])
  expect(unreachable).toMatchObject({ code: 3, stderr: expect.stringContaining('the connection was refused') })
})

test.each([
  [['serv'], 'did you mean "serve"?'],
  [['serve', '--prot', '1'], 'did you mean --port?'],
  [['serve', '--port', 'x'], '--port must be a whole number'],
  [['serve', '--validate', 'loud'], 'warn, strict or off'],
  [['serve', '--host', '0.0.0.0'], '--token'],
  [['record', '../up', '--target', 'http://127.0.0.1:1'], 'cannot name a service'],
  [['verify', 'nothing'], 'there is no contract "nothing"'],
  [['exec'], 'name the command'],
])('bothways %j is a usage error', async (args, cause) => {
  expect(await bothways(scratch(), args)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) })
})
