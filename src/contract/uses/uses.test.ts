import { readFileSync } from 'node:fs'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { expect, test } from 'vitest'
import { collecting } from '../../core/diagnostics/diagnostic.ts'
import { toPlain } from '../../core/json/json.ts'
import { Field } from '../../core/source/field.ts'
import { lineOf, Source } from '../../core/source/source.ts'
import { fieldName } from './fields.ts'
import { formatUses, isFreed, parseUses } from './file.ts'

const fitsSchema = new Ajv2020().compile(JSON.parse(readFileSync('schemas/uses.schema.json', 'utf8')))
const sourceOf = (text) => new Source('uses.yaml', text)

test('what is written is read back, and fits the JSON Schema', () => {
  const odd = [fieldName(["it's: #1"]), fieldName(['a\\\n"', 0, 'é'])]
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
