import { attempt } from '../core/diagnostics/diagnostic.ts'
import type { Json } from '../core/json/json.ts'
import { Message } from '../core/message/message.ts'
import { firstCharacter } from './bytes.ts'
import { eventStream } from './event-stream.ts'
import { form } from './form.ts'
import type { BodyFormat } from './format.ts'
import { json } from './json.ts'
import { multipart } from './multipart.ts'
import { ndjson } from './ndjson.ts'
import { pairsToJson } from './pairs.ts'
import { protobuf } from './protobuf.ts'
import { text } from './text.ts'
import { xml } from './xml/xml.ts'

/** In the order in which they are tried. */
export const FORMATS: BodyFormat[] = [protobuf, multipart, json, form, ndjson, eventStream, xml, text]

/** The format that a message says its body has. */
export const formatOf = (message: Message): BodyFormat => FORMATS.find((format) => format.owns(message)) ?? text

export const formatOfType = (contentType: string): BodyFormat =>
  formatOf(new Message({ headers: [['Content-Type', contentType]] }))

/** Every format that a body may have, by what its message says or by how it begins. */
export function possibleFormats(message: Message): BodyFormat[] {
  const first = firstCharacter(message.bytesOrBody())
  return FORMATS.filter((format) => (first !== '' && format.beginsWith?.includes(first)) || format.owns(message))
}

/** A body's content as JSON. Undefined if its format has no such view, and a Failure is thrown if it cannot be read. */
export function dataOf(message: Message): Json | undefined {
  const format = formatOf(message)
  const fields = format.fields?.(message)
  return fields ? pairsToJson(fields) : format.data?.(message)
}

export const dataIfAny = (message: Message): Json | undefined => attempt(() => dataOf(message))
