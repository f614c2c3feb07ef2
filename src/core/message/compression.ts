import { causeOf, errorCode, Failure } from '../diagnostics/diagnostic.ts'
import { lazyPackage } from '../lazy.ts'
import { lookUp } from '../text/words.ts'

const zlib = lazyPackage<typeof import('node:zlib')>('node:zlib')
const fzstd = lazyPackage<typeof import('fzstd')>('fzstd')

const TOO_LARGE = 'ERR_BUFFER_TOO_LARGE'

type Decoder = (bytes: Buffer, maxOutputLength: number | undefined) => Buffer

const gunzip: Decoder = (bytes, maxOutputLength) => zlib().gunzipSync(bytes, { maxOutputLength })

const DECODERS: Record<string, Decoder> = {
  identity: (bytes) => bytes,
  // No such coding exists, but servers send it to keep proxies from compressing an event stream.
  none: (bytes) => bytes,
  gzip: gunzip,
  'x-gzip': gunzip,
  deflate: (bytes, maxOutputLength) => zlib().inflateSync(bytes, { maxOutputLength }),
  br: (bytes, maxOutputLength) => zlib().brotliDecompressSync(bytes, { maxOutputLength }),
  zstd(bytes, maxOutputLength = Number.POSITIVE_INFINITY) {
    const chunks: Buffer[] = []
    let size = 0
    const stream = new (fzstd().Decompress)((chunk) => {
      size += chunk.length
      if (size > maxOutputLength) throw Object.assign(new RangeError('too large'), { code: TOO_LARGE })
      chunks.push(Buffer.from(chunk))
    })
    stream.push(bytes, true)
    return Buffer.concat(chunks)
  },
}

const ENCODERS: Record<string, (bytes: Buffer) => Buffer> = {
  identity: (bytes) => bytes,
  gzip: (bytes) => zlib().gzipSync(bytes),
  deflate: (bytes) => zlib().deflateSync(bytes),
  br: (bytes) => zlib().brotliCompressSync(bytes),
}

export function compress(bytes: Buffer, coding: string): Buffer {
  const encode = lookUp(ENCODERS, coding.toLowerCase())
  if (encode) return encode(bytes)
  throw new Failure({
    code: 'compression',
    message: `cannot compress with "${coding}"`,
    hint: 'use gzip, deflate or br, or give the bytes as base64 or a file',
  })
}

/** Undoes a `Content-Encoding`, which may list several codings. */
export function decompress(bytes: Buffer, contentEncoding: string, maxBytes?: number): Buffer {
  const codings = contentEncoding.toLowerCase().match(/[^\s,]+/g) ?? []
  return codings.reduceRight((data, coding) => {
    const decode = lookUp(DECODERS, coding)
    if (!decode) throw new Failure({ code: 'decompression', message: `unsupported Content-Encoding "${coding}"` })
    try {
      return decode(data, maxBytes)
    } catch (error) {
      if (errorCode(error) === TOO_LARGE) {
        throw new Failure({ code: 'body-too-large', message: `the body is over ${maxBytes} bytes when decompressed` })
      }
      throw new Failure({ code: 'decompression', message: `the body is not valid ${coding}: ${causeOf(error)}` })
    }
  }, bytes)
}
