import type { JsonObject } from '../../core/json/json.ts'
import type { Field } from '../../core/source/field.ts'
import type { Jwt } from '../../secrets/jwt.ts'

/** A JWT that is signed for each replay, and sent in the place of its stand-in. */
export interface RecordedToken extends Jwt {
  standIn: string
}

function readObject(field: Field): JsonObject {
  if (field.value instanceof Map) return field.value
  throw field.wrongType('an object')
}

export function readTokens(field: Field): RecordedToken[] {
  return field.items().map((item) => {
    const { standIn, header, claims } = item.members(['standIn', 'header', 'claims'])
    if (!standIn || !header || !claims) throw item.error('a token needs "standIn", "header" and "claims"')
    return { standIn: standIn.text(), header: readObject(header), claims: readObject(claims) }
  })
}
