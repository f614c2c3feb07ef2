import { Failure } from '../../core/diagnostics/diagnostic.ts'

/** An algorithm with its key. It has the operations that the algorithm has. Each throws a Failure that holds no key. */
export interface Cipher {
  encrypt?(plain: Buffer): Buffer
  decrypt?(sealed: Buffer): Buffer
  sign?(data: Buffer): Buffer
  verify?(data: Buffer, signature: Buffer): boolean
}

export type Operation = keyof Cipher

/** The ciphers of a project, by name. */
export interface Keyring {
  /** One operation of a cipher. Its failures name the step and the cipher. */
  use<Name extends Operation>(operation: Name, cipher: string): NonNullable<Cipher[Name]>
}

export const KEY_ENCODINGS = ['utf8', 'hex', 'base64'] as const

/** A key as it is kept, and how it is written if that was said. */
export interface KeyMaterial {
  bytes: Buffer
  encoding?: (typeof KEY_ENCODINGS)[number]
}

export const cipherFailure = (message: string, hint?: string): Failure => new Failure({ code: 'cipher', message, hint })

/** Node's decoders skip what they do not understand. Both base64 alphabets pass, and so do line breaks. */
export function decodeStrictly(text: string, encoding: 'hex' | 'base64'): Buffer | undefined {
  const compact = text.replace(/\s+/g, '')
  const isValid =
    encoding === 'hex' ? compact.length % 2 === 0 && !/[^\da-f]/i.test(compact) : /^[\w+/-]*={0,2}$/.test(compact)
  return isValid ? Buffer.from(compact, encoding) : undefined
}

/** A key's bytes. Where the algorithm fixes their number, that tells text, hex and base64 apart. */
export function bytesOfKey({ bytes, encoding }: KeyMaterial, what: string, length?: number): Buffer {
  const text = bytes.toString('latin1').replace(/\r?\n$/, '')
  const read = (as: (typeof KEY_ENCODINGS)[number]): Buffer | undefined =>
    as === 'utf8' ? Buffer.from(text, 'latin1') : decodeStrictly(text, as)
  const readings = encoding ? [read(encoding)] : [...KEY_ENCODINGS.map(read), bytes]
  const fitting = readings.find((each) => each && each.length === (length ?? each.length))
  if (fitting) return fitting
  const [first] = readings
  if (!first) throw cipherFailure(`the ${what} is not valid ${encoding}`)
  throw cipherFailure(
    `the ${what} must be ${length} bytes, and is ${first.length}`,
    `give ${length} characters, ${Number(length) * 2} hex digits, or base64`,
  )
}
