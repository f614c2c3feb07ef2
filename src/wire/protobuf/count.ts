import { type DescField, type DescMessage, ScalarType } from '@bufbuild/protobuf'
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire'
import type { Limits } from '../../core/limits.ts'

const isText = ({ scalar }: DescField): boolean => scalar === ScalarType.STRING || scalar === ScalarType.BYTES

/** How many values a message has at most, without decoding it. Absent fields count, since they are written out too. */
export function valuesAtMost(type: DescMessage, bytes: Uint8Array, limits: Limits, depth = 0): number {
  const reader = new BinaryReader(bytes)
  let count = 1 + type.fields.length
  if (depth > limits.maxDepth) return count
  while (reader.pos < reader.len && count <= limits.maxBodyValues) {
    const [number, wireType] = reader.tag()
    const field = type.fields.find((each) => each.number === number)
    const content = wireType === WireType.LengthDelimited ? reader.bytes() : void reader.skip(wireType, number)
    if (!content || !field || field.fieldKind === 'map' || isText(field)) count++
    else count += field.message ? valuesAtMost(field.message, content, limits, depth + 1) : content.length
  }
  return count
}
