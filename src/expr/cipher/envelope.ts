import { isUtf8 } from 'node:buffer'
import { attempt, Failure, firstDiagnosticOf } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarText } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { isJsonType } from '../../core/message/media-type.ts'
import type { Message } from '../../core/message/message.ts'
import type { Span } from '../../core/source/source.ts'
import { compareText } from '../../core/text/text.ts'
import { renderTemplate } from '../evaluate.ts'
import { checkSignature } from '../filters/ciphers.ts'
import type { Template } from '../syntax.ts'
import { cipherFailure, decodeStrictly, type Keyring } from './cipher.ts'
import { changeFields, documentOf, type FieldPath, withBody } from './fields.ts'

/** `HEX` is hex in capitals. `raw` is for a whole body only. */
export const WIRE_ENCODINGS = ['base64', 'base64url', 'hex', 'HEX', 'raw'] as const

interface Step {
  cipher: string
  encoding: (typeof WIRE_ENCODINGS)[number]
  span: Span
}

export interface EncryptStep extends Step {
  kind: 'encrypt'
  /** Without a field, the whole body is meant. */
  field?: FieldPath
  /** The plain field is JSON text, so that a number comes back as one. */
  json: boolean
  /**
   * Whether a request may lack the field. By default it may not, or a misspelt name would send the field unencrypted.
   */
  optional: boolean
  contentType?: string
}

export interface SignStep extends Step {
  kind: 'sign'
  /** Where the signature goes: one of these two. */
  field?: FieldPath
  header?: string
  /** What is signed, as a template over the message. Without it that is the body, or the sorted fields. */
  over?: Template
  sorted: boolean
}

export type Side = 'request' | 'response' | 'callback'

export type EnvelopeSteps = Record<Side, (EncryptStep | SignStep)[]>

/** How a service's messages are encrypted and signed. Opening undoes the steps of sealing, last first. */
export class Envelope {
  readonly name: string
  readonly #steps: EnvelopeSteps
  readonly #keyring: Keyring

  constructor(name: string, steps: EnvelopeSteps, keyring: Keyring) {
    this.name = name
    this.#steps = steps
    this.#keyring = keyring
  }

  seal(message: Message, side: Side): Message {
    return this.#through(message, side, this.#steps[side], (current, step) =>
      step.kind === 'encrypt'
        ? encrypt(current, step, this.#keyring, side === 'request')
        : sign(current, step, this.#keyring),
    )
  }

  open(message: Message, side: Side): Message {
    return this.#through(message, side, this.#steps[side].toReversed(), (current, step) =>
      step.kind === 'encrypt' ? decrypt(current, step, this.#keyring) : verify(current, step, this.#keyring),
    )
  }

  /** An opened message without the headers that held its signatures. */
  unsigned(message: Message, side: Side): Message {
    const signing = this.#steps[side].filter((step) => step.kind === 'sign').filter(({ header }) => header)
    return signing.reduce((current, step) => withoutSignature(current, step)[0], message)
  }

  #through(
    message: Message,
    side: Side,
    steps: (EncryptStep | SignStep)[],
    apply: (message: Message, step: EncryptStep | SignStep) => Message,
  ): Message {
    const result = steps.reduce((current, step) => {
      // The fields of a request without a body are in its query.
      const hasPlace = step.field ? side !== 'response' : step.kind === 'sign'
      if (current.body.length === 0 && !hasPlace) return current
      try {
        return apply(current, step)
      } catch (error) {
        const cause = firstDiagnosticOf(error)
        const place = step.field?.text ?? (step.kind === 'sign' ? `header ${step.header}` : 'body')
        const text = `the ${side}'s ${place}, in the envelope "${this.name}": ${cause.message}`
        throw new Failure({ code: cause.code, message: text, span: step.span, hint: cause.hint })
      }
    }, message)
    result.transfer = message.transfer
    return result
  }
}

function encode(bytes: Buffer, { encoding }: Step): string {
  if (encoding === 'HEX') return bytes.toString('hex').toUpperCase()
  return bytes.toString(encoding === 'raw' ? 'latin1' : encoding)
}

