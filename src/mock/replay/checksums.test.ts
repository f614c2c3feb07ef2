import { createHash } from 'node:crypto'
import { gzipSync, crc32 as zlibCrc32 } from 'node:zlib'
import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { refitted } from './checksums.ts'
import { crc32, crc32c, crc64nvme, crc64xz } from './crc.ts'

test.each([
  ['CRC-32', crc32, 'cbf43926'],
  ['CRC-32C', crc32c, 'e3069283'],
  ['CRC-64/NVME', crc64nvme, 'ae8b14860a799888'],
  ['CRC-64/XZ', crc64xz, '995dc9bbdf1939fa'],
])('%s gives its check value', (_name, crc, check) => {
  expect(crc(Buffer.from('123456789')).toString('hex')).toBe(check)
})

const digest = (name, body, encoding = 'base64') => createHash(name).update(body).digest(encoding)

const headersFor = (body) => [
  ['Content-Length', String(body.length)],
  ['Content-MD5', digest('md5', body)],
  ['ETag', `"${digest('md5', body, 'hex').toUpperCase()}"`],
  ['Repr-Digest', `sha-256=:${digest('sha256', body)}:, sha-512=:${digest('sha512', body)}:`],
  ['X-Any-Crc', String(zlibCrc32(body))],
  ['X-Hash', `crc32c=${crc32c(body).toString('base64')}`],
  ['X-Hash', `md5=${digest('md5', body)}`],
  ['X-Proof', `sha1:${digest('sha1', body, 'hex')}`],
  ['X-Request-Id', digest('md5', 'another', 'hex')],
]

test('whatever fitted the body fits the changed one, and no other header changes', () => {
  const original = new Message({ headers: headersFor(Buffer.from('before')), body: Buffer.from('before') })
  const body = Buffer.from('and afterwards')
  expect(refitted(original.with({ body }), original).headers).toEqual(headersFor(body))
})

test('a checksum of compressed bytes comes to fit the plain ones', () => {
  const packed = gzipSync('before')
  const original = new Message({ headers: [['Content-Encoding', 'gzip'], ...headersFor(packed)], body: packed })
  const body = Buffer.from('before')
  expect(refitted(new Message({ headers: headersFor(packed), body }), original).headers).toEqual(headersFor(body))
})
