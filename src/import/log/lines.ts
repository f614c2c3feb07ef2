import { createReadStream } from 'node:fs'
import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { utf16Order } from '../../core/fs/files.ts'
import { processLimits } from '../../core/limits.ts'
import { decodeLoosely } from '../../core/text/text.ts'

type Chunks = AsyncIterable<Buffer>

/** The first chunk of a stream, and all of the stream. */
async function peeked(chunks: Chunks): Promise<[Buffer, Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]()
  const { value: first = Buffer.alloc(0) } = await iterator.next()
  async function* all(): Chunks {
    yield first
    yield* { [Symbol.asyncIterator]: () => iterator }
  }
  return [first, all()]
}

async function* asUtf8(raw: Chunks): Chunks {
  const [magic, whole] = await peeked(raw)
  const isZipped = magic[0] === 0x1f && magic[1] === 0x8b
  const [first, plain] = isZipped
    ? await peeked(pipeline(Readable.from(whole), createGunzip(), () => undefined))
    : [magic, whole]
  const order = utf16Order(first)
  const decoder = order && new TextDecoder(order)
  for await (const chunk of plain) yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk
}

/** The lines of a file, or of standard input for `-`, in batches. One that is over the body limit is undefined. */
export async function* linesOf(path: string): AsyncIterable<(string | undefined)[]> {
  let pieces: Buffer[] = []
  let size = 0
  const endLine = (last: Buffer): string | undefined => {
    const isTooLong = size + last.length > processLimits().maxBodyBytes
    const line = isTooLong ? undefined : decodeLoosely(size > 0 ? Buffer.concat([...pieces, last]) : last).trim()
    ;[pieces, size] = [[], 0]
    return line
  }
  for await (const chunk of asUtf8(path === '-' ? process.stdin : createReadStream(path))) {
    const lines: (string | undefined)[] = []
    let start = 0
    for (let end = chunk.indexOf(10); end >= 0; end = chunk.indexOf(10, start)) {
      lines.push(endLine(chunk.subarray(start, end)))
      start = end + 1
    }
    size += chunk.length - start
    if (size <= processLimits().maxBodyBytes) pieces.push(chunk.subarray(start))
    yield lines
  }
  yield [endLine(Buffer.alloc(0))]
}
