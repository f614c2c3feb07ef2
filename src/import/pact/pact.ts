import { uniqueBy } from '../../core/collections.ts'
import { attempt, type Diagnostic, invalid, usageError } from '../../core/diagnostics/diagnostic.ts'
import { isFolder, listFiles, readSource } from '../../core/fs/files.ts'
import { fromPlain, type JsonObject, stringifyJson } from '../../core/json/json.ts'
import { FORM_TYPE } from '../../core/message/media-type.ts'
import type { Message } from '../../core/message/message.ts'
import { Field } from '../../core/source/field.ts'
import { Source } from '../../core/source/source.ts'
import { lookUp } from '../../core/text/words.ts'
import { checkAssertion } from '../../expr/assert.ts'
import { ANY } from '../../expr/builtins/json-match.ts'
import { parseAssertion } from '../../expr/parse/expression.ts'
import { Reader } from '../../expr/parse/reader.ts'
import { Regex } from '../../expr/regex.ts'
import type { Entry } from '../../hurl/syntax.ts'
import { caseEntryOf } from '../../traffic/files/case-entries.ts'
import { fingerprintOf, patternOf } from '../../traffic/files/mock-request.ts'
import { responseOf } from '../../traffic/files/mock-response.ts'
import { slugOf } from '../../traffic/files/names.ts'
import { type Step, traceFlows } from '../../traffic/flows/flows.ts'
import { relaxed } from '../../traffic/flows/relaxed.ts'
import { importTraffic } from '../../traffic/record/recorder.ts'
import { type Recorded, STATE_HEADER } from '../../traffic/recorded.ts'
import { Redactor } from '../../traffic/redact/redactor.ts'
import { quote } from '../asserts.ts'
import { type Importer, itemsAt, notCarried, textAt } from '../source.ts'
import { Conditions } from './conditions.ts'
import { declaredHeaders, type Interaction, readInteraction, statesBody } from './interactions.ts'
import { type Rule, type Rules, readRules } from './rules.ts'

const NO_RULES: Rules = { body: [], header: [], query: [], path: [], status: [] }
const STATUS_RANGES: Record<string, [number, number]> = {
  info: [100, 200],
  success: [200, 300],
  redirect: [300, 400],
  clientError: [400, 500],
  serverError: [500, 600],
  nonError: [100, 400],
  error: [400, 600],
}

function readPact(file: string, warnings: Diagnostic[]): Interaction[] {
  const root = Field.parse(readSource(file), 'json')
  if (!root.get('interactions') && !root.get('messages'))
    throw invalid({ code: 'invalid-pact', message: 'this is not a pact: it has no "interactions"', span: root.span })
  const isVersion4 = /^4/.test(textAt(root.get('metadata')?.get('pactSpecification'), 'version') ?? '')
  return [...itemsAt(root, 'interactions'), ...itemsAt(root, 'messages')].flatMap((field) => {
    const type = textAt(field, 'type')
    if (!field.get('request') || (type && type !== 'Synchronous/HTTP')) {
      warnings.push(
        notCarried('only HTTP interactions are carried over', field.get('description')?.span ?? field.keySpan),
      )
      return []
    }
    const generators = field.get('request')?.get('generators')
    if (generators)
      warnings.push(notCarried('generators are not carried over: the example values are sent', generators.keySpan))
    return readInteraction(field, isVersion4 || type !== undefined)
  })
}

/** The headers that the pact itself names, with their values after redaction. */
const namedHeaders = (field: Field | undefined, message: Message): [string, string][] =>
  uniqueBy(declaredHeaders(field), ([name]) => name).flatMap(([name]) =>
    message.header(name) === undefined ? [] : [[name, message.header(name) as string]],
  )

function requestPattern(
  recorded: Recorded,
  field: Field | undefined,
  rules: Rules,
  conditions: Conditions,
): JsonObject {
  const { request } = recorded
  const pattern = patternOf(relaxed(recorded, false))
  const where = namedHeaders(field, request).flatMap(([name, value]) => conditions.ofHeader(name, value, rules.header))
  const regex = rules.path[0]?.matchers[0]?.regex
  if (regex && attempt(() => new Regex(regex))) pattern.set('pathRegex', regex).delete('path')
  where.push(...loosenQuery(pattern, rules.query, conditions))
  if (!matchBodyByPattern(pattern, request, rules.body)) {
    for (const key of ['json', 'text', 'form', 'multipart']) pattern.delete(key)
    pattern.set('exact', ['query'])
    where.push(...conditions.ofBody(request, rules.body, statesBody(field), true))
  }
  if (where.length > 0) pattern.set('where', where)
  else pattern.delete('where')
  return pattern
}

/** Lets each query parameter that has a rule take any value, and gives the asserts that hold it to its rule. */
function loosenQuery(pattern: JsonObject, rules: Rule[], conditions: Conditions): string[] {
  const query = pattern.get('query')
  if (!(query instanceof Map)) return []
  return rules.flatMap((rule) => {
    const [name = ''] = rule.path
    const example = query.get(name)
    if (example === undefined) return []
    query.set(name, ANY)
    if (typeof example !== 'string' || example.includes(ANY)) return []
    return conditions.ofRule(`query ${quote(name)}`, rule).filter((line) => !line.endsWith(' exists'))
  })
}

