import { expect, test } from 'vitest'
import { bodyOf, changesOf, markOf, object, ref, TEXT, WHOLE } from '../../../../test/support/diff.ts'

/** A schema may come with the components that it needs, and with another version of OpenAPI. */
const having = (schema, schemas, openapi = '3.1.0') => ({ given: { schema, schemas, openapi } })
const in30 = (schema, schemas) => having(schema, schemas, '3.0.3')

function documentOf(version, side) {
  const { schema, schemas, openapi } = version.given ?? having(version).given
  const post = side === 'request' ? { requestBody: bodyOf(schema) } : { responses: { 200: bodyOf(schema) } }
  return { openapi, paths: { '/x': { post } }, components: { schemas } }
}

const changesIn = (side, before, after) => changesOf(documentOf(before, side), documentOf(after, side))

/** The ids of the changes that are not compatible. Those that cannot be decided end in `?`. */
const faultsIn = (side, before, after) =>
  [
    ...new Set(
      changesIn(side, before, after)
        .filter(({ breaks }) => breaks)
        .map(({ id, isUndecided }) => id + (isUndecided ? '?' : '')),
    ),
  ].join(' ')

const list = (items, more) => ({ type: 'array', items, ...more })
const tagged = (tag, fields = {}) => object({ kind: { const: tag }, ...fields }, ['kind'])
const when = (tag, consequence) => ({
  if: { properties: { kind: { const: tag } } },
  ...Object.fromEntries([['then', consequence]]),
})
const FIELDS = object({ kind: TEXT, a: TEXT, b: TEXT })
const [A, B] = [object({ a: TEXT }, ['a']), object({ b: TEXT }, ['b'])]

// The second takes less than the first. That breaks a request, and the way back breaks a response.
test.each([
  ['a type', { type: ['string', 'null'] }, TEXT, 'type-changed'],
  ['integers', { type: 'number' }, WHOLE, 'type-changed'],
  ['nullable', in30({ allOf: [ref('A')], nullable: true }, { A }), in30(ref('A'), { A }), 'type-changed'],
  ['a list of values', TEXT, { enum: ['a'] }, 'enum-changed'],
  ['an exclusive bound', { minimum: 0 }, { exclusiveMinimum: 0 }, 'bound-changed'],
  ['a step', { multipleOf: 0.01 }, { multipleOf: 0.05 }, 'multiple-changed'],
  ['a number format', { ...WHOLE, format: 'int64' }, { ...WHOLE, format: 'int32' }, 'format-changed'],
  ['a float', { type: 'number', format: 'double' }, { type: 'number', format: 'float' }, 'format-changed'],
  ['a text format', { format: 'uri-reference' }, { format: 'uri' }, 'format-changed'],
  ['a pattern', { pattern: '^[a-z0-9]+$' }, { pattern: '^[a-z]+$' }, 'pattern-changed'],
  ['items', list(undefined), list(TEXT), 'type-changed'],
  ['a tuple', list(TEXT), list(TEXT, { prefixItems: [{ ...TEXT, minLength: 1 }] }), 'bound-changed'],
  ['unique items', list(TEXT), list(TEXT, { uniqueItems: true }), 'uniqueness-changed'],
  ['contains', list(TEXT), list(TEXT, { contains: { const: 'a' } }), 'contains-changed'],
  ['maxContains', { contains: TEXT, maxContains: 3 }, { contains: TEXT, maxContains: 2 }, 'contains-changed'],
  ['unevaluated items', { prefixItems: [TEXT] }, { prefixItems: [TEXT], unevaluatedItems: false }, 'type-changed'],
  ['other fields', A, { ...A, additionalProperties: false }, 'other-fields-changed'],
  ['unevaluated fields', { allOf: [A] }, { allOf: [A], unevaluatedProperties: false }, 'other-fields-changed'],
  ['the values of a map', { additionalProperties: {} }, { additionalProperties: TEXT }, 'type-changed'],
  ['fields by a pattern', A, { ...A, patternProperties: { '^x-': TEXT } }, 'type-changed'],
  ['the names of fields', A, { ...A, propertyNames: { maxLength: 3 } }, 'bound-changed'],
  ['the number of fields', A, { ...A, maxProperties: 3 }, 'bound-changed'],
  ['a not', TEXT, { ...TEXT, not: { const: 'root' } }, 'exclusion-changed'],
  ['a part of allOf', { allOf: [TEXT] }, { allOf: [TEXT, { maxLength: 3 }] }, 'bound-changed'],
  ['JSON in a text', { contentSchema: { type: 'number' } }, { contentSchema: WHOLE }, 'type-changed'],
  [
    'a sibling of $ref',
    having(ref('T'), { T: TEXT }),
    having({ ...ref('T'), minLength: 1 }, { T: TEXT }),
    'bound-changed',
  ],
])('tightening %s', (_, wide, narrow, id) => {
  expect([faultsIn('request', wide, narrow), faultsIn('response', narrow, wide)]).toEqual([id, id])
  expect([faultsIn('request', narrow, wide), faultsIn('response', wide, narrow)]).toEqual(['', ''])
})

