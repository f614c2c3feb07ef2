import { existsSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { collecting, type Diagnostic, diagnosticsOf, EXIT, Failure, placed } from '../core/diagnostics/diagnostic.ts'
import { displayPath, isReallyInside, realPath } from '../core/fs/files.ts'
import type { Message } from '../core/message/message.ts'
import { checkFormatVersion, Field, onlyOneOf } from '../core/source/field.ts'
import type { Source } from '../core/source/source.ts'
import { at } from '../expr/evaluate.ts'
import type { MockContext } from './context.ts'
import { readFlowPlace } from './flows/place.ts'
import type { Mock } from './mock.ts'
import { replayed } from './replay/steps.ts'
import { readPattern } from './request/pattern.ts'
import { readResource } from './resource/resource.ts'
import { type Answer, chooseAnswer, readAnswer } from './response/answer.ts'
import { readCallback } from './response/callback.ts'
import { type Delay, readDelay } from './response/delay.ts'
import { readVariables } from './response/variables.ts'
import type { RequestScope } from './scope.ts'
import type { Definition } from './sessions/state.ts'

const FILE_KEYS = ['$schema', 'version', 'mocks'] as const
export const MOCK_KEYS = [
  'name',
  'description',
  'priority',
  'times',
  'state',
  'request',
  'variables',
  'response',
  'responses',
  'callbacks',
  'envelope',
  'inbox',
  'resource',
  'flow',
  'recorded',
  'delay',
] as const
/** What the API adds when it lists a mock. They are ignored, so that one can be read, changed and sent back. */
const LISTED_KEYS = ['id', 'origin', 'used', 'file', 'line'] as const
const STATE_KEYS = ['scenario', 'is', 'becomes'] as const

/** Keys by which a schema that lies among the mocks is known, and passed over. */
const SCHEMA_KEYS = [
  'openapi',
  'swagger',
  'type',
  'properties',
  '$defs',
  'definitions',
  'allOf',
  'anyOf',
  'oneOf',
  '$ref',
  'deps',
  'modules',
]

/** The mocks of a file, a request to the API or a call to the library: a `mocks:` list, a bare list, or one mock. */
export function mockFieldsOf(root: Field): Field[] {
  if (!(root.value instanceof Map)) return root.items()
  checkFormatVersion(root.get('version'))
  const isOneMock = !root.get('mocks') && MOCK_KEYS.some((key) => root.get(key))
  return isOneMock ? [root] : (root.members(FILE_KEYS).mocks?.items() ?? [])
}

/** Throws a Failure that lists the mistakes of every mock in the file. */
export function readMockFile(source: Source, name: string, context: MockContext): Mock[] {
  const root = Field.parse(source)
  const has = (key: string): boolean => root.get(key) !== undefined
  if (SCHEMA_KEYS.some(has) && !['mocks', 'mock', 'request', 'response'].some(has)) return []
  return readMocks(mockFieldsOf(root), (index) => `${name}#${index + 1}`, context)
}

export function readMocks(fields: Field[], idOf: (index: number) => string, context: MockContext): Mock[] {
  const problems: Diagnostic[] = []
  const mocks = fields.flatMap(
    (field, index) => collecting(problems, () => readPlacedMock(field, idOf(index), context)) ?? [],
  )
  if (problems.length > 0) throw new Failure(problems, EXIT.invalid)
  return mocks
}

function readPlacedMock(field: Field, id: string, context: MockContext): Mock[] {
  try {
    return readMock(field, id, context)
  } catch (error) {
    throw new Failure(diagnosticsOf(placed(error, field.span)))
  }
}

type Members = Partial<Record<(typeof MOCK_KEYS)[number], Field>>

/** What a mock answers, and how. Its name is the one to use if it is given none. */
type Behaviour = Pick<Mock, 'name' | 'pattern' | 'answers' | 'callbacks' | 'flow' | 'reply'>

/** One mock, or the several that make up a resource. */
function readMock(field: Field, id: string, context: MockContext): Mock[] {
  const isAdded = context.origin === 'api' || context.origin === 'session'
  const members = field.renamed('a mock').members([...MOCK_KEYS, 'version', '$schema', ...(isAdded ? LISTED_KEYS : [])])
  // This is most likely a file that was saved half-written.
  const empty = [members.request, members.response].find((each) => each?.value === null)
  if (empty) throw empty.error(`${empty.name} is empty`, 'fill it in, or write {} if that is meant')
  const priority = members.priority?.integer() ?? 0
  const times = members.times?.integer(1)
  const state = members.state && readState(members.state)
  const envelope = readEnvelope(members.envelope, members.request, context)
  onlyOneOf(members, ['response', 'responses', 'resource'])
  const behaviours = members.resource
    ? readResourceRoutes(members.resource, members, { id, field })
    : [readBehaviour(field, members, context)]
  return behaviours.map(({ name, pattern, answers, callbacks, flow, reply }) => ({
    id,
    name: members.name?.text() ?? name,
    span: field.span,
    origin: context.origin,
    field,
    pattern,
    priority,
    order: 0,
    times,
    state,
    answers,
    callbacks,
    resolveFile: context.resolveFile,
    keyring: context.vault?.keyring,
    envelope,
    inbox: members.inbox?.text(),
    flow,
    reply,
  }))
}

function readResourceRoutes(resource: Field, members: Members, owner: Definition): Behaviour[] {
  for (const key of ['request', 'variables', 'callbacks', 'times', 'flow'] as const)
    onlyOneOf(members, ['resource', key])
  const delay = readDelay(members.delay)
  const routes = readResource(resource, owner)
  const name = `resource ${routes[0]?.pattern.pathText}`
  return routes.map(({ pattern, respond }) => ({
    name,
    pattern,
    answers: [],
    callbacks: [],
    reply: delayed(respond, delay),
  }))
}

function readBehaviour(field: Field, members: Members, context: MockContext): Behaviour {
  if (members.delay) throw members.delay.error('"delay" belongs to the response', 'move it under "response"')
  const pattern = readPattern(members.request, context)
  const written = members.responses?.items() ?? (members.response ? [members.response] : [])
  if (written.length === 0)
    throw (members.responses ?? field).error('a mock needs a response', 'add "response: { status: 200 }"')
  const variables = readVariables(members.variables, pattern.variables)
  const answers = written.map((answer) => readAnswer(answer, pattern.rpc, variables.names, context))
  const callbacks = members.callbacks?.oneOrMany().map((each) => readCallback(each, variables.names, context)) ?? []
  const flow = members.flow && readFlowPlace(members.flow, pattern.variables)
  const reply = replying(answers, members.variables && variables.assign)
  return {
    name: pattern.rpc?.name || `${pattern.method ?? 'ANY'} ${pattern.pathText}`,
    pattern,
    answers,
    callbacks,
    flow,
    reply: flow ? replaying(reply) : reply,
  }
}

// These stand apart so that a mock does not keep alive all that it was read with.
const delayed =
  (respond: (scope: RequestScope) => Message, delay: Delay): Mock['reply'] =>
  (scope) => ({ response: respond(scope), delayMs: delay(scope.session.random) })

const replaying =
  (reply: Mock['reply']): Mock['reply'] =>
  (scope, call) =>
    replayed(reply(scope, call), scope)

function replying(answers: Answer[], assign: ((scope: RequestScope) => void) | undefined): Mock['reply'] {
  const [only, second] = answers
  if (only && !second && !assign && only.weight === undefined) return only.reply
  return (scope, call) => {
    assign?.(scope)
    return chooseAnswer(answers, call, scope).reply(scope)
  }
}

function readEnvelope(field: Field | undefined, request: Field | undefined, context: MockContext): Mock['envelope'] {
  if (field?.text() === 'none') return undefined
  if (!request?.get('grpc'))
    return field ? at(field.span, () => context.vault?.envelope(field.text())) : context.envelope
  if (field) throw field.error('a gRPC mock has no envelope', 'use the decrypt and encrypt filters')
  return undefined
}

function readState(field: Field): Mock['state'] {
  const { scenario, is, becomes } = field.members(STATE_KEYS)
  if (!scenario)
    throw field.error('"state" needs the name of its scenario', 'as in { scenario: cart, is: filled, becomes: paid }')
  return { scenario: scenario.text(), is: is?.text(), becomes: becomes?.text() }
}

/** Mocks in `folder` read answers only from `bodies/` folders, and schemas only from the project. Links are followed. */
export function fileResolver(projectRoot: string, folder: string): MockContext['resolveFile'] {
  const isInBodies = (path: string): boolean =>
    relative(realPath(projectRoot), dirname(realPath(path)))
      .split(sep)
      .includes('bodies')
  return (name, use) => {
    const isSchema = use === 'schema'
    const candidates = isSchema ? [resolve(folder, name)] : [resolve(folder, name), resolve(folder, 'bodies', name)]
    const allowed = candidates.filter((path) => isReallyInside(projectRoot, path) && (isSchema || isInBodies(path)))
    const existing = candidates.filter((path) => existsSync(path))
    // A file that is nowhere gets its path all the same, so that reading it says that it is missing.
    const path = existing.length === 0 ? allowed[0] : allowed.find((each) => existing.includes(each))
    if (path) return path
    throw new Failure({
      code: 'file-access',
      message: `${name} is not inside ${isSchema ? 'the project' : 'a bodies/ folder of the project'}`,
      hint: use ? undefined : `move it to ${displayPath(join(folder, 'bodies'))}/`,
    })
  }
}
