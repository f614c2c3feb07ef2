import { groupBy } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { eachScalar, type Json, type JsonObject, type JsonPath, jsonEquals } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import type { Source } from '../../core/source/source.ts'
import { matchPath, parsePathTemplate } from '../../core/url/path-template.ts'
import { jsonMatches } from '../../expr/builtins/json-match.ts'
import { dataIfAny, formatOf } from '../../formats/table.ts'
import { childElements, textOf, type XmlElement } from '../../formats/xml/element.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { withoutPositions } from '../../openapi/check.ts'
import type { Finding } from '../../openapi/findings.ts'
import type { Call } from '../../protocols/batch.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import type { Step } from '../flows/flows.ts'
import { patternOf } from './mock-request.ts'
import { contentOf } from './yaml-file.ts'

/** The keys of a mock's request that say what was asked, beside its method and path. */
const ASKING_KEYS = ['operation', 'query', 'json', 'form', 'data', 'text', 'multipart', 'where']

/**
 * Tells a change in a service from other data. A schema that few samples have shaped is narrower than the service, so an
 * answer that departs from it proves little, unless the same request was answered otherwise before.
 */
export class BreakEvidence {
  readonly #api: OpenApi
  readonly #steps: readonly Step[]
  /** The steps that were recorded before, as was every write that came before them. */
  readonly #repeats = new Set<Step>()
  /** The names of the fields that this traffic's requests have. */
  readonly #sentNames = new Set<string | number>()

  constructor(api: OpenApi, steps: readonly Step[], mocks: Source | undefined) {
    this.#api = api
    this.#steps = steps
    const patterns = groupBy(patternsIn(mocks), (pattern) => pattern.get('method'))
    let hasNewWrite = false
    for (const step of steps) {
      const { request } = step.recorded
      if (!hasNewWrite && isAmong(patterns.get(request.method) ?? [], step)) this.#repeats.add(step)
      else if (!protocolOf(request).onlyReads(request)) hasNewWrite = true
      eachScalar(dataIfAny(request) ?? null, (_, path) => {
        for (const name of path) this.#sentNames.add(name)
      })
    }
  }

  /** Whether an answer's departure from an inferred type, format or required field shows that the service has changed. */
  isBreak(finding: Finding, step: Step, { request, response }: Call): boolean {
    const { keyword, part, path = [], expected = '', actual = '' } = finding
    const protocol = protocolOf(request)
    const isRepeat = this.#repeats.has(step)
    if (!response || /^(format|pattern|minimum|maximum|unreadable)$/.test(keyword)) return false
    const isChange = isRepeat && !protocol.isError(response)
    if (keyword === 'required') return isChange && !this.#isOptional(finding, request, response)
    if (keyword !== 'type') return isChange
    // Few samples cannot show that a field is never null or empty, or that a number is always whole.
    if (actual === 'null' || (actual.startsWith('number') && expected.includes('integer'))) return false
    // A text has a type only by its spelling.
    const { elements, fields } = formatOf(response)
    if (elements || fields || part === 'header') return isChange && actual !== 'string ""'
    return (
      isRepeat ||
      !(protocol.clientChoosesFields || protocol.isError(response) || this.#isClientData(path, request, response))
    )
  }

  /** Whether the answer is an empty "nothing there", or another answer to the operation has what it lacks. */
  #isOptional(finding: Finding, request: Message, response: Message): boolean {
    const { path = [] } = finding
    const holder = valueAt(response.jsonIfAny(), path.slice(0, -1))
    if (path.length > 0 && holder instanceof Map && holder.size === 0) return !isPlainGet(request)
    const operation = this.#api.find(request, operationNameOf(request))?.operation
    return this.#steps.some(
      ({ recorded: other }) =>
        other.response?.status === response.status &&
        hasWhatIsMissed(other.response, finding) &&
        this.#api.find(other.request, operationNameOf(other.request))?.operation === operation,
    )
  }

  /** Whether a value is one that a client wrote: a store gives back whatever it was given. */
  #isClientData(path: JsonPath, request: Message, response: Message): boolean {
    const value = valueAt(response.jsonIfAny(), path)
    const name = path.findLast((step) => typeof step === 'string')
    const isCallId = name === protocolOf(request).callId
    if (name !== undefined && (isCallId || this.#sentNames.has(name) || this.#wasEverSent(name))) return true
    return this.#steps.some(({ recorded }) => holds(recorded.request.jsonIfAny(), value))
  }

  #wasEverSent(name: string): boolean {
    const { operations, schemas } = this.#api
    const bodies = operations.flatMap(({ body }) => body?.content ?? [])
    const reached = new Set(bodies.map(({ schema = {} }) => schema))
    for (const schema of reached) {
      const names = schemas.propertyNames([schema])
      if (names.includes(name)) return true
      for (const step of [0, '', ...names]) for (const inner of schemas.below([schema], step)) reached.add(inner)
    }
    return false
  }
}

