import { fromPlain, type Json, type JsonObject, jsonEquals, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { Field } from '../../core/source/field.ts'
import type { Source } from '../../core/source/source.ts'
import { INFERRED_KEY } from '../../openapi/api.ts'
import type { Finding } from '../../openapi/findings.ts'
import { mergePaths } from '../infer/merge.ts'
import { updateYaml } from './yaml-file.ts'

const HEADING = `Inferred from traffic by bothways. Edit freely: recording again adds what is new, and keeps your changes.
Remove ${INFERRED_KEY} to have it left alone.`

/** The text of an inferred document with newer traffic's paths, and new values of its enums, taken in. */
export function updateOpenApi(
  source: Source,
  service: string,
  paths: JsonObject,
  newValues: readonly Finding[],
  widen: boolean,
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
  for (const { span, actual = '' } of newValues) {
    const allowed = span?.source.name === source.name ? valueAt(old, root.pathTo(span.start)) : undefined
    const value: Json = parseJson(actual.replace(/^\w+ /, ''))
    if (Array.isArray(allowed) && !allowed.some((each) => jsonEquals(each, value))) allowed.push(value)
  }
  const document = new Map(old).set('paths', mergePaths(old.get('paths'), paths, widen))
  return /\.json$/i.test(source.name) ? `${stringifyJson(document, 2)}\n` : updateYaml(source, document, HEADING)
}
