import type { Json, JsonPath } from './json.ts'

export function valueAt(root: Json | undefined, path: JsonPath): Json | undefined {
  let value = root
  for (const step of path) {
    if (value instanceof Map) value = value.get(String(step))
    else if (Array.isArray(value) && /^(0|[1-9]\d*)$/.test(String(step))) value = value[Number(step)]
    else return undefined
  }
  return value
}

/** The steps of an RFC 6901 pointer. */
export const parsePointer = (pointer: string): string[] =>
  pointer
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))

export const formatPointer = (path: JsonPath): string =>
  path.map((step) => `/${String(step).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')

/** A pointer's steps with those that index an array as numbers, which only the data can tell. */
export function resolvePointer(root: Json, pointer: string): JsonPath {
  let value: Json | undefined = root
  return parsePointer(pointer).map((step) => {
    const typed = Array.isArray(value) ? Number(step) : step
    value = valueAt(value, [step])
    return typed
  })
}

export const quoteForJsonPath = (text: string): string =>
  `'${JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`

/** A path as a JSONPath that can be pasted into an assert: `$.items[0]['unit price']`. */
export function formatJsonPath(path: JsonPath): string {
  const steps = path.map((step) => {
    if (typeof step === 'number') return `[${step}]`
    if (/^[A-Za-z_]\w*$/.test(step)) return `.${step}`
    return `[${quoteForJsonPath(step)}]`
  })
  return `$${steps.join('')}`
}

/** The steps of a JSONPath, without its `$`, that reach a path's place in every item on the way: `.items[*].id`. */
export const stepsToEveryItem = (path: JsonPath): string =>
  path.map((step) => (typeof step === 'number' ? '[*]' : formatJsonPath([step]).slice(1))).join('')

/** The name of the field that a path ends in; items of an array go by the array's name. */
export const fieldNameOf = (path: JsonPath): string => path.findLast((step) => typeof step === 'string') ?? ''
