import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { fromPlain } from '../../core/json/json.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { Message } from '../../core/message/message.ts'
import { refuseUnusable } from '../../wire/grpc/conformance.ts'
import { receivedBytes } from '../../wire/grpc/received.ts'
import { ProtoSchema } from '../../wire/protobuf/schema.ts'
import { flawsOfAnswer } from './answer.ts'

const PROTO = `syntax = "proto3";
service S { rpc Get(Item) returns (Item); rpc List(Item) returns (Page); rpc Watch(Item) returns (stream Item); }
message Maker { string name = 1; int32 year = 2; }
message Item {
  string sku = 1; int32 price = 2; bool fresh = 3; Maker maker = 4; repeated int32 sizes = 5; string label = 6;
  oneof origin { string farm = 7; string mill = 8; }
  map<string, Maker> parts = 9;
}
message Page { repeated Item items = 1; string next_page_token = 2; int32 total = 3; }`

function methodsOf(text) {
  const folder = mkdtempSync(join(tmpdir(), 'bothways-'))
  writeFileSync(join(folder, 's.proto'), text)
  const { methods } = ProtoSchema.load([join(folder, 's.proto')], { root: folder, folder, includes: [] })
  rmSync(folder, { recursive: true })
  return methods
}

const methods = methodsOf(PROTO)
const answerOf = (json) => new Message({ protocol: 'grpc', json: fromPlain(json) })

/** The bytes that a server sends whose .proto file has been changed so. */
function sent(name, json, [from, to] = ['', '']) {
  const { output } = methodsOf(PROTO.replace(from, to)).get(`S/${name}`)
  return [json].flat().map((message) => output.encode(fromPlain(message)))
}

/** The places that fail. Those that cannot be told have a question mark. */
function places(name, recorded, now, change = undefined) {
  const answer = answerOf(now)
  receivedBytes.set(answer, sent(name, now, change))
  const all = [{ operation: `S/${name}`, answer: answerOf(recorded) }]
  const recording = { answers: [all[0].answer], isOwn: true, ofContract: () => all }
  return flawsOfAnswer(methods.get(`S/${name}`), answer, recording, methods)
    .map(({ path, isUncertain }) => formatJsonPath(path) + (isUncertain ? '?' : ''))
    .join(' ')
}

const maker = { name: 'Acme', year: 1990 }
const item = { sku: 'A', price: 5, fresh: true, maker, sizes: [1], label: 'Tea', farm: 'Hill' }
const other = { ...item, sku: 'B', label: 'Salt' }
const but = (change, base = item) => JSON.parse(JSON.stringify({ ...base, ...change }))
const page = (...items) => ({ items, nextPageToken: 'n', total: 9 })
const ADDED = ['int32 price = 2;', 'int32 price = 2; int32 rank = 20; string extra = 21;']
const zeros = { sku: 'Z', maker: { name: 'Other' }, label: 'Oil', mill: 'Old' }

