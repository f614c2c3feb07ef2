import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { fromPlain, stringifyJson, toPlain } from '../../../core/json/json.ts'
import { Message } from '../../../core/message/message.ts'
import { Field } from '../../../core/source/field.ts'
import { Source } from '../../../core/source/source.ts'
import { explainPattern, readPattern } from '../../../mock/request/pattern.ts'
import { ProtoSchema } from '../../../wire/protobuf/schema.ts'
import { patternOf } from '../../files/mock-request.ts'
import { asContractHolds } from '../calls.ts'
import { zeroValuesIn } from './zero-values.ts'

const dir = mkdtempSync(join(tmpdir(), 'bothways-zeros-'))
afterAll(() => rmSync(dir, { recursive: true }))

writeFileSync(
  join(dir, 'a.proto'),
  `syntax = "proto3"; package a;
  enum Order { NONE = 0; UP = 1; }
  message Part { string key = 1; int64 limit = 2; }
  message Ask {
    string name = 1; int64 limit = 2; bool all = 3; Order order = 4; bytes end = 5; repeated string tags = 6;
    map<string, int32> counts = 7; optional int32 page = 8; oneof by { int32 number = 9; Part part = 10; }
    repeated Part parts = 11; map<string, Part> named = 12;
  }
  service S { rpc Get(Ask) returns (Ask); }`,
)
const { methods } = ProtoSchema.load([join(dir, 'a.proto')], { root: dir, folder: dir, includes: [] })
const { input } = methods.get('a.S/Get')

const received = (sent) =>
  new Message({
    protocol: 'grpc',
    method: 'POST',
    target: '/a.S/Get',
    json: input.decode(input.encode(fromPlain(sent))),
  })

function lean(sent) {
  const request = received(sent)
  return asContractHolds([{ request, time: 0, zeroValues: zeroValuesIn(request.json(), input.type) }])[0].request
}

function answers(recorded, request) {
  const field = Field.parse(new Source('a.json', stringifyJson(patternOf(recorded))))
  return explainPattern(readPattern(field, { rpcMethods: methods }), request).length === 0
}

const SENT = [
  {},
  { name: '0', order: 'UP' },
  { page: 0 },
  { number: 0 },
  { part: {} },
  { tags: [''], counts: { a: 0 } },
  { parts: [{ key: 'k' }, {}], named: { a: { key: 'k' } } },
]

test('a request keeps just what its client set', () => {
  for (const sent of SENT) expect(toPlain(lean(sent).json())).toEqual(sent)
})

test('its mock answers that request and no other', () => {
  for (const sent of SENT) expect(SENT.filter((other) => answers(lean(sent), received(other)))).toEqual([sent])
})

test('a wildcard in a list or a map leaves the other fields zero', () => {
  const recorded = lean({}).with({ json: fromPlain({ tags: ['{{any}}', 'b'], counts: { a: '{{any}}' } }) })
  const sent = { tags: ['a', 'b'], counts: { a: 3 } }
  expect(answers(recorded, received(sent))).toBe(true)
  expect(answers(recorded, received({ ...sent, all: true }))).toBe(false)
})
