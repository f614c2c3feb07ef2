import { create, fromBinary, type Registry, toBinary } from '@bufbuild/protobuf'
import { isReflectMessage, type ReflectMessage } from '@bufbuild/protobuf/reflect'
import { type Any, StringValueSchema } from '@bufbuild/protobuf/wkt'
import type { Json, JsonObject } from '../../core/json/json.ts'

// Protobuf JSON has no form for an Any of an unknown type. Ours is {"@type": url, "@bytes": base64}. On its way
// through the library such an Any is disguised as one that holds a marked string.

const BYTES_KEY = '@bytes'
const DISGUISE = `type.googleapis.com/${StringValueSchema.typeName}`
const MARK = '\0unknown\0'

const marked = (url: string, base64: Json | undefined): string => [MARK, url, MARK, base64].join('')
const unmarked = (text: unknown): string[] =>
  typeof text === 'string' && text.startsWith(MARK) ? text.split(MARK).slice(1) : []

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
    if (!any.typeUrl || registry.getMessage(any.typeUrl.replace(/^.*\//s, ''))) continue
    const value = marked(any.typeUrl, Buffer.from(any.value).toString('base64'))
    Object.assign(any, { typeUrl: DISGUISE, value: toBinary(StringValueSchema, create(StringValueSchema, { value })) })
  }
}

export function revealUnknown(message: ReflectMessage): void {
  for (const any of anysIn(message)) {
    const [typeUrl, base64 = ''] =
      any.typeUrl === DISGUISE ? unmarked(fromBinary(StringValueSchema, any.value).value) : []
    if (typeUrl) Object.assign(any, { typeUrl, value: Buffer.from(base64, 'base64') })
  }
}

/** The JSON of an unknown Any, in our form or the disguised one. Undefined for any other Any. */
export function respellUnknown(url: string, any: JsonObject, disguised = false): Json | undefined {
  const [hiddenUrl, base64 = ''] = url === DISGUISE ? unmarked(any.get('value')) : []
  if (hiddenUrl) return new Map<string, Json>().set('@type', hiddenUrl).set(BYTES_KEY, base64)
  if (!any.has(BYTES_KEY)) return undefined
  return disguised ? new Map<string, Json>().set('@type', DISGUISE).set('value', marked(url, any.get(BYTES_KEY))) : any
}
