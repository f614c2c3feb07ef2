import { fromPlain, type Json, type JsonObject, jsonEquals, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { Field } from '../../core/source/field.ts'
import type { Source } from '../../core/source/source.ts'
import { INFERRED_KEY } from '../../openapi/api.ts'
import type { Finding } from '../../openapi/findings.ts'
import { mergeDocument } from '../infer/merge/merge-document.ts'
import { type Completion, complete } from '../infer/merge/older-responses.ts'
import { updateYaml } from './yaml-file.ts'

const HEADING = `Inferred from traffic by bothways. Edit freely: recording again adds what is new, and keeps your changes.
Remove ${INFERRED_KEY} to have it left alone.`

/** The text of an inferred document with newer traffic's paths taken in. The rules that `news` departs from give way. */
export function updateOpenApi(
  source: Source,
  service: string,
  paths: JsonObject,
  news: readonly Finding[],
  widen: boolean,
  completions: readonly Completion[] = [],
): string {
  const root = Field.parse(source)
  const old =
    root.value instanceof Map
      ? root.value
      : (fromPlain({
          openapi: '3.1.0',
          info: { title: service, version: 'recorded' },
          [INFERRED_KEY]: true,
        }) as JsonObject)
  const broken = new Set<Json | undefined>()
  for (const { span, keyword, actual = '' } of news) {
    if (span?.source.name !== source.name) continue
    const place = root.pathTo(span.start)
    const rule = valueAt(old, place)
    if (keyword === 'enum') addValue(rule, parseJson(actual.replace(/^\w+ /, '')))
    // A missing body is held against the body's own object, and anything else against one keyword of an object.
    else broken.add(rule instanceof Map ? rule : valueAt(old, place.slice(0, -1)))
  }
  for (const { span, response } of completions)
    if (span?.source.name === source.name) complete(valueAt(old, root.pathTo(span.start)), response)
  const document = mergeDocument(old, paths, { everywhere: widen, broken })
  return /\.json$/i.test(source.name) ? `${stringifyJson(document, 2)}\n` : updateYaml(source, document, HEADING)
}

function addValue(allowed: Json | undefined, value: Json): void {
  if (Array.isArray(allowed) && !allowed.some((each) => jsonEquals(each, value))) allowed.push(value)
}
