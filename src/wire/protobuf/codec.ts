import {
  type DescMessage,
  fromBinary,
  fromJson,
  type JsonValue,
  type Registry,
  toBinary,
  toJson,
} from '@bufbuild/protobuf'
import { reflect } from '@bufbuild/protobuf/reflect'
import { causeOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, toPlain } from '../../core/json/json.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import type { Limits } from '../../core/limits.ts'
import type { Random } from '../../core/random.ts'
import { canonicalMessage, type Misfit, type Reading } from './canonical.ts'
import { valuesAtMost } from './count.ts'
import { WireMessage } from './on-wire.ts'
import { sampleMessage, type TextMaker } from './sample.ts'
import { disguiseUnknown, revealUnknown } from './unknown-any.ts'

const SMALL_MESSAGE = 4096

/** One message type, between canonical JSON and the wire. */
export class Codec {
  readonly type: DescMessage
  readonly #registry: Registry

  constructor(type: DescMessage, registry: Registry) {
    this.type = type
    this.#registry = registry
  }

  /** The canonical spelling of a whole or partial message, and what is wrong with it. */
  read(value: Json, isOpen?: Reading['isOpen']): { value: Json; misfits: Misfit[] } {
    const misfits: Misfit[] = []
    return { value: canonicalMessage(this.type, value, { registry: this.#registry, isOpen, misfits }), misfits }
  }

  sample(random: Random, text: TextMaker): Json {
    return this.read(sampleMessage(this.type, random, text)).value
  }

  encode(json: Json): Buffer {
    const misfits: Misfit[] = []
    const value = canonicalMessage(this.type, json, { registry: this.#registry, isToEncode: true, misfits })
    const problem = (cause: string, hint?: string): Failure =>
      new Failure({ code: 'invalid-message', message: `this is not a valid ${this.type.typeName}: ${cause}`, hint })
    if (misfits[0]) throw problem(`${formatJsonPath(misfits[0].path)}: ${misfits[0].message}`, misfits[0].hint)
    try {
      const message = fromJson(this.type, toPlain(value) as JsonValue, { registry: this.#registry })
      revealUnknown(reflect(this.type, message))
      return Buffer.from(toBinary(this.type, message))
    } catch (error) {
      throw problem(causeOf(error))
    }
  }

  /** Whether decoding would take too much memory. Bytes that are no such message are for `decode` to explain. */
  hasTooManyValues(bytes: Uint8Array, limits: Limits): boolean {
    try {
      return bytes.length > SMALL_MESSAGE && valuesAtMost(this.type, bytes, limits) > limits.maxBodyValues
    } catch {
      return false
    }
  }

  onWire(bytes: Buffer): WireMessage {
    return new WireMessage(this.type, bytes)
  }

  /** Fields without presence are there even when they hold their zero value, so that mocks and asserts can see them. */
  decode(bytes: Uint8Array): Json {
    try {
      const message = fromBinary(this.type, bytes)
      disguiseUnknown(reflect(this.type, message), this.#registry)
      const json = toJson(this.type, message, {
        registry: this.#registry,
        alwaysEmitImplicit: true,
      })
      return this.read(fromPlain(json)).value
    } catch (error) {
      throw new Failure({
        code: 'undecodable',
        message: `the bytes are not a valid ${this.type.typeName}: ${causeOf(error)}`,
      })
    }
  }
}
