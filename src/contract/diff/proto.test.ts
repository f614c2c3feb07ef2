import { join } from 'node:path'
import { expect, test } from 'vitest'
import { scratch } from '../../../test/support/cli.ts'
import { ProtoSchema } from '../../wire/protobuf/schema.ts'
import { diffProtos } from './proto.ts'

function schemaWith({ fields = '', method = '(Item) returns (Item)' }) {
  const dir = scratch({
    'shop.proto': `syntax = "proto3"; service Shop { rpc Put${method}; } message Item { ${fields} }`,
  })
  return ProtoSchema.load([join(dir, 'shop.proto')], { root: dir, folder: dir, includes: [] })
}

const changesBetween = (before, after) => diffProtos(schemaWith(before), schemaWith(after))

const JSON_ONLY = ['json']
const BOTH = ['wire', 'json']

test.each([
  ['reserved 5;', JSON_ONLY],
  ['reserved 3 to 5;', JSON_ONLY],
  ['reserved 5 to 7;', JSON_ONLY],
  ['reserved 4;', BOTH],
  ['reserved 6;', BOTH],
])('removing field 5 and writing "%s" breaks %j', (fields, encodings) => {
  expect(changesBetween({ fields: 'string sku = 5;' }, { fields })).toMatchObject([{ id: 'field-removed', encodings }])
})

test.each([
  ['int32', 'uint64', JSON_ONLY],
  ['sint32', 'sint64', JSON_ONLY],
  ['fixed32', 'sfixed32', JSON_ONLY],
  ['string', 'bytes', JSON_ONLY],
  // Signed integers are written in zigzag, so the same bytes are another number.
  ['int32', 'sint32', BOTH],
  ['fixed32', 'fixed64', BOTH],
  ['int64', 'fixed64', BOTH],
])('changing a field from %s to %s breaks %j', (from, to, encodings) => {
  expect(changesBetween({ fields: `${from} count = 1;` }, { fields: `${to} count = 1;` })).toMatchObject([
    { id: 'type-changed', encodings },
  ])
})

test.each([
  ['client streaming', '(stream Item) returns (Item)'],
  ['server streaming', '(Item) returns (stream Item)'],
  ['bidirectional', '(stream Item) returns (stream Item)'],
])('a unary method breaks when it becomes %s', (mode, method) => {
  expect(changesBetween({}, { method })).toMatchObject([{ breaks: true, message: `it was unary, and is ${mode}` }])
})

test('a change in a message is told once, with the methods that reach it', () => {
  const method = '(Item) returns (Item); rpc Get(Empty) returns (Item); rpc Ping(Empty) returns (Empty)'
  const having = (fields) => ({ method, fields: `Item parent = 1; ${fields} } message Empty {` })
  expect(changesBetween(having('string sku = 2;'), having('int32 sku = 2;'))).toMatchObject([
    { id: 'type-changed', subject: 'Item', reaches: [{ operation: 'Shop/Put' }, { operation: 'Shop/Get' }] },
  ])
})