const union = (names, mapping, schemas = {}) =>
  having(
    { oneOf: names.map(ref), discriminator: { propertyName: 'kind', mapping } },
    { Card: FIELDS, Bank: FIELDS, ...schemas },
  )
const family = (heirs, kind = TEXT) =>
  having(ref('Pay'), {
    Pay: object({ kind }, ['kind'], { discriminator: { propertyName: 'kind' } }),
    ...Object.fromEntries(Object.entries(heirs).map(([name, own]) => [name, { allOf: [ref('Pay'), own] }])),
  })
const circle = (own) =>
  having(ref('Card'), {
    Pay: { oneOf: [ref('Card'), ref('Bank')], discriminator: { propertyName: 'kind' } },
    Card: { allOf: [ref('Pay'), A] },
    Bank: { allOf: [ref('Pay'), own] },
  })
const tree = (value) => having(ref('Node'), { Node: object({ value, children: list(ref('Node')) }) })
const marked = (mark, required = []) => object({ id: { ...TEXT, ...mark } }, required)
const dynamic = (leaf) =>
  having(list({ type: 'object', $dynamicRef: '#item' }), {
    One: { $dynamicAnchor: 'item' },
    Two: { $dynamicAnchor: 'item', ...leaf },
  })

// A change, then what it does to a request, and to a response.
test.each([
  ['a variant less', { oneOf: [tagged('a'), tagged('b')] }, tagged('a'), 'variant-removed', ''],
  ['a variant more', { oneOf: [A] }, { oneOf: [A, B] }, '', 'variant-added'],
  [
    'a variant that takes the values of another',
    { oneOf: [A] },
    { oneOf: [A, object({})] },
    'variants-overlap',
    'variant-added',
  ],
  [
    'anyOf to oneOf',
    {
      anyOf: [
        { ...WHOLE, minimum: 0 },
        { ...WHOLE, maximum: 5 },
      ],
    },
    {
      oneOf: [
        { ...WHOLE, minimum: 0 },
        { ...WHOLE, maximum: 5 },
      ],
    },
    'variants-overlap?',
    '',
  ],
  [
    'a field in one of two loose variants',
    { oneOf: [object({ a: TEXT }), object({ b: TEXT })] },
    { oneOf: [object({ a: TEXT, c: TEXT }), object({ b: TEXT })] },
    '',
    '',
  ],
  [
    'a field gone from one variant',
    union(['Card', 'Bank']),
    union(['Card', 'Bank'], {}, { Card: object({ kind: TEXT, a: TEXT }) }),
    'field-removed',
    'field-removed',
  ],
  [
    'a tag renamed',
    union(['Card', 'Bank'], { card: 'Card' }),
    union(['Card', 'Bank'], { CARD: 'Card' }),
    'value-removed',
    'value-added',
  ],
  [
    'two tags swapped',
    union(['Card', 'Bank'], { a: 'Card', b: 'Bank' }, { Bank: B }),
    union(['Card', 'Bank'], { b: 'Card', a: 'Bank' }, { Bank: B }),
    'field-removed field-required',
    'field-optional field-removed',
  ],
  ['an heir that requires less', family({ Card: A }), family({ Card: { ...A, required: [] } }), '', 'field-optional'],
  [
    'an heir whose name is no tag',
    family({ Card: A }, { enum: ['card'] }),
    family({ Card: { ...A, required: [] } }, { enum: ['card'] }),
    '',
    'field-optional',
  ],
  ['a new heir', family({ Card: A }), family({ Card: A, Bank: B }), '', 'variant-added'],
  ['a sibling of the heir that is used', circle(B), circle(A), '', ''],
  [
    'a variant that an open one would also take',
    { anyOf: [A, object({})] },
    { anyOf: [object({ a: WHOLE }, ['a']), object({})] },
    'type-changed',
    'type-changed',
  ],
  [
    'a variant whose tag may be left out',
    { oneOf: [object({ kind: { const: 'a' } })] },
    { oneOf: ['a', 'b'].map((tag) => object({ kind: { const: tag } })) },
    'variants-overlap?',
    'variant-added',
  ],
  ['a recursive schema', tree(WHOLE), tree({ type: 'number' }), '', 'type-changed'],
  [
    'a new field of a closed object',
    { ...A, additionalProperties: false },
    object({ a: TEXT, b: TEXT }, ['a'], { additionalProperties: false }),
    '',
    'field-added',
  ],
  [
    'a new field of a map',
    { additionalProperties: TEXT },
    { properties: { n: WHOLE }, additionalProperties: TEXT },
    'type-changed',
    'type-changed',
  ],
  ['a dependent field', FIELDS, { ...FIELDS, dependentRequired: { a: ['b'] } }, 'field-required', ''],
  [
    'what a new field depends on',
    A,
    object({ a: TEXT, b: TEXT, c: TEXT }, ['a'], { dependentRequired: { b: ['c'] } }),
    '',
    '',
  ],
  [
    'a field that only a condition described',
    { ...A, dependentSchemas: { a: object({ b: TEXT }) } },
    A,
    '',
    'field-removed',
  ],
  [
    'a then that asks less',
    { ...FIELDS, ...when('x', { required: ['a', 'b'] }) },
    { ...FIELDS, ...when('x', { required: ['a'] }) },
    '',
    'field-optional',
  ],
  [
    'another if',
    { ...FIELDS, ...when('x', { required: ['a'] }) },
    { ...FIELDS, ...when('y', { required: ['a'] }) },
    'condition-changed?',
    'condition-changed?',
  ],
  ['a pattern with a look-ahead', { pattern: '^(?!a)' }, { pattern: '^(?!b)' }, 'pattern-changed?', 'pattern-changed?'],
  ['a field made read-only', marked(), marked({ readOnly: true }), 'field-removed', ''],
  ['a field made write-only', marked(), marked({ writeOnly: true }), '', 'field-removed'],
  ['a required field that was read-only', marked({ readOnly: true }, ['id']), marked({}, ['id']), 'field-added', ''],
  ['a read-only field made required', marked({ readOnly: true }), marked({ readOnly: true }, ['id']), '', ''],
  [
    'an open list of values',
    { 'x-extensible-enum': ['a', 'b'] },
    { 'x-extensible-enum': ['a', 'c'] },
    'value-removed',
    '',
  ],
  ['what a $dynamicRef may mean', dynamic(TEXT), dynamic(WHOLE), 'not-compared?', 'not-compared?'],
])('%s', (_, before, after, inRequest, inResponse) => {
  expect([faultsIn('request', before, after), faultsIn('response', before, after)]).toEqual([inRequest, inResponse])
})

