import { expect, test } from 'vitest'
import { encodeWindows1252 } from '../src/core/text/text.ts'
import { bothways, scratch } from './support/cli.ts'

const CITY = 'Conceição'
const content = { 'application/json': { schema: { properties: { city: { enum: [CITY] } } } } }
const entry = {
  request: { method: 'GET', url: 'http://a.test/seen' },
  response: { status: 200, content: { mimeType: 'text/plain', text: CITY } },
}

const FILES = {
  'bothways.yaml': `environments:\n\n  local:\n    variables: { town: ${CITY} }\n`,
  'contracts/s/mocks.yaml': `mocks:\n  - request: { method: post, path: /a, json: { city: ${CITY}, zip: 01234 } }\n    response:\n      json:\n        city: {{jsonpath "$.city"}}\n`,
  'contracts/s/mocks/mais é.json': `// ${CITY}\n[\n\t{ "request": { "grpc": "p.S/Get" }, "response": { "json": { "city": "${CITY}", }, }, },\n]\n`,
  'contracts/s/openapi.json': JSON.stringify(
    { openapi: '3.1.0', paths: { '/a': { post: { requestBody: { content }, responses: { 200: { content } } } } } },
    null,
    '\t',
  ),
  'contracts/s/s.proto': `// ${CITY}\nsyntax = "proto3";\npackage p;\nservice S {\n\trpc Get(M) returns (M);\n}\nmessage M { string city = 1; }\n`,
  'contracts/s/cases/só um.hurl': `# @data cidades.csv\n\nPOST {{base_url}}/a\n{"city": "{{city}}", "zip": "{{zip}}"}\nHTTP 200\n[Asserts]\n\tjsonpath "$.city" == "${CITY}"\njsonpath "$.city" == {{given}}\n\nGRPC grpc://{{grpc_host}}/p.S/Get\n{}\nSTATUS OK\n[Asserts]\njsonpath "$.city" == "${CITY}"\n`,
  'contracts/s/cases/cidades.csv': `Exportação\n\ncity;zip\n${CITY};01234\n\n`,
  'as minhas variáveis': `# ${CITY}\n\ngiven=${CITY}\n`,
  'sessão.har': JSON.stringify({ log: { entries: [entry] } }, null, 2),
}

const windows = (text) => text.replaceAll('\n', '\r\n')

test.each(
  Object.entries({
    'UTF-8': (text) => text,
    'UTF-8 with a mark and CRLF': (text) => `\ufeff${windows(text)}`,
    'UTF-16': (text) => Buffer.from(`\ufeff${windows(text)}`, 'utf16le'),
    'big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'Windows-1252': (text) => encodeWindows1252(windows(text)),
  }),
)('a project saved as %s gives the same results', async (_, save) => {
  const dir = scratch(Object.fromEntries(Object.entries(FILES).map(([name, text]) => [name, save(text)])))
  expect(await bothways(dir, ['verify', '--strict', '--variables-file', 'as minhas variáveis'])).toMatchObject({
    code: 0,
    all: expect.stringContaining('2 passed, 0 failed'),
  })
  await bothways(dir, ['import', 'har', 'sessão.har', '--service', 'h'])
  expect((await bothways(dir, ['run', '--against', 'mock'], { input: 'GET {{base_url}}/seen' })).stdout).toBe(CITY)
  const input = 'GET http://127.0.0.1:1/{{town}}'
  expect((await bothways(dir, ['run', '--against', 'local', '-v'], { input })).stderr).toContain(CITY)
})

test.each([
  ['```yaml\nmocks: []\n```\n', /remove the ``` lines/],
  ['mocks:\xa0[]\nversion: 1\n', /no-break space/],
  ['mocks:\n\t- response: {}\n', /indent with spaces/],
])('of the YAML %j the cause is named', async (text, cause) => {
  expect(await bothways(scratch({ 'mocks/a.yaml': text }), ['lint'])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(cause),
  })
})

test('a file in UTF-32 is refused by that name', async () => {
  const dir = scratch({ 'mocks/a.yaml': Buffer.from('fffe00005b0000005d000000', 'hex') })
  expect(await bothways(dir, ['lint'])).toMatchObject({ code: 2, stderr: expect.stringContaining('is in UTF-32') })
})
