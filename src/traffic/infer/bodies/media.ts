import { groupBy } from '../../../core/collections.ts'
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, type JsonObject } from '../../../core/json/json.ts'
import type { Message } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import type { BodyFormat } from '../../../formats/format.ts'
import { partsIfAny } from '../../../formats/multipart.ts'
import { dataIfAny, formatOf, formatOfType } from '../../../formats/table.ts'
import { text } from '../../../formats/text.ts'
import { UNREADABLE_KEY } from '../../../openapi/operation.ts'
import { Shape } from '../shape.ts'
import { type BodyRules, REQUIRED_EVIDENCE, withFreeMember } from './rules.ts'
import { streamMedia } from './stream.ts'
import { givenTextSchema, sentTextSchema, textSchemas } from './texts.ts'
import { xmlSchema } from './xml.ts'

/** XML of these types is a picture or a page, whose elements are the author's choice. */
const AUTHORED_XML = /^image\/|\/(xhtml|xslt|mathml)\+xml$/

/** The `content` of a request body or a response that accepts all of these messages. */
export function contentOf(messages: Message[], rules: BodyRules): JsonObject {
  const byType = groupBy(messages, ({ mediaType }) => mediaType || '*/*')
  return new Map(Array.from(byType, ([type, samples]) => [type, mediaOf(type, samples, rules)]))
}

/** What each sample gives, unless one of them gives nothing or cannot be read. */
function fromAll<Content>(samples: Message[], read: (sample: Message) => Content | undefined): Content[] | undefined {
  const contents = samples.map((sample) => attempt(() => read(sample)))
  return contents.every((content) => content !== undefined) ? contents : undefined
}

function mediaOf(type: string, samples: Message[], rules: BodyRules): Json {
  const format = formatOfType(type)
  const unreadable = fromPlain({ [UNREADABLE_KEY]: true })
  const lists = format.fields && fromAll(samples, fieldsToLearn)
  if (lists) return fromPlain({ schema: fieldsSchema(lists, rules) })
  if (format.elements) {
    const roots = fromAll(samples, format.elements)
    if (!roots) return unreadable
    // A mock is not to refuse a request for leaving out what a few others happened to have.
    const allOptional = rules.allOptional || (!rules.isAnswer && roots.length < REQUIRED_EVIDENCE)
    return fromPlain({ schema: AUTHORED_XML.test(type) ? undefined : xmlSchema(roots, allOptional) })
  }
  if (format.items) {
    const streams = fromAll(samples, format.items)
    return streams ? streamMedia(streams, format, rules) : unreadable
  }
  return fromPlain({ schema: dataSchema(format, samples, rules) })
}

function dataSchema(format: BodyFormat, samples: Message[], { allOptional, callId }: BodyRules): Json | undefined {
  const values = format.data && format !== text ? fromAll(samples, dataIfAny) : undefined
  const schema = values && Shape.of(values).toSchema('', allOptional)
  return schema && callId !== undefined ? withFreeMember(schema, callId) : schema
}

/** A file's content says nothing of the next file's, so any text stands for it. */
function fieldsToLearn(sample: Message): readonly Pair[] | undefined {
  if (sample.mediaType !== 'multipart/form-data') return formatOf(sample).fields?.(sample)
  return partsIfAny(sample).map(({ name, filename, content }) => [
    name,
    filename === undefined ? (content.textIfAny() ?? '') : 'a file',
  ])
}

function fieldsSchema(lists: (readonly Pair[])[], { allOptional, isAnswer }: BodyRules): Json {
  const fields = textSchemas(lists, isAnswer ? givenTextSchema : sentTextSchema)
  const required = allOptional
    ? []
    : [...fields].filter(([, { count }]) => count === lists.length).map(([name]) => name)
  return fromPlain({
    type: 'object',
    required: required.length > 0 ? required : undefined,
    properties: new Map(Array.from(fields, ([name, { schema }]) => [name, schema])),
  })
}