function encrypt(message: Message, step: EncryptStep, keyring: Keyring, isRequest: boolean): Message {
  const seal = (plain: Buffer): string => encode(keyring.use('encrypt', step.cipher)(plain), step)
  if (!step.field) return withBody(message, Buffer.from(seal(message.bytes()), 'latin1'), step.contentType)
  let isMissing = step.field.steps.every(({ kind }) => kind !== 'wildcard')
  const sealed = changeFields(message, step.field, (value) => {
    isMissing = value === undefined
    if (value === undefined || value === null) return value
    return seal(Buffer.from(step.json && typeof value === 'string' ? JSON.stringify(value) : scalarText(value)))
  })
  if (!isMissing || step.optional || !isRequest || message.body.length === 0) return sealed
  throw cipherFailure('there is no such field to encrypt', 'if a request may lack it, give the step "optional: true"')
}

function decrypt(message: Message, step: EncryptStep, keyring: Keyring): Message {
  const open = (text: Json): Buffer => {
    const written = /hex/i.test(step.encoding) ? 'hex' : 'base64'
    const bytes =
      typeof text === 'string' &&
      (step.encoding === 'raw' ? Buffer.from(text, 'latin1') : decodeStrictly(text, written))
    if (!bytes) throw cipherFailure(`it is not encrypted: expected ${written} text`)
    return keyring.use('decrypt', step.cipher)(bytes)
  }
  const asJson = (plain: Buffer): Json | undefined =>
    step.json || /^\s*[[{]/.test(plain.toString('latin1', 0, 64))
      ? attempt(() => parseJson(plain.toString()))
      : undefined
  if (!step.field) {
    const plain = open(message.bytes().toString('latin1'))
    return withBody(message, plain, !isJsonType(message.mediaType) && asJson(plain) ? 'application/json' : undefined)
  }
  return changeFields(message, step.field, (value) => {
    if (value === undefined || value === null) return value
    const plain = open(value)
    if (!isUtf8(plain))
      throw cipherFailure(`cannot decrypt with "${step.cipher}": that gives no text, so the key is wrong`)
    return asJson(plain) ?? plain.toString()
  })
}

/** The bytes to sign. The message must not hold its signature. */
function signedData(message: Message, { over, sorted }: SignStep, keyring: Keyring): Buffer {
  const variables = new Map(sorted || over ? [['sorted', sortedFields(message)]] : [])
  if (over) return Buffer.from(renderTemplate(over, { variables, message, keyring }))
  return sorted ? Buffer.from(variables.get('sorted') ?? '') : message.bytes()
}

/** `a=1&b=2`: the fields that are not empty, by name and not encoded, as many payment services sign them. */
function sortedFields(message: Message): string {
  const document = attempt(() => documentOf(message))
  return [...(document instanceof Map ? document : [])]
    .filter(([, value]) => value !== null && value !== '')
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, value]) => `${name}=${scalarText(value)}`)
    .join('&')
}

function withoutSignature(message: Message, { field, header = '' }: SignStep): [Message, Json | undefined] {
  if (!field) {
    const headers = message.headers.filter(([name]) => name.toLowerCase() !== header.toLowerCase())
    return [message.with({ headers }), message.header(header)]
  }
  let signature: Json | undefined
  const rest = changeFields(message, field, (value) => {
    signature = value
    return undefined
  })
  return [rest, signature]
}

function sign(message: Message, step: SignStep, keyring: Keyring): Message {
  const [unsigned] = withoutSignature(message, step)
  const signature = encode(keyring.use('sign', step.cipher)(signedData(unsigned, step, keyring)), step)
  if (step.field) return changeFields(unsigned, step.field, () => signature)
  return unsigned.with({ headers: [...unsigned.headers, [step.header as string, signature]] })
}

function verify(message: Message, step: SignStep, keyring: Keyring): Message {
  const [unsigned, signature] = withoutSignature(message, step)
  if (typeof signature !== 'string') throw cipherFailure('there is no signature')
  checkSignature(keyring, step.cipher, signedData(unsigned, step, keyring), signature)
  // A signature in a header is left in the message, since a contract may require that header.
  return step.field ? unsigned : message
}
