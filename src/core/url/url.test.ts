import fc from 'fast-check'
import { expect, test } from 'vitest'
import { percentDecode, percentEncodeLike } from './url.ts'

test.each([
  ['%E4%B8%9C%20a', undefined, '东 a'],
  ['%b6%ab%B7%BD', undefined, '%B6%AB%B7%BD'],
  ['%83%41', undefined, '%83A'],
  ['100%', undefined, '100%'],
  ['%B6%AB%B7%BD', 'GBK', '东方'],
  ['%83A%83%41', 'Shift_JIS', 'アア'],
  ['Zo%EB', 'ISO-8859-1', 'Zoë'],
  ['%E4%B8%9C', 'GBK', '东'],
  ['%E4%B8%9C', 'no-such-charset', '东'],
])('%s in %s is read as %s', (written, charset, text) => {
  expect(percentDecode(written, charset)).toBe(text)
})

test('any bytes survive being decoded and encoded again', () => {
  const withoutPercent = fc.uint8Array({ maxLength: 12 }).filter((bytes) => !bytes.includes(0x25))
  fc.assert(
    fc.property(withoutPercent, (bytes) => {
      const written = Buffer.from(bytes).toString('hex').replace(/../g, '%$&')
      const again = percentEncodeLike(written, percentDecode(written), /[^\w]+/g)
      expect(unescape(again)).toBe(unescape(written))
    }),
  )
})
