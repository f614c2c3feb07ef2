import { expect, test } from 'vitest'
import { Secrets } from './secrets.ts'

test.each([
  ['first', ['hunter', 'hunter-and-gatherer']],
  ['last', ['hunter-and-gatherer', 'hunter']],
])('a secret is hidden whole when its beginning is a secret too, added %s', (_, values) => {
  const secrets = new Secrets()
  for (const value of values) secrets.add(value)
  expect(secrets.redact('hunter-and-gatherer, hunter')).toBe('***, ***')
})

test('a secret that is added after some text was redacted is hidden from then on', () => {
  const secrets = new Secrets()
  secrets.add('given-at-start')
  expect(secrets.redact('given-at-start captured-later')).toBe('*** captured-later')
  secrets.add('captured-later')
  expect(secrets.redact('given-at-start captured-later')).toBe('*** ***')
})
