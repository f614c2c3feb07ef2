import { describe, expect, test } from 'vitest'
import { exchange, recorded } from '../../../../test/support/inferred.ts'

const get = (body, target = '/x') => exchange(`GET ${target}`, 200, body)
const faults = (before, after) => recorded([get(before)]).faultsIn([get(after)])

const PAYMENTS = [
  { type: 'card', id: 1, detail: { last4: 'a' }, expiry: 'x' },
  { type: 'bank', id: 2, detail: { iban: 'b' } },
]

describe('the inferred schema', () => {
  test.each([
    [{ at: '2024-02-28 10:00:00' }, { at: '2024-02-28T10:00:00Z' }],
    [{ at: '2024-02-28T10:00:00' }, { at: '28/02/2024' }],
    [{ created: 1709114400 }, { created: 1709114400000 }],
    [{ updatedAt: 1709114400000 }, { updatedAt: 1709114400 }],
    [{ price: '12.50' }, { price: '$12.50' }],
    [PAYMENTS, [{ type: 'card', id: 1, detail: { last4: 'a' } }]],
    [PAYMENTS, [{ type: 'bank', id: 2, detail: { number: 'b' } }]],
    ['token=a&expires_in=5', 'token=a&expires_in=soon'],
    ['token=a&expires_in=5', 'token=a'],
  ])('catches %j becoming %j', (before, after) => expect(faults(before, after)).toHaveLength(1))

  test.each([
    [
      { items: [], next: 'https://a.test/2', nextPageToken: 'a' },
      { items: [], next: null },
    ],
    [
      { name: 'a@b.test', title: '2024-02-28' },
      { name: 'Ada', title: 'Hello' },
    ],
    [{ lastLoginAt: 1709114400000 }, { lastLoginAt: 0 }],
    [PAYMENTS, [{ type: 'cash', id: 3, detail: {} }]],
    [[{ type: 'admin', nick: 'a' }, { type: 'user' }], [{ type: 'admin' }]],
    [
      { code: '12', prices: [1], speed: 3 },
      { code: 'A', prices: [1.5], speed: 0.5 },
    ],
    ['user_id=12', 'user_id=u12'],
  ])('allows %j becoming %j', (before, after) => expect(faults(before, after)).toEqual([]))

  test('loosens its rules for times and kinds for other data', () => {
    const first = [get({ at: '2024-02-28 10:00', ts: 1709114400, all: PAYMENTS })]
    const contract = recorded(first, [
      get({ at: 'never', ts: 1709114400000, all: [{ type: 'card', id: 1, detail: {} }] }, '/x?b'),
    ])
    expect([contract.drift, contract.faultsIn()]).toEqual([[], []])
    expect(contract.faultsIn([get({ at: '', ts: 0, all: [{ type: 'bank', id: 1, detail: {} }] })])).toHaveLength(1)
  })
})
