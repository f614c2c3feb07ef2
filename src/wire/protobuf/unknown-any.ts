import { create, fromBinary, type Registry, toBinary } from '@bufbuild/protobuf'
import { isReflectMessage, type ReflectMessage } from '@bufbuild/protobuf/reflect'
import { type Any, BytesValueSchema } from '@bufbuild/protobuf/wkt'
import type { Json } from '../../core/json.ts'

// Protobuf JSON has no form for an Any of an unknown type. Ours is {"@type": url, "@bytes": base64}. On its way
// through the library such an Any is disguised as a BytesValue, with its own URL kept as the prefix.

const BYTES_KEY = '@bytes'
const DISGUISE = `/-/${BytesValueSchema.typeName}`

function* anysIn(message: ReflectMessage): Generator<Any> {
  if (message.desc.typeName === 'google.protobuf.Any') yield message.message as Any
  for (const field of message.fields) {
    if (!field.message || !message.isSet(field)) continue
    const value = message.get(field) as ReflectMessage | { values(): Iterable<ReflectMessage> }
    for (const child of isReflectMessage(value) ? [value] : value.values()) yield* anysIn(child)
  }
}

export function disguiseUnknown(message: ReflectMessage, registry: Registry): void {
  for (const any of anysIn(message)) {
    if (!any.typeUrl || registry.getMessage(any.typeUrl.replace(/.*\//, ''))) continue
    any.typeUrl += DISGUISE
    any.value = toBinary(BytesValueSchema, create(BytesValueSchema, { value: any.value }))
  }
}

export function revealUnknown(message: ReflectMessage): void {
  for (const any of anysIn(message)) {
    if (!any.typeUrl.endsWith(DISGUISE)) continue
    any.typeUrl = any.typeUrl.slice(0, -DISGUISE.length)
    any.value = fromBinary(BytesValueSchema, any.value).value
  }
}

const pair = (url: string, key: string, bytes: Json | undefined): Json =>
  new Map<string, Json>().set('@type', url).set(key, bytes ?? '')

/** The JSON of an unknown Any, in our form or the disguised one. Undefined for any other Any. */
export function respellUnknown(url: string, any: ReadonlyMap<string, Json>, disguised = false): Json | undefined {
  if (url.endsWith(DISGUISE)) return pair(url.slice(0, -DISGUISE.length), BYTES_KEY, any.get('value'))
  if (!any.has(BYTES_KEY)) return undefined
  return pair(disguised ? url + DISGUISE : url, disguised ? 'value' : BYTES_KEY, any.get(BYTES_KEY))
}
