import { readFileSync } from 'node:fs'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { expect, test } from 'vitest'
import { collecting } from '../../core/diagnostics/diagnostic.ts'
import { toPlain } from '../../core/json/json.ts'
import { Message } from '../../core/message/message.ts'
import { Field } from '../../core/source/field.ts'
import { lineOf, Source } from '../../core/source/source.ts'
import { fieldsOf } from './fields.ts'
import { formatUses, isFreed, parseUses } from './file.ts'

const answer = (type, text) => new Message({ headers: [['Content-Type', type]], body: Buffer.from(text) })
const fitsSchema = new Ajv2020().compile(JSON.parse(readFileSync('schemas/uses.schema.json', 'utf8')))
const sourceOf = (text) => new Source('uses.yaml', text)

test.each([
  ['application/json', '{"a":[{"b":1},{"c d":null}]}', ['$.a', '$.a[*].b', "$.a[*]['c d']"]],
  ['text/plain', '{"a":1}', ['$.a']],
  ['application/x-www-form-urlencoded', 'a=1&b=2', ['$.a', '$.b']],
  ['application/x-ndjson', '{"a":1}\n{"b":2}\n', ['$[*].a', '$[*].b']],
  ['text/event-stream', 'event: e\ndata: {"a":1}\n\n', ['$[*].event', '$[*].data', '$[*].data.a']],
  ['text/xml', '<s:a xmlns:s="urn:s" id="1"><b/><b>2</b></s:a>', ['/a', '/a/@id', '/a/b']],
  ['text/html', '<html><p>a</p></html>', []],
])('the fields of %s', (type, text, names) => {
  expect(fieldsOf(answer(type, text))).toEqual(names)
})

test('what is written is read back, and fits the JSON Schema', () => {
  const odd = fieldsOf(answer('application/json', '{"it\'s: #1":1,"a\\\\\\n\\"":[{"é":1}]}'))
  const uses = new Map([
    ['GET /users/{id}', { used: ['$.items[*].id', 'header etag'], unused: odd }],
    ['POST /graphql (query { a b })', { used: [], unused: ['/User/@id'] }],
  ])
  const source = sourceOf(formatUses(uses))
  expect(parseUses(source)).toEqual(uses)
  expect(fitsSchema(toPlain(Field.parse(source).value))).toBe(true)
})

test.each([
  ['unused: [name]', /"name" does not name a field/],
  ['unused: ["$.a[0]"]', /does not name a field/],
  ['unused: [$]', /does not name a field/],
  ['unused: $.a', /must be a list/],
  ['unusde: []', /unknown key/],
])('"%s" is refused at its line, as by the JSON Schema', (line, cause) => {
  const source = sourceOf(`operations:\n  GET /a:\n    ${line}\n`)
  const problems = []
  collecting(problems, () => parseUses(source))
  expect(problems.map(({ message, span }) => [message, lineOf(span)])).toEqual([[expect.stringMatching(cause), 3]])
  expect(fitsSchema(toPlain(Field.parse(source).value))).toBe(false)
})

test('only what was tried and not missed is freed', () => {
  const use = { used: ['$.owner.id'], unused: ['$.tag', '$.owner', '/a/b'] }
  const names = [
    '$.tag',
    '$.tag[*].x',
    '$.tags',
    '$.owner',
    '$.owner.id',
    '$.owner.name',
    '$.other',
    '/a/b/@c',
    '/a/b.c',
  ]
  expect(names.filter((name) => isFreed(use, name))).toEqual(['$.tag', '$.tag[*].x', '$.owner.name', '/a/b/@c'])
})
