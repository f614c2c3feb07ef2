import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../core/json/json.ts'
import type { Field } from '../../core/source/field.ts'
import { ANY } from '../../expr/builtins/json-match.ts'
import type { Codec } from '../../wire/protobuf/codec.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import { readRpcMessage } from '../rpc.ts'

/** A bidirectional stream is matched message by message, and at its two ends. These stand in a Message's method. */
export const STREAM_EVENTS = { open: 'OPEN', close: 'CLOSE' } as const

/** The JSON that a gRPC pattern asks for, spelt as decoded requests are. */
export function readRpcPattern(field: Field, method: RpcMethod, isWholeStream: boolean, exact: boolean): Json {
  const read = (message: Field): Json => {
    const value = readRpcMessage(message, method.input)
    return exact ? withZeroValues(value, method.input) : value
  }
  if (!isWholeStream || field.value === ANY) return read(field)
  if (!Array.isArray(field.value)) throw field.wrongType(`a list, since ${method.name} takes a stream of messages`)
  return field.items().map(read)
}

const isFixed = (value: Json): boolean => !(typeof value === 'string' && value.includes(ANY))

/** A wildcard is no value of its field's type, so it cannot be encoded. */
function withoutWildcards(pattern: Json): Json {
  if (Array.isArray(pattern)) return pattern.filter(isFixed).map(withoutWildcards)
  if (!(pattern instanceof Map)) return pattern
  const fixed = [...pattern].filter(([, item]) => isFixed(item))
  return new Map(fixed.map(([key, item]) => [key, withoutWildcards(item)]))
}

/** A decoded request spells out its zero values, so an exact pattern must have them too. */
function withZeroValues(pattern: Json, codec: Codec): Json {
  const overlay = (base: Json | undefined, top: Json): Json => {
    if (Array.isArray(base) && Array.isArray(top)) {
      let next = 0
      return top.map((item) => (isFixed(item) ? overlay(base[next++], item) : item))
    }
    if (!(base instanceof Map && top instanceof Map)) return top
    return new Map([...base, ...Array.from(top, ([key, item]): [string, Json] => [key, overlay(base.get(key), item)])])
  }
  return overlay(
    attempt(() => codec.decode(codec.encode(withoutWildcards(pattern)))),
    pattern,
  )
}
