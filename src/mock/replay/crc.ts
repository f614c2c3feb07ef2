import { crc32 as zlibCrc32 } from 'node:zlib'
import { lazy } from '../../core/lazy.ts'

/** For each byte, its remainder by a polynomial that is written lowest bit first. */
function tableFor(polynomial: bigint): bigint[] {
  return Array.from({ length: 256 }, (_, byte) => {
    let remainder = BigInt(byte)
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >> 1n) ^ (remainder & 1n ? polynomial : 0n)
    return remainder
  })
}

function bigEndian(...words: number[]): Buffer {
  const bytes = Buffer.alloc(4 * words.length)
  for (const [index, word] of words.entries()) bytes.writeUInt32BE(word >>> 0, 4 * index)
  return bytes
}

/** A CRC that begins and ends with all its bits set. It is worked out in two halves, since BigInt is slow. */
function reflectedCrc(polynomial: bigint, bits: 32 | 64): (bytes: Buffer) => Buffer {
  const tables = lazy(() => {
    const table = tableFor(polynomial)
    return {
      highs: Uint32Array.from(table, (entry) => Number(entry >> 32n)),
      lows: Uint32Array.from(table, (entry) => Number(entry & 0xffff_ffffn)),
    }
  })
  return (bytes) => {
    const { highs, lows } = tables()
    let high = bits === 64 ? -1 : 0
    let low = -1
    for (const byte of bytes) {
      const index = (low ^ byte) & 0xff
      low = ((low >>> 8) | (high << 24)) ^ (lows[index] ?? 0)
      high = (high >>> 8) ^ (highs[index] ?? 0)
    }
    return bits === 64 ? bigEndian(~high, ~low) : bigEndian(~low)
  }
}

export const crc32 = (bytes: Buffer): Buffer => bigEndian(zlibCrc32(bytes))
export const crc32c = reflectedCrc(0x82f6_3b78n, 32)
export const crc64nvme = reflectedCrc(0x9a6c_9329_ac4b_c9b5n, 64)
export const crc64xz = reflectedCrc(0xc96c_5795_d787_0f42n, 64)