/** Has the pattern itself match a body that has no rules. Says whether it could: otherwise asserts must do it. */
function matchBodyByPattern(pattern: JsonObject, request: Message, rules: Rule[]): boolean {
  if (rules.length > 0) return false
  if (/xml/.test(request.mediaType) && request.textIfAny()) {
    pattern.set('xml', request.text()).delete('text')
    return true
  }
  return pattern.has('json') || request.mediaType === FORM_TYPE || pattern.has('multipart')
}
/**
 * The request patterns of an interaction's mocks. Where the loose patterns of two interactions could overlap, exact
 * ones of a higher priority are added, so that each example gets its own answer.
 */
function patternsFor(
  recorded: Recorded,
  own: Interaction,
  all: Interaction[],
  conditions: Conditions,
): { key: string; pattern: JsonObject; priority?: number }[] {
  const field = own.field.get('request')
  const loose = requestPattern(recorded, field, readRules(field), conditions)
  const exact = requestPattern(recorded, field, NO_RULES, conditions)
  const hasPathRule = (other: Interaction): boolean => readRules(other.field.get('request')).path.length > 0
  const rivals = all.filter(
    (other) =>
      other !== own &&
      other.request.method === own.request.method &&
      (other.request.path === own.request.path || hasPathRule(other)),
  )
  const contentOf = ({ request }: Interaction): string => fingerprintOf(patternOf(request))
  const hasTwin = own.states.length > 0 && rivals.some((other) => contentOf(other) === contentOf(own))
  const inState = new Map(exact).set('headers', fromPlain({ [STATE_HEADER]: own.states.map(({ name }) => name) }))
  const patterns = [
    { pattern: loose },
    ...(rivals.length > 0 ? [{ pattern: exact, priority: 1 }] : []),
    ...(hasTwin ? [{ pattern: inState, priority: 2 }] : []),
  ]
  const keyed = patterns.map((each) => ({ ...each, key: fingerprintOf(each.pattern) }))
  return uniqueBy(keyed.reverse(), ({ key }) => key).reverse()
}

function caseEntry(
  recorded: Recorded,
  { field, states }: Interaction,
  service: string,
  conditions: Conditions,
  files: Map<string, Buffer>,
): Entry {
  const expected = field.get('response')
  const rules = readRules(field.get('response'))
  const response = recorded.response as Message
  const range = lookUp(STATUS_RANGES, rules.status[0]?.matchers[0]?.value ?? '')
  const lines = [
    ...(range ? [`status >= ${range[0]}`, `status < ${range[1]}`] : []),
    ...namedHeaders(expected, response).flatMap(([name, value]) => conditions.ofHeader(name, value, rules.header)),
    ...conditions.ofBody(response, rules.body, statesBody(expected), false),
  ]
  const entry = caseEntryOf(traceFlows([recorded])[0] as Step, service, files)
  entry.comments.push(
    ...states.map(
      ({ name, params }) =>
        ` @state ${name}${params instanceof Map && params.size > 0 ? ` ${stringifyJson(params)}` : ''}`,
    ),
  )
  entry.response?.asserts.push(...lines.map((line) => parseAssertion(Reader.ofHurl(new Source('', line)))))
  if (range && entry.response) entry.response.status.text = '*'
  return entry
}

/** Each interaction becomes a mock and a case of its own, with its matching rules as conditions and asserts. */
export const importPact: Importer = ({ project, service, path, rules, widen }) => {
  const warnings: Diagnostic[] = []
  const interactions = (isFolder(path) ? listFiles(path).filter((file) => file.endsWith('.json')) : [path]).flatMap(
    (file) => readPact(file, warnings),
  )
  if (interactions.length === 0) throw usageError(`${path} holds no HTTP interactions`)
  const conditions = new Conditions(warnings)
  const traffic = interactions.map(
    ({ request, response, description }, position): Recorded => ({
      request,
      response,
      time: 0,
      name: description || undefined,
      position,
    }),
  )
  const result = importTraffic(project, service, traffic, new Redactor(rules), {
    widen,
    describe(redacted, mocks, cases, files) {
      const taken = new Set<string>()
      for (const recorded of redacted) {
        const interaction = interactions[recorded.position as number] as Interaction
        const patterns = patternsFor(recorded, interaction, interactions, conditions)
        const fresh = patterns.filter(({ key }) => !taken.has(key) && taken.add(key))
        if (fresh.length === 0) {
          warnings.push(
            notCarried(
              'an earlier interaction has the same request and state, so this one is left out',
              interaction.field.get('description')?.span,
            ),
          )
          continue
        }
        const bodies = new Map<string, Buffer>()
        const response = responseOf(recorded, recorded.response as Message, bodies)
        for (const { key, pattern, priority } of fresh)
          mocks.put(
            key,
            fromPlain({ name: recorded.name, priority, request: pattern }) as JsonObject,
            [response],
            bodies,
          )
        const entry = caseEntry(recorded, interaction, service, conditions, files)
        const scope = { variables: new Map(), message: recorded.response }
        const failure = entry.response?.asserts.map((assertion) => checkAssertion(assertion, scope)).find(Boolean)
        if (failure) {
          const message =
            "this interaction's response breaks its own matching rules, so its case fails against its mock"
          warnings.push({
            ...failure,
            code: 'invalid-example',
            severity: 'warning',
            message,
            span: interaction.field.get('description')?.span,
          })
        }
        cases.replace(slugOf(recorded.name ?? recorded.request.path), { key: patterns.at(-1)?.key as string, entry })
      }
    },
  })
  return {
    ...result,
    warnings: [
      ...uniqueBy(warnings, ({ message, span }) => `${message} ${span?.source.name} ${span?.start}`),
      ...result.warnings,
    ],
  }
}
