import { type Json, jsonType } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import type { Asked } from '../../traffic/expectations/tally/asked.ts'
import type { Column, Reading } from '../../traffic/expectations/tally/reading.ts'
import { Tally } from '../../traffic/expectations/tally/tally.ts'
import { mayBeEnumValue } from '../../traffic/infer/shape.ts'

/** An object that has had more keys than this holds data under them. */
const MOST_FIELDS = 60

/** Tells the shapes of the answers of one operation, in any format. */
export class Shapes {
  readonly #reader = new Tally()

  /** A field can only be missed once it is known, so all the answers are read first. */
  constructor(answers: readonly Message[]) {
    for (const answer of answers) this.#reader.read(answer)
  }

  /**
   * What an exchange shows that another may not: its status, each field that is there, null or missing, each kind of
   * item, each list that is empty or filled, and each parameter at work on an answer that has items.
   */
  of(asked: readonly Asked[], response: Message | undefined): string[] {
    if (!response) return []
    const reading = this.#reader.read(response)
    const columns = [...(reading?.columns.values() ?? [])].filter(
      ({ place }) => (place.parent?.members.size ?? 0) <= MOST_FIELDS,
    )
    const isEmpty = reading?.lists.length === 0 && columns.some(({ place }) => place.hasHadItems)
    return [
      `status ${response.status}`,
      ...(reading ? columns.flatMap((column) => [...variantsIn(column), ...missingIn(column, reading)]) : []),
      ...(isEmpty ? [] : asked.map(({ name }) => `sends ${name}`)),
    ]
  }
}

function variantsIn({ place, values }: Column): Set<string> {
  const variantOf = (value: Json): string => {
    if (Array.isArray(value)) return value.length > 0 ? 'filled' : 'empty'
    return typeof value === 'string' && mayBeEnumValue(place.name, value) ? `kind ${value}` : jsonType(value)
  }
  return new Set(values.map((value) => `${place.id} ${variantOf(value)}`))
}

function missingIn({ place, values }: Column, { columns }: Reading): string[] {
  const objects = values.filter((value) => value instanceof Map).length
  const members = place.members.size > MOST_FIELDS ? [] : [...place.members.values()]
  return members.filter(({ id }) => (columns.get(id)?.values.length ?? 0) < objects).map(({ id }) => `${id} missing`)
}
