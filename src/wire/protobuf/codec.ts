import {
  type DescMessage,
  fromBinary,
  fromJson,
  type JsonValue,
  type Registry,
  toBinary,
  toJson,
} from '@bufbuild/protobuf'
import { causeOf, Failure } from '../../core/diagnostic.ts'
import { fromPlain, type Json, toPlain } from '../../core/json.ts'
import { formatJsonPath } from '../../core/json-pointer.ts'
import type { Random } from '../../core/random.ts'
import { canonicalMessage, type Misfit, type Reading } from './canonical.ts'
import { sampleMessage, type TextMaker } from './sample.ts'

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
    const { value, misfits } = this.read(json)
    const problem = (cause: string, hint?: string): Failure =>
      new Failure({ code: 'invalid-message', message: `this is not a valid ${this.type.typeName}: ${cause}`, hint })
    if (misfits[0]) throw problem(`${formatJsonPath(misfits[0].path)}: ${misfits[0].message}`, misfits[0].hint)
    try {
      return Buffer.from(
        toBinary(this.type, fromJson(this.type, toPlain(value) as JsonValue, { registry: this.#registry })),
      )
    } catch (error) {
      throw problem(causeOf(error))
    }
  }

  /** Fields without presence are there even when they hold their zero value, so that mocks and asserts can see them. */
  decode(bytes: Uint8Array): Json {
    try {
      const json = toJson(this.type, fromBinary(this.type, bytes), {
        registry: this.#registry,
        alwaysEmitImplicit: true,
      })
      return this.read(fromPlain(json)).value
    } catch (error) {
      throw new Failure({
        code: 'invalid-message',
        message: `the bytes are not a valid ${this.type.typeName}: ${causeOf(error)}`,
      })
    }
  }
}
