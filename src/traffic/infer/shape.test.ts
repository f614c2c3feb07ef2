import fc from 'fast-check'
import { expect, test } from 'vitest'
import { fromPlain, stringifyJson, toPlain } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { Source } from '../../core/source/source.ts'
import { mapSubschemas, modernize } from '../../expr/schema/dialect.ts'
import { Validator } from '../../expr/schema/validator.ts'
import { contentOf, updateYaml } from '../files/yaml-file.ts'
import { Shape } from './shape.ts'

const schemaOf = (samples) =>
  toPlain(samples.reduce((shape, sample) => shape.add(fromPlain(sample)), new Shape()).toSchema())

const keys = fc.constantFrom(
  'a',
  'status',
  'price',
  '17',
  '__proto__',
  'constructor',
  '$ref',
  '0b9d1f3e-1c2a-4b3c-8d4e-5f6a7b8c9d0e',
)
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(
      null,
      true,
      1,
      1.5,
      '',
      'OPEN',
      'a@b.test',
      'a@b',
      '2024-02-30',
      '2024-02-28',
      '2024-02-28T10:00:00Z',
      'http://a b',
      'http://a.test',
    ),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(keys, tie('value'), { maxKeys: 4 }),
  ),
}))

const asLoaded = (schema) => modernize(mapSubschemas(schema, asLoaded))

test('a fresh schema accepts every sample that it was made from', () => {
  fc.assert(
    fc.property(fc.array(value, { minLength: 1, maxLength: 6 }), (samples) => {
      const validator = new Validator()
      validator.add('urn:schema:s', asLoaded(schemaOf(samples)))
      expect(samples.flatMap((sample) => validator.check('urn:schema:s', fromPlain(sample)))).toEqual([])
    }),
    { numRuns: 400 },
  )
})

test('samples merge into optional, nullable and formatted fields', () => {
  expect(
    schemaOf([
      { id: 1, t: 1.5, at: '2024-01-01' },
      { id: 2, t: null, at: '2024-01-02' },
      { id: 3, at: '2024-01-03' },
    ]),
  ).toEqual({
    type: 'object',
    required: ['id', 'at'],
    properties: { id: { type: 'integer' }, t: { type: ['number', 'null'] }, at: { type: 'string', format: 'date' } },
  })
})

test('it is not brittle where one sample proves little', () => {
  expect(schemaOf([{ price: 10, gone: null, tags: [], byId: { 17: 'a' }, line_1: 'b' }]).properties).toEqual({
    price: { type: 'number' },
    gone: { examples: [null] },
    tags: { type: 'array' },
    byId: { type: 'object', additionalProperties: { type: 'string' } },
    line_1: { type: 'string' },
  })
})

test('an enum needs many samples, and a name that says so', () => {
  const samples = Array.from({ length: 40 }, (_, n) => ({
    status: ['open', 'paid'][n % 2],
    author: ['ada', 'bo'][n % 2],
  }))
  expect(schemaOf(samples).properties).toEqual({
    status: { type: 'string', enum: ['open', 'paid'] },
    author: { type: 'string' },
  })
  expect(schemaOf(samples.slice(0, 10)).properties.status).toEqual({ type: 'string' })
})

test('any JSON that is written as YAML is read back the same', () => {
  const text = fc.oneof(
    fc.string({ unit: fc.constantFrom(...'a1 \n\t\r#:{}[],&*!|>\'"%@-?\\\u2028\0é') }),
    fc.constantFrom('007', '1e3', 'null', 'yes', '<<', '~', '{{a}}', '0x1F', '.5', '---', '1_000'),
  )
  const { json } = fc.letrec((tie) => ({
    json: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.constantFrom(null, false, ...['0.00', '1E3', '-0', '90071992547409931'].map(parseJson)),
      fc.array(tie('json'), { maxLength: 3 }),
      fc.dictionary(text, tie('json'), { maxKeys: 3 }),
    ),
  }))
  fc.assert(
    fc.property(json, json, (first, second) => {
      const [before, after] = [first, second].map((each) => fromPlain({ value: each }))
      const written = new Source('a.yaml', updateYaml(new Source('a.yaml', ''), before, 'heading'))
      expect(stringifyJson(contentOf(written))).toBe(stringifyJson(before))
      expect(stringifyJson(contentOf(new Source('a.yaml', updateYaml(written, after, ''))))).toBe(stringifyJson(after))
    }),
    { numRuns: 1000 },
  )
})

const place = { city: 'a', zip: 'b' }

test.each([
  ['versions', [{ held: { '1.0.0': { size: 1 }, '2.0.0-beta.1': { size: 2 } } }], 'held'],
  ['names, under a name that says so', [{ devDependencies: { react: '^18', vite: '5' } }], 'devDependencies'],
  ['names that their values repeat', [{ held: { ada: { name: 'ada' }, bo: { name: 'bo' } } }], 'held'],
  ['paths', [{ held: { 'src/a.ts': 1, 'b.md': 2 } }], 'held'],
  ['many names of like objects', [{ held: { a: place, b: place, c: place, d: place, e: place } }], 'held'],
  ['names that come and go', [{ held: { a: 1, b: 1 } }, { held: { c: 1, d: 1 } }, { held: { e: 1, f: 1 } }], 'held'],
])('an object keyed by %s is a map', (_, samples, name) => {
  expect(Object.keys(schemaOf(samples).properties[name])).toEqual(['type', 'additionalProperties'])
})

test('fields that only look alike are no map', () => {
  const { properties } = schemaOf([{ to: { billing: place, shipping: place }, tags: [{ key: 'a', value: 'b' }] }])
  expect(properties.to.required).toEqual(['billing', 'shipping'])
  expect(properties.tags.items.required).toEqual(['key', 'value'])
})