/** A plain GET has a status to say that there is nothing. */
const isPlainGet = (request: Message): boolean => operationNameOf(request) === undefined && request.method === 'GET'

function hasWhatIsMissed(answer: Message, { part, name = '', path = [], place }: Finding): boolean {
  if (part === 'header') return answer.header(name) !== undefined
  const root = attempt(() => formatOf(answer).elements?.(answer))
  if (root)
    return hasNode(
      root,
      withoutPositions(place ?? '')
        .split('/')
        .slice(2),
    )
  return hasField(dataIfAny(answer), path)
}

function hasNode(element: XmlElement, [step, ...rest]: string[]): boolean {
  if (step === undefined) return true
  if (step === 'text()') return textOf(element).trim() !== ''
  if (step.startsWith('@')) return element.attributes.some(({ name }) => name === step.slice(1))
  return childElements(element).some((child) => child.name === step && hasNode(child, rest))
}

/** An index in the path stands for any item of its list. */
function hasField(value: Json | undefined, [step, ...rest]: JsonPath): boolean {
  if (step === undefined || value === undefined) return value !== undefined
  if (typeof step === 'number') return Array.isArray(value) && value.some((item) => hasField(item, rest))
  return value instanceof Map && hasField(value.get(step), rest)
}

function holds(whole: Json | undefined, part: Json | undefined): boolean {
  if (whole === undefined || part === undefined) return false
  const members = whole instanceof Map || Array.isArray(whole) ? [...whole.values()] : []
  return jsonEquals(whole, part) || members.some((member) => holds(member, part))
}

function patternsIn(mocks: Source | undefined): JsonObject[] {
  const root = mocks ? contentOf(mocks) : []
  const requests = [valueAt(root, ['mocks']) ?? root].flat().map((mock) => valueAt(mock, ['request']))
  return requests.filter((request) => request instanceof Map)
}

/** Whether one of the patterns is for a step's request. An id that an earlier answer gave may be another each time. */
function isAmong(patterns: readonly JsonObject[], { recorded: { request }, variableSegments }: Step): boolean {
  const own = patternOf(request)
  const asksTheSame = (pattern: JsonObject, key: string): boolean => {
    const expected = pattern.get(key)
    // The first release named no operations.
    if (expected === undefined) return key === 'operation' || !own.has(key)
    return jsonMatches(expected, own.get(key), { exact: true, wildcards: true })
  }
  const hasPath = (pattern: JsonObject): boolean => {
    const template = parsePathTemplate(String(pattern.get('path')))
    const open = template.map((segment, index) =>
      variableSegments.has(index) ? { text: ['', ''], names: ['id'] } : segment,
    )
    return matchPath(open, request.segments) !== undefined
  }
  return patterns.some((pattern) => ASKING_KEYS.every((key) => asksTheSame(pattern, key)) && hasPath(pattern))
}
