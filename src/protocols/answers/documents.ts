import type { Json } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { EVENT_STREAM_TYPE } from '../../core/message/media-type.ts'
import type { Message } from '../../core/message/message.ts'
import { partsIfAny } from '../../formats/multipart.ts'
import { dataIfAny, formatOf } from '../../formats/table.ts'

export const comesInPieces = (answer: Message): boolean =>
  formatOf(answer).isStream === true || answer.mediaType.startsWith('multipart/')

/** The JSON of an answer: its body, or else each of its events, lines or parts. */
export function documentsIn(answer: Message): Json[] {
  return piecesOf(answer).filter((piece) => piece !== undefined)
}

function piecesOf(answer: Message): (Json | undefined)[] {
  if (!comesInPieces(answer)) return [answer.jsonIfAny()]
  if (!formatOf(answer).isStream) return partsIfAny(answer).map(({ content }) => content.jsonIfAny())
  const items = [dataIfAny(answer) ?? []].flat()
  if (answer.mediaType !== EVENT_STREAM_TYPE) return items
  return items.map((event) => valueAt(event, ['data'])).filter((data) => typeof data === 'object')
}

/** For a body that is not what its protocol answers with. */
export function describeBody(answer: Message): string {
  if (answer.body.length === 0) return 'an empty body'
  return answer.textIfAny() ?? `a body that cannot be read as text (${answer.mediaType || 'no type'})`
}
