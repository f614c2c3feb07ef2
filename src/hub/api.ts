import { type Context, Hono } from 'hono'
import { type Diagnostic, EXIT, Failure } from '../core/diagnostic.ts'
import { diagnosticToJson } from '../core/diagnostic-format.ts'
import type { Field } from '../core/field.ts'
import { decodeSource } from '../core/files.ts'
import { fromPlain, type JsonObject, stringifyJson } from '../core/json.ts'
import { formatJsonPath } from '../core/json-pointer.ts'
import { limit, limitHint } from '../core/limits.ts'
import { problemResponse } from '../core/problem.ts'
import { lineOf } from '../core/source.ts'
import { suggest } from '../core/words.ts'
import { isFromFile } from '../mock/miss.ts'
import type { Mock } from '../mock/mock.ts'
import type { Session } from '../mock/session.ts'
import { parseDefinition } from '../server/added-mocks.ts'
import { type Engine, SESSION_HEADER } from '../server/engine.ts'
import { entryToJson, FILTER_KEYS, filterEntries } from '../server/journal-view.ts'
import type { Delivery } from '../wire/inbox/inbox.ts'
import { encodeDelivery } from '../wire/inbox/subscription.ts'
import { denialOf } from './access.ts'
import { eventStream } from './event-stream.ts'
import type { MockRegistry } from './mock-registry.ts'

export interface HubOptions {
  token?: string
  /** Hides the secrets that the process was given. */
  redact?(text: string): string
  onError(error: unknown): void
}

const json = (value: unknown, status = 200): Response =>
  new Response(`${stringifyJson(fromPlain(value))}\n`, { status, headers: { 'Content-Type': 'application/json' } })

function problem(...[status, ...rest]: Parameters<typeof problemResponse>): Response {
  const { body, headers } = problemResponse(status, ...rest)
  return new Response(body, { status, headers: [...headers] })
}

class BadRequest extends Error {
  readonly response: Response
  constructor(response: Response) {
    super('bad request')
    this.response = response
  }
}

/** The query parameters of a request, refusing any that the route does not have. */
function queryOf<Name extends string>(c: Context, names: readonly Name[]): Partial<Record<Name, string>> {
  const query = c.req.query()
  const unknown = Object.keys(query).find((name) => !names.includes(name as Name))
  if (unknown !== undefined)
    throw new BadRequest(
      problem(400, 'invalid-query', `Unknown parameter "${unknown}"`, { hint: suggest(unknown, names) }),
    )
  return query as Partial<Record<Name, string>>
}

const switchOf = (value: string | undefined): boolean | undefined =>
  value === undefined ? undefined : !/^(false|0)$/.test(value)

/** Hono's own limit copies the request, which needs the globals that we leave alone. */
async function bodyOf(c: Context): Promise<Buffer> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of c.req.raw.body ?? []) {
    size += chunk.length
    if (size <= limit('BOTHWAYS_MAX_BODY_BYTES')) chunks.push(chunk)
  }
  if (size <= limit('BOTHWAYS_MAX_BODY_BYTES')) return Buffer.concat(chunks)
  const hint = limitHint('BOTHWAYS_MAX_BODY_BYTES')
  throw new BadRequest(problem(413, 'body-too-large', 'The request body is too large', { hint }))
}

/** Runs `work` on the mock in a request's body. If the mock is invalid, the answer says which field is. */
async function withDefinition<T>(c: Context, work: (definition: Field) => Promise<T>): Promise<T> {
  let definition: Field | undefined
  try {
    definition = parseDefinition(decodeSource('', await bodyOf(c)).text)
    return await work(definition)
  } catch (error) {
    if (!(error instanceof Failure) || error.exitCode !== EXIT.invalid) throw error
    const describe = (each: Diagnostic): object => ({
      ...diagnosticToJson(each),
      file: undefined,
      field: each.span && definition && formatJsonPath(definition.pathTo(each.span.start)),
    })
    throw new BadRequest(
      problem(400, 'invalid-mock', 'The mock is invalid', {
        detail: error.message,
        problems: error.diagnostics.map(describe),
      }),
    )
  }
}

