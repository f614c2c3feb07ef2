import { createHash } from 'node:crypto'
import { entryOf } from '../../core/collections.ts'
import type { Message } from '../../core/message/message.ts'
import type { RequestScope } from '../scope.ts'
import { crc32, crc32c, crc64nvme, crc64xz } from './crc.ts'
import { mapHeaders } from './texts.ts'

interface Algorithm {
  size: number
  /** The headers in which it is looked for. A short sum could be in any other by chance. */
  headers: RegExp
  of(body: Buffer): Buffer
}

const hash = (name: string, size: number): Algorithm => ({
  size,
  headers: /./,
  of: (body) => createHash(name).update(body).digest(),
})

const SUM_HEADERS = /crc|sum|hash|digest|etag/i

const ALGORITHMS = {
  length: {
    size: 4,
    headers: /content-length$/i,
    of: (body) => Buffer.from(body.length.toString(16).padStart(8, '0'), 'hex'),
  },
  crc32: { size: 4, headers: SUM_HEADERS, of: crc32 },
  crc32c: { size: 4, headers: SUM_HEADERS, of: crc32c },
  crc64nvme: { size: 8, headers: SUM_HEADERS, of: crc64nvme },
  crc64xz: { size: 8, headers: SUM_HEADERS, of: crc64xz },
  md5: hash('md5', 16),
  sha1: hash('sha1', 20),
  sha256: hash('sha256', 32),
  sha384: hash('sha384', 48),
  sha512: hash('sha512', 64),
} satisfies Record<string, Algorithm>

const ENCODINGS = {
  decimal: (sum) => BigInt(`0x${sum.toString('hex')}`).toString(),
  hex: (sum) => sum.toString('hex'),
  upperHex: (sum) => sum.toString('hex').toUpperCase(),
  // Its padding is as long for any body, and so is left in the header.
  base64: (sum) => sum.toString('base64').replace(/=+$/, ''),
  base64url: (sum) => sum.toString('base64url'),
} satisfies Record<string, (sum: Buffer) => string>

interface Sum {
  algorithm: keyof typeof ALGORITHMS
  encoding: keyof typeof ENCODINGS
}

/** A header that vouches for the body: its value, with a description in the place of each sum. */
export interface Checksum {
  /** In lower case. */
  header: string
  /** Which of the headers of that name it is, from 0. */
  occurrence: number
  pieces: (string | Sum)[]
}

const namesOf = <Table extends object>(table: Table): (keyof Table)[] => Object.keys(table) as (keyof Table)[]

/** The sums of one body, each worked out once. */
function sumsOf(body: Buffer): (sum: Sum) => string {
  const sums = new Map<string, Buffer>()
  return ({ algorithm, encoding }) =>
    ENCODINGS[encoding](entryOf(sums, algorithm, () => ALGORITHMS[algorithm].of(body)))
}

/** The algorithms whose sum a header has room for, so that most headers cost no hashing. */
function algorithmsFor(name: string, value: string): Sum['algorithm'][] {
  const longestWord = Math.max(0, ...(value.match(/[\w+/-]+/g) ?? []).map(({ length }) => length))
  // A weak ETag says nothing of the bytes.
  if (value.startsWith('W/')) return []
  return namesOf(ALGORITHMS).filter((algorithm) => {
    const { size, headers } = ALGORITHMS[algorithm]
    return headers.test(name) && (size <= 8 || longestWord >= (size * 4) / 3)
  })
}

function cutAt(pieces: Checksum['pieces'], sum: Sum, text: string): Checksum['pieces'] {
  return pieces.flatMap((piece) => {
    const start = typeof piece === 'string' ? piece.indexOf(text) : -1
    if (typeof piece !== 'string' || start < 0) return piece
    const before = piece.slice(0, start)
    const after = piece.slice(start + text.length)
    return /[^\W_]$/.test(before) || /^[^\W_]/.test(after) ? piece : [before, sum, after]
  })
}

/** The headers that hold a length or a checksum of the body, whether of the bytes that travelled or of those inside. */
export function checksumsIn(message: Message): Checksum[] {
  if (message.body.length === 0) return []
  const bodies = [...new Set([message.body, message.bytesOrBody()])].map(sumsOf)
  const nextOccurrence = occurrenceCounter()
  return message.headers.flatMap(([name, value]) => {
    let pieces: Checksum['pieces'] = [value]
    for (const algorithm of algorithmsFor(name, value))
      for (const encoding of namesOf(ENCODINGS))
        for (const textOf of bodies) pieces = cutAt(pieces, { algorithm, encoding }, textOf({ algorithm, encoding }))
    const occurrence = nextOccurrence(name)
    return pieces.length > 1 ? { header: name.toLowerCase(), occurrence, pieces } : []
  })
}

function occurrenceCounter(): (header: string) => number {
  const counts = new Map<string, number>()
  return (header) => {
    const count = counts.get(header.toLowerCase()) ?? 0
    counts.set(header.toLowerCase(), count + 1)
    return count
  }
}

/** The message with these headers worked out for its body. It is the same message if they fit already. */
export function withChecksums(message: Message, checksums: readonly Checksum[]): Message {
  const textOf = sumsOf(message.body)
  const nextOccurrence = occurrenceCounter()
  return mapHeaders(message, (value, name) => {
    const occurrence = nextOccurrence(name)
    const checksum = checksums.find((each) => each.header === name.toLowerCase() && each.occurrence === occurrence)
    return checksum?.pieces.map((piece) => (typeof piece === 'string' ? piece : textOf(piece))).join('') ?? value
  })
}

/** A changed message in which whatever vouched for the original's body vouches for its own. */
export const refitted = (changed: Message, original: Message): Message =>
  changed.body.equals(original.body) ? changed : withChecksums(changed, checksumsIn(original))

/** A 304 confirms the ETag that the client has, which may be the checksum of a body that was made for it. */
export function confirmedTag(response: Message, { message }: RequestScope): Message {
  const held = response.status === 304 ? message.header('if-none-match') : undefined
  if (!held || !/^"[^"]*"$/.test(held)) return response
  return mapHeaders(response, (value, name) => (/^etag$/i.test(name) && !value.startsWith('W/') ? held : value))
}