test.each([
  ['the same data', 'Get', item, item, undefined, ''],
  ['new fields', 'Get', item, { ...item, rank: 1, extra: 'x' }, ADDED, ''],
  ['other data', 'Get', item, zeros, undefined, '$.price? $.fresh? $.maker.year? $.sizes? $.farm?'],
  ['both', 'Get', item, { ...zeros, rank: 7, extra: 'x' }, ADDED, '$.price? $.fresh? $.maker.year? $.sizes? $.farm?'],
  ['an empty store', 'List', page(item), {}, undefined, '$.items? $.total?'],
  ['an empty stream', 'Watch', [item], [], undefined, '$?'],
  ['a lone number that is zero', 'Get', { price: 5 }, {}, undefined, '$.price?'],
  ['other data without a text', 'Get', item, but({ sku: 'Z', label: undefined }), undefined, '$.label?'],
  ['an empty message', 'Get', item, {}, undefined, '$'],
  ['an empty sub-message', 'Get', item, but({ maker: {} }), undefined, '$.maker'],
  ['an empty message in a stream', 'Watch', [item, other], [item, {}], undefined, '$'],
  ['a dropped sub-message', 'Get', item, but({ maker: undefined, sku: 'Z' }), undefined, '$.maker'],
  ['a dropped name', 'Get', item, but({ sku: undefined, price: 7 }), undefined, '$.sku'],
  ['a dropped text in the same data', 'Get', item, but({ label: undefined }), undefined, '$.label'],
  [
    'a number dropped from all of the same items',
    'List',
    page(item, other),
    page(but({ price: 0 }), but({ price: 0 }, other)),
    undefined,
    '$.items[0].price',
  ],
  [
    'a sub-message that only some items had',
    'List',
    page(item, but({ maker: undefined }, other)),
    page(but({ maker: undefined })),
    undefined,
    '',
  ],
  ['a renumbered flag', 'Get', item, item, ['fresh = 3', 'fresh = 13'], '$.fresh'],
  ['a renumbered number with other data', 'Get', item, but({ price: 8 }), ['price = 2', 'price = 12'], '$.price'],
  ['a renumbered list with other data', 'List', page(item), page(other), ['items = 1', 'items = 11'], '$.items'],
  ['a renumbered field in a stream', 'Watch', [item], [item], ['year = 2', 'year = 9'], '$.maker.year'],
  [
    'a renumbered field in a map',
    'Get',
    { parts: { a: maker } },
    { parts: { b: maker } },
    ['year = 2', 'year = 9'],
    '$.parts[0].year',
  ],
  ['a text that became a message', 'Get', item, but({ label: maker }), ['string label', 'Maker label'], '$.label'],
])('%s', (_name, method, recorded, now, change, expected) => {
  expect(places(method, recorded, now, change)).toBe(expected)
})

test('a type that is filled in fully in one place is held to that there', () => {
  const makers = ['A', 'B', 'C'].map((name) => ({ maker: { name }, parts: { spare: { year: 1 } } }))
  const all = makers.map((each) => ({ operation: 'S/Get', answer: answerOf(each) }))
  const recording = { answers: [all[0].answer], isOwn: true, ofContract: () => all }
  const answer = answerOf({ ...makers[0], maker: { year: 2 } })
  expect(flawsOfAnswer(methods.get('S/Get'), answer, recording, methods)).toMatchObject([
    { path: ['maker', 'name'], problem: 'is absent, though every recorded Maker in this place had it' },
  ])
})

const refusal = (name, result) => () => {
  const headers = [['content-type', 'application/grpc+proto']]
  refuseUnusable(
    { headers, trailers: [], code: 0, details: '', messages: sent(name, {}), ...result },
    methods.get(`S/${name}`),
  )
}

test.each([
  ['Get', { headers: [['content-type', 'application/json']] }, 'content-type is not that of gRPC'],
  ['Get', { headers: [['content-type', 'application/grpc-web']] }, 'content-type is not that of gRPC'],
  ['Get', { headers: [['date', 'today']] }, 'content-type is not that of gRPC'],
  ['Get', { messages: [] }, 'no message came'],
  ['Get', { messages: sent('Get', [item, item]) }, 'more than one message came'],
  ['Get', { messages: sent('Get', item, ['int32 price', 'double price']) }, '$.price has another wire type'],
  [
    'Watch',
    { messages: sent('Watch', [{}, { maker: { year: 'old' } }], ['int32 year', 'string year']) },
    '$[1].maker.year has',
  ],
])('what no client of %s could use is refused: %#', (name, result, words) => {
  expect(refusal(name, result)).toThrow(words)
})

test.each([
  ['Get', { messages: sent('Get', item, ['sizes = 5', 'sizes = 5 [packed = false]']) }],
  ['Get', { code: 14, messages: [], headers: [['content-type', 'text/html']] }],
  ['Watch', { messages: [], headers: [] }],
])('what a client of %s can use is not: %#', (name, result) => {
  expect(refusal(name, result)).not.toThrow()
})