function mockToJson(mock: Mock, session: Session): unknown {
  const place = isFromFile(mock) && { file: mock.span.source.name, line: lineOf(mock.span) }
  const facts = { id: mock.id, name: mock.name, origin: mock.origin, ...place, used: session.used.has(mock.id) }
  return { ...facts, ...Object.fromEntries(mock.field.value as JsonObject), ...facts }
}

/** The admin API. The session header scopes every route under /api/v1. */
export function createApi(engine: Engine, registry: MockRegistry, { token, redact, onError }: HubOptions): Hono {
  const sessionOf = (c: Context): Session => engine.sessions.get(c.req.header(SESSION_HEADER))
  const findMock = (c: Context): Mock | undefined =>
    engine.mocksOf(sessionOf(c)).find(({ id }) => id === c.req.param('id'))
  const noSuchMock = (c: Context): Response =>
    problem(404, 'no-such-mock', `There is no mock with the id ${c.req.param('id')}`)
  const change = async (
    c: Context,
    replace: (session: Session, id: string) => Promise<Response>,
  ): Promise<Response> => {
    const [session, id = '', other] = [sessionOf(c), c.req.param('id'), findMock(c)]
    if (registry.has(session, id)) return replace(session, id)
    if (!other) return noSuchMock(c)
    return problem(
      409,
      'not-changeable',
      isFromFile(other)
        ? `That mock is in ${other.span.source.name}: change it there`
        : 'That mock is not one of this session',
    )
  }

  return new Hono()
    .get('/healthz', () => json({ status: 'ok' }))
    .use(async (c, next) => {
      const denial = denialOf((name) => c.req.header(name), token)
      return denial ? problem(denial.status, 'denied', denial.title) : next()
    })
    .get('/', () =>
      json({ name: 'bothways', routes: ['/api/v1/mocks', '/api/v1/requests', '/api/v1/reset', '/healthz'] }),
    )
    .get('/api/v1/mocks', (c) => {
      const [session, unused] = [sessionOf(c), switchOf(queryOf(c, ['unused']).unused)]
      return json({
        mocks: engine
          .mocksOf(session)
          .filter(({ id }) => unused === undefined || unused !== session.used.has(id))
          .map((mock) => mockToJson(mock, session)),
      })
    })
    .post('/api/v1/mocks', async (c) => {
      const ids = await withDefinition(c, (definition) => registry.add(sessionOf(c), definition))
      return json({ id: ids[0], ids: ids.length > 1 ? ids : undefined }, 201)
    })
    .delete('/api/v1/mocks', (c) => {
      registry.clear(sessionOf(c))
      return c.body(null, 204)
    })
    .get('/api/v1/mocks/:id{.+}', (c) => {
      const mock = findMock(c)
      return mock ? json(mockToJson(mock, sessionOf(c))) : noSuchMock(c)
    })
    .put('/api/v1/mocks/:id{.+}', (c) =>
      change(c, (session, id) =>
        withDefinition(c, (definition) => registry.replace(session, id, definition)).then(() => json({ id })),
      ),
    )
    .delete('/api/v1/mocks/:id{.+}', (c) =>
      change(c, (session, id) => registry.replace(session, id).then(() => c.body(null, 204))),
    )
    .get('/api/v1/requests', (c) => {
      const { unmatched, violating, ...filter } = queryOf(c, FILTER_KEYS)
      const { entries, dropped } = sessionOf(c).journal
      const wanted = filterEntries(entries, {
        ...filter,
        unmatched: switchOf(unmatched),
        violating: switchOf(violating),
      })
      return json({ requests: wanted.map((entry) => entryToJson(entry, redact)), dropped })
    })
    .get('/api/v1/inbox', () =>
      eventStream((send) => {
        const recipient = (delivery: Delivery): void => send(encodeDelivery(delivery))
        engine.recipients.add(recipient)
        return () => engine.recipients.delete(recipient)
      }),
    )
    .post('/api/v1/reset', (c) => {
      sessionOf(c).reset()
      return c.body(null, 204)
    })
    .delete('/api/v1/sessions/:name', (c) => {
      engine.sessions.end(c.req.param('name'))
      return c.body(null, 204)
    })
    .notFound((c) => problem(404, 'no-such-route', `The hub has no ${c.req.method} ${c.req.path}`))
    .onError((error) => {
      if (error instanceof BadRequest) return error.response
      onError(error)
      return problem(500, 'failed', error.message)
    })
}
