import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { type Diagnostic, Failure } from '../../core/diagnostics/diagnostic.ts'
import { isReallyInside, readBytes } from '../../core/fs/files.ts'
import { fromPlain, type JsonObject, mapScalars, stringifyJson } from '../../core/json/json.ts'
import { HOP_BY_HOP } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import { lookUp } from '../../core/text/words.ts'
import { entriesAt, itemsAt, notCarried, textAt } from '../source.ts'
import { convertTemplate } from './templates.ts'

const FAULTS: Record<string, string> = {
  CONNECTION_RESET_BY_PEER: 'reset',
  EMPTY_RESPONSE: 'empty',
  MALFORMED_RESPONSE_CHUNK: 'truncate',
  RANDOM_DATA_THEN_CLOSE: 'garbage',
}
const KNOWN_KEYS =
  /^(status|statusMessage|headers|body|jsonBody|base64Body|bodyFileName|fixedDelayMilliseconds|delayDistribution|chunkedDribbleDelay|fault|proxyBaseUrl|transformers)$/

export interface Conversion {
  /** WireMock's `__files`. */
  filesFolder: string
  /** The files to write, by their name in the contract. */
  bodies: Map<string, Buffer>
  warnings: Diagnostic[]
}

function delayOf(field: Field | undefined, extra: number, { warnings }: Conversion): unknown {
  const [lower, upper, median, fixed = 0] = ['lower', 'upper', 'median', 'milliseconds'].map(
    (key) => Number(textAt(field, key) ?? Number.NaN) || undefined,
  )
  if (upper) return { min: `${(lower ?? 0) + extra}ms`, max: `${upper + extra}ms` }
  if (median) warnings.push(notCarried('a log-normal delay becomes its median', field?.keySpan))
  return (median ?? fixed) + extra > 0 ? `${(median ?? fixed) + extra}ms` : undefined
}

function headersOf(field: Field): JsonObject | undefined {
  const headers = entriesAt(field, 'headers').filter(([name, { value }]) => !HOP_BY_HOP.test(name) && value !== null)
  return headers.length > 0 ? new Map(headers.map(([name, { value }]) => [name, value])) : undefined
}

/** A definition with its templates converted. If one helper is unknown, all stays text, as it was written. */
function withTemplates(
  definition: JsonObject,
  isTemplated: boolean,
  pathVariables: readonly string[],
  field: Field,
  conversion: Conversion,
): JsonObject {
  const name = definition.get('file')
  const content = typeof name === 'string' ? conversion.bodies.get(name)?.toString() : undefined
  if (!stringifyJson(definition).includes('{{') && !(isTemplated && content?.includes('{{'))) return definition
  const unknown: string[] = []
  const converted = mapScalars(definition, (value) =>
    typeof value === 'string' ? convertTemplate(value, pathVariables, unknown) : value,
  ) as JsonObject
  const convertedContent = content?.includes('{{') ? convertTemplate(content, pathVariables, unknown) : undefined
  if (isTemplated && unknown.length > 0)
    conversion.warnings.push(
      notCarried(
        `the template ${unknown[0]} has no counterpart, so this answer is sent as it is written`,
        field.keySpan,
      ),
    )
  if (!isTemplated || unknown.length > 0) return definition.set('template', false)
  if (convertedContent === undefined) return converted
  // Another stub may send the same file untemplated.
  const copy = String(name).replace(/(\.\w+)?$/, '.template$1')
  conversion.bodies.set(copy, Buffer.from(convertedContent))
  return converted.set('file', copy).set('template', true)
}

function bodyFileOf(field: Field | undefined, { filesFolder, bodies }: Conversion): string | undefined {
  if (!field) return undefined
  const name = field.text().replace(/^\/+/, '')
  const path = join(filesFolder, name)
  if (!existsSync(path) || !isReallyInside(filesFolder, path))
    throw new Failure({ code: 'not-carried-over', message: `there is no ${name} in __files`, span: field.span })
  bodies.set(`bodies/${name}`, readBytes(path))
  return `bodies/${name}`
}

export function convertResponse(response: Field, pathVariables: readonly string[], conversion: Conversion): JsonObject {
  const transformers = itemsAt(response, 'transformers')
  const dropped = [
    ...response.entries().filter(([key]) => !KNOWN_KEYS.test(key)),
    ...transformers
      .map((each): [string, Field] => [each.text(), each])
      .filter(([name]) => name !== 'response-template'),
  ]
  for (const [name, field] of dropped)
    conversion.warnings.push(notCarried(`"${name}" is not carried over`, field.keySpan))
  const dribble = response.get('chunkedDribbleDelay')
  if (dribble)
    conversion.warnings.push(notCarried('a dribbled body becomes a delay of the same length', dribble.keySpan))
  const extraDelay =
    Number(textAt(response, 'fixedDelayMilliseconds') ?? 0) + Number(textAt(dribble, 'totalDuration') ?? 0)
  const bodies = {
    proxy: textAt(response, 'proxyBaseUrl'),
    text: textAt(response, 'body'),
    json: response.get('jsonBody')?.value,
    base64: textAt(response, 'base64Body'),
  }
  const [body = ['file', bodyFileOf(response.get('bodyFileName'), conversion)]] = Object.entries(bodies).filter(
    ([, value]) => value !== undefined,
  )
  const definition = fromPlain({
    status: Number(textAt(response, 'status') ?? 200),
    reason: textAt(response, 'statusMessage'),
    headers: headersOf(response),
    [body[0] as string]: body[1],
    delay: delayOf(response.get('delayDistribution'), extraDelay, conversion),
    fault: lookUp(FAULTS, textAt(response, 'fault') ?? ''),
  }) as JsonObject
  return withTemplates(
    definition,
    transformers.some(({ value }) => value === 'response-template'),
    pathVariables,
    response,
    conversion,
  )
}

/** Webhooks become callbacks. */
export function convertActions(stub: Field, pathVariables: readonly string[], conversion: Conversion): JsonObject[] {
  const listed = [...itemsAt(stub, 'serveEventListeners'), ...itemsAt(stub, 'postServeActions')].map(
    (action): [string, Field] => [textAt(action, 'name') ?? '', action.get('parameters') ?? action],
  )
  return [...listed, ...entriesAt(stub, 'postServeActions')].flatMap(([name, hook]) => {
    if (name !== 'webhook') {
      conversion.warnings.push(notCarried(`the action "${name}" is not carried over`, hook.keySpan))
      return []
    }
    const callback = {
      url: textAt(hook, 'url'),
      method: textAt(hook, 'method') ?? 'GET',
      headers: headersOf(hook),
      text: textAt(hook, 'body'),
      after: delayOf(hook.get('delay'), 0, conversion),
    }
    return withTemplates(fromPlain(callback) as JsonObject, true, pathVariables, hook, conversion)
  })
}
