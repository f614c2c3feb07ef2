import { entryOf } from '../../core/collections.ts'
import { scalarText } from '../../core/json/json.ts'
import { isClientError, type Message } from '../../core/message/message.ts'
import { matchPath, parsePathTemplate } from '../../core/url/path-template.ts'
import { percentEncode } from '../../core/url/url.ts'
import type { OpenApi } from '../../openapi/api.ts'
import type { Operation } from '../../openapi/operation.ts'
import { readingsOf } from '../../openapi/parameters.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import type { Step } from '../flows/flows.ts'
import type { Recorded } from '../recorded.ts'
import { isIdName, looksLikeId, singular, snakeName } from '../values.ts'

/** So many different words in one place, all with answers of one shape, are names of things. */
const MANY_SIBLINGS = 5
const NAME_FIELD = /^(name|login|username|handle|key|code|sku|symbol)$/i

/** The segments of a path, with undefined for those that vary. */
type Outline = (string | undefined)[]

/** Marks the value of a matrix parameter within a segment. */
const VARIES = '\0'

function outlineOf(
  { request, response }: Pick<Recorded, 'request' | 'response'>,
  variableSegments?: Set<number>,
): Outline {
  const body = response?.jsonIfAny()
  const names =
    body instanceof Map
      ? [...body].filter(([key]) => isIdName(key) || NAME_FIELD.test(key)).map(([, value]) => scalarText(value))
      : []
  return request.segments.map((segment, index) => {
    // The values of matrix parameters vary, as in /cart;jsessionid=1A2B, and the word before them stays.
    if (/^[A-Za-z.-]+(;\w+=[^;]*)+$/.test(segment)) return segment.replace(/;(\w+)=[^;]*/g, `;$1=${VARIES}`)
    // A date at the start of a path is a version, as in /2010-04-01/Accounts.
    const isVersion = index <= 1 && /^\d{4}-\d\d-\d\d$/.test(segment) && index < request.segments.length - 1
    const isId =
      !isVersion && looksLikeId(segment.replace(/\.[a-z]{2,5}$/, (ending) => (segment.includes('@') ? ending : '')))
    return isId ||
      holdsStandIn(segment) ||
      variableSegments?.has(index) ||
      (index > 0 && segment !== '' && names.includes(segment))
      ? undefined
      : segment
  })
}

function generalizeSiblings(steps: readonly Step[], outlines: Outline[]): void {
  const siblings = new Map<string, { words: Set<string>; members: [Outline, number][] }>()
  for (const [position, outline] of outlines.entries()) {
    const { request, response } = (steps[position] as Step).recorded
    const body = response?.jsonIfAny()
    const index = outline.length - 1
    const word = outline[index]
    if (
      !(body instanceof Map) ||
      body.size < 2 ||
      !word ||
      !/s$/.test(outline[index - 1] ?? '') ||
      response?.status !== 200
    )
      continue
    const group = entryOf(
      siblings,
      JSON.stringify([request.method, outline.slice(0, index), [...body.keys()].sort()]),
      () => ({ words: new Set<string>(), members: [] }),
    )
    group.words.add(word)
    group.members.push([outline, index])
  }
  for (const { words, members } of siblings.values())
    if (words.size >= MANY_SIBLINGS) for (const [outline, index] of members) outline[index] = undefined
}

export function templateOf(outline: Outline): string {
  const used = new Set<string>()
  const segments = outline.map((segment, index) => {
    if (segment !== undefined)
      return percentEncode(segment, /[^\w.~!$&'()*+,;=:@-]+/g).replace(/;(\w+)=%00/g, ';$1={$1}')
    const owner = singular(snakeName(outline[index - 1] ?? '')).replace(/_(.)/g, (_, letter: string) =>
      letter.toUpperCase(),
    )
    let name = index === outline.length - 1 || outline[index - 1] === undefined ? 'id' : `${owner}Id`
    for (let count = 2; used.has(name); count++) name = `id${count}`
    used.add(name)
    return `{${name}}`
  })
  return `/${segments.join('/')}`
}

/** The path template of each exchange: `/users/17` and `/users/42` are one. A path that the contract has is kept. */
export function pathTemplatesOf(steps: readonly Step[], known: OpenApi | undefined): Map<Step, string> {
  const outlines = steps.map(({ recorded, variableSegments }) => outlineOf(recorded, variableSegments))
  generalizeSiblings(steps, outlines)
  const templates = outlines.map(templateOf)
  const variable = [...new Set(templates)]
    .filter((template) => template.includes('{'))
    .map((text) => ({ text, path: parsePathTemplate(text) }))
  return new Map(
    steps.map((step, index) => {
      const { request, response } = step.recorded
      const own = templates[index] as string
      // A refused /users/nobody is a failed try at /users/{id}, not an operation of its own.
      const isRefused = isClientError(response?.status ?? 0)
      const sibling = isRefused ? variable.find(({ path }) => matchPath(path, request.segments))?.text : undefined
      return [step, declaredTemplateOf(known, request, own, isRefused) ?? sibling ?? own]
    }),
  )
}

/** The template that one exchange suggests by itself. */
export const ownTemplateOf = (recorded: Pick<Recorded, 'request' | 'response'>): string =>
  templateOf(outlineOf(recorded))

/** The path under which a contract has a request, whose own template is `own`. */
export function declaredTemplateOf(
  known: OpenApi | undefined,
  { segments }: Message,
  own: string,
  isRefused: boolean,
): string | undefined {
  const sameShape = (text: string): boolean => text.replace(/\{.*?\}/g, '{}') === own.replace(/\{.*?\}/g, '{}')
  return known
    ?.atPath(segments)
    .find(
      ({ operation, variables }) =>
        sameShape(operation.pathText) || isRefused || fitsParameters(known, operation, variables),
    )?.operation.pathText
}

/** `/users/me` fits the path `/users/{id}`, and is another operation if ids are integers. */
function fitsParameters({ schemas }: OpenApi, { parameters }: Operation, variables: Map<string, string>): boolean {
  return parameters.every((parameter) => {
    const { schema } = parameter
    return (
      parameter.in !== 'path' ||
      !schema ||
      readingsOf(parameter, [...variables], schemas).some(
        (value) => schemas.check(schema, 'request', value).length === 0,
      )
    )
  })
}
