import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { Source } from '../../core/source/source.ts'
import { readMockFile } from '../load.ts'
import { compareMocks } from '../mock.ts'
import { explainPattern } from '../request/pattern.ts'
import { SessionState } from '../sessions/state.ts'
import { nearMisses } from './miss.ts'
import { MockIndex } from './mock-index.ts'

function indexOf(requests) {
  const source = new Source(
    'm.json',
    JSON.stringify(requests.map((request, order) => ({ name: order, request, response: {} }))),
  )
  return new MockIndex(
    readMockFile(source, 'm', { origin: 'file', rpcMethods: new Map() }).map((mock, order) =>
      Object.assign(mock, { order }),
    ),
  )
}

const lookupOf = ({ method = 'GET', path, query = {}, headers = {}, json }) => ({
  request: new Message({
    method,
    target: `${path}?${new URLSearchParams(query)}`,
    headers: Object.entries(headers),
    body: Buffer.from(JSON.stringify(json) ?? ''),
  }),
  base: '',
  session: new SessionState(''),
})

test('the index finds the mock that trying every one would', () => {
  const shape = (segments, values, requiredKeys) => {
    const pairs = fc.dictionary(fc.constantFrom('a', 'b', 'c'), fc.constantFrom(...values), { maxKeys: 3 })
    const path = fc
      .array(fc.constantFrom(...segments), { minLength: 1, maxLength: 2 })
      .map((parts) => `/${parts.join('/')}`)
    return fc.record(
      { method: fc.constantFrom('GET', 'PUT'), path, query: pairs, headers: pairs, json: pairs },
      { requiredKeys },
    )
  }
  let matched = 0
  fc.assert(
    fc.property(
      fc.array(shape(['x', 'x', '{v}'], ['1', '2', '{{any}}'], []), { minLength: 30, maxLength: 80 }),
      shape(['x', 'y'], ['1', '2'], ['method', 'path']),
      (patterns, request) => {
        const index = indexOf(patterns)
        const lookup = lookupOf(request)
        const [best] = index.mocks
          .filter(({ pattern }) => explainPattern(pattern, lookup.request).length === 0)
          .sort(compareMocks)
        expect(index.find(lookup)?.mock.name).toBe(best?.name)
        matched += best ? 1 : 0
      },
    ),
  )
  expect(matched).toBeGreaterThan(100)
})

test('among a thousand mocks on one path, only the one that can match is tried', () => {
  const index = indexOf(Array.from({ length: 1000 }, (_, n) => ({ path: '/a', json: { kind: 'order', sku: n } })))
  const tried = []
  for (const { name, pattern } of index.mocks) pattern.matchers.unshift({ matches: () => tried.push(name) })
  expect(index.find(lookupOf({ path: '/a', json: { kind: 'order', sku: 700 } })).mock.name).toBe('700')
  expect(tried).toEqual(['700'])
})

test.each([
  [{ path: '/items/4321/price', query: { currency: 'USD' } }, 'query currency'],
  [{ path: '/itms/4321/price', query: { currency: 'EUR' } }, 'path'],
  [{ path: '/v1/items/4321/price', query: { currency: 'EUR' } }, 'path'],
  [{ method: 'PUT', path: '/items/4321/price', query: { currency: 'EUR' } }, 'method'],
])('a miss among many mocks names the one that was meant: %j', (request, field) => {
  const index = indexOf(
    Array.from({ length: 5000 }, (_, n) => ({ method: 'GET', path: `/items/${n}/price`, query: { currency: 'EUR' } })),
  )
  expect(nearMisses([[index, lookupOf(request)]])[0]).toMatchObject({
    mock: { name: '4321' },
    differences: [{ field }],
  })
})
