import { entryOf, groupBy } from '../../../core/collections.ts'
import { fromPlain, type Json, JsonNumber, type JsonObject } from '../../../core/json/json.ts'
import { wordsOf } from '../../../core/text/words.ts'
import type { Pair } from '../../../core/url/url.ts'
import { isIdName } from '../../values.ts'
import { Shape } from '../shape.ts'
import { isPagingName } from '../values/field-names.ts'

/** Under a name that ends so, digits are digits by chance. */
const LABELS =
  /^(ids?|uuid|guid|sid|slug|ref|reference|key|code|number|no|nr|num|zip|zipcode|postcode|phone|mobile|fax|sku|isbn|ean|pin|serial|account|token|secret|password|hash|etag|checksum|marker|cursor|prefix|version|name|username|title|label|tag|term|category|query|subject|summary|description|text|message|comment|note|content|body|street|address|line|string|str|state|scope|nonce)$/
const COUNTS =
  /^(count|size|quantity|qty|keys|parts|items|results|pages?|offset|limit|index|position|year|month|day|port)$/

/** Texts as numbers or as booleans, if all of them read so. */
function typedValues(texts: readonly string[]): Json[] {
  if (texts.every((each) => /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(each)))
    return texts.map((each) => new JsonNumber(each))
  return texts.every((each) => each === 'true' || each === 'false') ? texts.map((each) => each === 'true') : [...texts]
}

/** A cursor in JSON may be null, which a text cannot be. */
const unlessPaging = (name: string): string => (isPagingName(name) ? '' : name)

/** The schema of what a client sends as text. */
export const sentTextSchema = (name: string, texts: readonly string[]): JsonObject =>
  Shape.of(typedValues(texts)).toSchema(unlessPaging(name))

/**
 * The schema of what a service gives as text. Only the spelling shows a type there, and other data may be spelt otherwise:
 * so an id is a string, and a number is whole only if it counts something.
 */
export function givenTextSchema(name: string, texts: readonly string[]): JsonObject {
  const lastWord = wordsOf(name).findLast((word) => !/^\d+$/.test(word)) ?? ''
  const schema = Shape.of(LABELS.test(lastWord) ? texts : typedValues(texts)).toSchema(unlessPaging(name))
  if (isIdName(name) && schema.get('format') === 'uri') schema.delete('format')
  return schema.get('type') === 'integer' && !COUNTS.test(lastWord) ? schema.set('type', 'number') : schema
}

/** Schemas for values that travel as text, with the number of samples that have each. A name that repeats is a list. */
export function textSchemas(
  samples: readonly (readonly Pair[])[],
  schemaOf = sentTextSchema,
): Map<string, { schema: Json; count: number }> {
  const seen = new Map<string, string[][]>()
  for (const pairs of samples) {
    for (const [name, group] of groupBy(pairs, ([key]) => key))
      entryOf(seen, name, () => []).push(group.map(([, value]) => value))
  }
  return new Map(
    Array.from(seen, ([name, lists]) => {
      const item = schemaOf(name, lists.flat())
      const schema = lists.some((list) => list.length > 1) ? fromPlain({ type: 'array', items: item }) : item
      return [name, { schema, count: lists.length }]
    }),
  )
}
