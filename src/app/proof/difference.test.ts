import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { bodyDifference } from './difference.ts'

const of = (type) => (body) => new Message({ status: 200, headers: [['Content-Type', type]], body: Buffer.from(body) })
const json = (value) => of('application/json')(JSON.stringify(value))
const xml = of('application/xml')
const events = of('text/event-stream')
const bytes = of('image/png')

const READ = { allowsOtherIds: true }
const WRITE = { allowsOtherIds: false }

test.each([
  ['a token', json({ id: 'redacted-token' }), json({ id: 'eyJhbGciOi.eyJzdWIiOi.c2ln' }), WRITE],
  ['a time', json({ at: '2026-01-02T03:04:05Z' }), json({ at: '2026-01-02T03:04:09Z' }), WRITE],
  ['a signing key', json({ keys: [{ kty: 'RSA', n: 'a' }] }), json({ keys: [{ kty: 'EC' }, { kty: 'RSA' }] }), WRITE],
  ["a read's own id", json({ trace: 'a1b2c3d4e5' }), json({ trace: 'f6e5d4c3b2' }), READ],
  ['how events are spelt', events('data:1\r\nid:2\r\n\r\ndata: {"cut'), events('id: 2\ndata: 1\n\n'), WRITE],
])('%s may differ', (_, recorded, replayed, leeway) => {
  expect(bodyDifference(recorded, replayed, leeway)).toBeUndefined()
})

test.each([
  [
    'a value',
    json({ a: [{ b: 'x' }] }),
    json({ a: [{ b: 'y' }] }),
    { path: 'body $.a[0].b', expected: 'x', actual: 'y' },
  ],
  ['a type', json({ a: 1 }), json({ a: '1' }), { path: 'body $.a' }],
  ['a lost item', json([1, 2]), json([1]), { path: 'body $[1]', actual: 'no value' }],
  ['an added field', json({}), json({ a: 1 }), { path: 'body $.a', expected: 'no value' }],
  ["a write's id", json({ id: 'a1b2c3d4e5' }), json({ id: 'f6e5d4c3b2' }), { path: 'body $.id' }],
  ["a link's path", json(['https://api.test/a']), json(['https://api.test/b']), { actual: 'https://api.test/b' }],
  ['a value in XML', xml('<a><b>1</b></a>'), xml('<a><b>2</b></a>'), { expected: '1', actual: '2' }],
  ['an event', events('data: 1\n\ndata: 2\n\n'), events('data: 1\n\n'), { actual: 'no value' }],
  ['binary data', bytes([255, 0]), bytes([255, 1, 2]), { actual: '3 bytes of data' }],
])('%s may not', (_, recorded, replayed, difference) => {
  expect(bodyDifference(recorded, replayed, WRITE)).toMatchObject(difference)
})
