// The words in which a change to a gRPC service is written. They work on the wire, where a field is known by its number.
import { BinaryReader, BinaryWriter, WireType } from '@bufbuild/protobuf/wire'

function fieldsOf(bytes) {
  const reader = new BinaryReader(bytes)
  const fields = []
  while (reader.pos < reader.len) {
    const [number, type] = reader.tag()
    fields.push({ number, type, value: type === WireType.LengthDelimited ? reader.bytes() : reader.skip(type) })
  }
  return fields
}

function bytesOf(fields) {
  const writer = new BinaryWriter()
  for (const { number, type, value } of fields) {
    writer.tag(number, type)
    if (type === WireType.LengthDelimited) writer.bytes(value)
    else writer.raw(value)
  }
  return writer.finish()
}

/** Puts the fields that `edit` gives in the place of each one at a path of field numbers. */
function editFields(bytes, [number, ...rest], edit) {
  const edited = fieldsOf(bytes).flatMap((field) => {
    if (field.number !== number) return field
    return rest.length === 0 ? edit(field) : { ...field, value: editFields(field.value, rest, edit) }
  })
  return bytesOf(edited)
}

export const message = (on, rewrite) => ({ on, message: rewrite })

export const field = (on, path, edit) => message(on, (bytes) => editFields(bytes, path, edit))

export const requestField = (on, path, edit) => ({ on, requestMessage: (bytes) => editFields(bytes, path, edit) })

/** Edits the headers and the trailers alike, since a call that fails at once has them all in one. */
export const metadata = (on, edit) => ({ on, metadata: edit })

export const dropped = () => []
export const numbered = (number) => (old) => ({ ...old, number })
export const asText = (text) => (old) => ({ ...old, type: WireType.LengthDelimited, value: Buffer.from(text) })