test.each([
  ['variants in another order', { oneOf: [A, B, TEXT] }, { oneOf: [TEXT, B, A] }],
  ['a bound of 3.0 and of 3.1', in30({ maximum: 5, exclusiveMaximum: true }), { exclusiveMaximum: 5 }],
  ['above 0 and at least 1', { ...WHOLE, exclusiveMinimum: 0 }, { ...WHOLE, minimum: 1 }],
  ['null in 3.0 and in 3.1', in30({ ...ref('A'), nullable: true }, { A }), { anyOf: [{ type: 'null' }, A] }],
  ['a list of types and a union', { type: ['string', 'integer'] }, { oneOf: [WHOLE, TEXT] }],
  ['an enum and a union of constants', { enum: ['a', 'b'] }, { oneOf: [{ const: 'b', title: 'B' }, { const: 'a' }] }],
  ['a short range and its values', { ...WHOLE, minimum: 1, maximum: 3 }, { enum: [3, 2, 1] }],
  ['allOf merged', { allOf: [A, B] }, object({ b: TEXT, a: TEXT }, ['b', 'a'])],
  ['a component renamed', having(ref('Pet'), { Pet: A }), having(ref('Animal'), { Animal: A })],
  ['a component inlined', having(list(ref('Pet')), { Pet: A }), list(A)],
  ['a mapped variant renamed', union(['Card'], { c: 'Card' }), union(['Bank'], { c: 'Bank' })],
  ['one pattern in two spellings', { pattern: '^\\d{2,}$' }, { pattern: '^[0-9][0-9]+$' }],
  [
    'a length that the pattern implies',
    { pattern: '^[A-Z]{3}$' },
    { pattern: '^[A-Z]{3}$', minLength: 3, maxLength: 3 },
  ],
  ['base64 in 3.0 and in 3.1', in30({ ...TEXT, format: 'byte' }), { ...TEXT, contentEncoding: 'base64' }],
  [
    'a sibling of $ref, which 3.0 ignores',
    in30(ref('T'), { T: TEXT }),
    in30({ ...ref('T'), minLength: 1 }, { T: TEXT }),
  ],
  ['words for people', A, { ...A, description: 'New', example: { a: '' }, deprecated: true, 'x-team': 'shop' }],
])('nothing is said of %s', (_, one, other) => {
  for (const side of ['request', 'response'])
    expect([...changesIn(side, one, other), ...changesIn(side, other, one)]).toEqual([])
})

test('an object with two tags may go to a variant for each', () => {
  const both = object({ kind: { enum: ['a', 'b'] } }, ['kind'])
  expect(faultsIn('request', both, { oneOf: [tagged('a'), tagged('b')] })).toBe('')
  expect(faultsIn('request', both, { oneOf: [tagged('a'), tagged('c')] })).toBe('value-removed')
})

test('a message names the variant or the condition', () => {
  const messages = (before, after) =>
    changesIn('request', before, after).map((each) => `${markOf(each)} ${each.message}`)
  expect(
    messages({ oneOf: [tagged('a', { n: WHOLE }), tagged('b')] }, { oneOf: [tagged('a', { n: TEXT }), tagged('b')] }),
  ).toEqual(['! request: body $.n was integer, and is string (in the variant with kind "a")'])
  expect(messages(FIELDS, { ...FIELDS, ...when('x', { required: ['a'] }) })).toEqual([
    '! request: body $.a is now required when kind is "x"',
  ])
})
