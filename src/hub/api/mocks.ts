import { type Context, Hono } from 'hono'
import { type Diagnostic, EXIT, Failure } from '../../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../../core/diagnostics/format.ts'
import { decodeSource } from '../../core/fs/files.ts'
import type { JsonObject } from '../../core/json/json.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import type { Field } from '../../core/source/field.ts'
import { lineOf } from '../../core/source/source.ts'
import { isFromFile } from '../../mock/matching/miss.ts'
import type { Mock } from '../../mock/mock.ts'
import type { Session } from '../../mock/sessions/session.ts'
import { parseDefinition } from '../../server/added-mocks/read.ts'
import { SESSION_HEADER } from '../../server/engine/sessions.ts'
import type { Hub } from '../hub.ts'
import { type Api, json, Refusal } from './http.ts'

const switchOf = (value: string | undefined): boolean | undefined =>
  value === undefined ? undefined : !/^(false|0)$/.test(value)

/** Runs `work` on the mock in a request's body. If the mock is invalid, the answer says which field is. */
export async function withDefinition<T>(
  c: Context<Api>,
  work: (definition: Field) => Promise<T>,
  text: string = decodeSource('', c.get('bytes')).text,
): Promise<T> {
  let definition: Field | undefined
  try {
    definition = parseDefinition(text)
    return await work(definition)
  } catch (error) {
    if (!(error instanceof Failure) || error.exitCode !== EXIT.invalid) throw error
    const describe = (each: Diagnostic): object => ({
      ...diagnosticToJson(each),
      file: undefined,
      field: each.span && definition && formatJsonPath(definition.pathTo(each.span.start)),
    })
    throw new Refusal(400, 'invalid-mock', 'The mock is invalid', {
      detail: error.message,
      problems: error.diagnostics.map(describe),
    })
  }
}

function mockToJson(mock: Mock, used: ReadonlySet<string>): unknown {
  const place = isFromFile(mock) && { file: mock.span.source.name, line: lineOf(mock.span) }
  const facts = { id: mock.id, name: mock.name, origin: mock.origin, ...place, used: used.has(mock.id) }
  return { ...facts, ...Object.fromEntries(mock.field.value as JsonObject), ...facts }
}

/** Mocks, the journal and state. The session header scopes them all. */
export function mockRoutes({ engine, registry, sessions, bus }: Hub): Hono<Api> {
  const sessionName = (c: Context): string | undefined => c.req.header(SESSION_HEADER) || undefined
  const sessionOf = (c: Context): Promise<Session> => sessions.current(sessionName(c))
  const mockOf = (c: Context, session: Session): Mock => {
    const mock = engine.mocksFor(session).find(({ id }) => id === c.req.param('id'))
    if (mock) return mock
    throw new Refusal(404, 'no-such-mock', `There is no mock with the id ${c.req.param('id')}`)
  }
  const changeable = async (c: Context): Promise<[Session, id: string]> => {
    const session = await sessionOf(c)
    const id = c.req.param('id') ?? ''
    if (registry.has(session, id)) return [session, id]
    const other = mockOf(c, session)
    const title = isFromFile(other)
      ? `That mock is in ${other.span.source.name}: change it there`
      : 'That mock is not one of this session'
    throw new Refusal(409, 'not-changeable', title)
  }
  const changed = (c: Context, topic: 'mocks' | 'requests', answer: Response = c.body(null, 204)): Response => {
    if (!sessionName(c)) bus.publish('change', { topic })
    return answer
  }

  return new Hono<Api>()
    .get('/mocks', async (c) => {
      const session = await sessionOf(c)
      const unused = switchOf(c.req.query('unused'))
      const used = await sessions.used(session)
      const wanted = engine.mocksFor(session).filter(({ id }) => unused === undefined || unused !== used.has(id))
      return json({ mocks: wanted.map((mock) => mockToJson(mock, used)) })
    })
    .post('/mocks', async (c) => {
      const ids = await withDefinition(c, async (definition) => registry.add(await sessionOf(c), definition))
      return changed(c, 'mocks', json({ id: ids[0], ids: ids.length > 1 ? ids : undefined }, 201))
    })
    .delete('/mocks', async (c) => {
      await registry.clear(await sessionOf(c))
      return changed(c, 'mocks')
    })
    .get('/mocks/:id{.+}', async (c) => {
      const session = await sessionOf(c)
      return json(mockToJson(mockOf(c, session), await sessions.used(session)))
    })
    .put('/mocks/:id{.+}', async (c) => {
      const [session, id] = await changeable(c)
      await withDefinition(c, (definition) => registry.replace(session, id, definition))
      return changed(c, 'mocks', json({ id }))
    })
    .delete('/mocks/:id{.+}', async (c) => {
      await registry.replace(...(await changeable(c)))
      return changed(c, 'mocks')
    })
    .get('/requests', async (c) => {
      const { unmatched, violating, last, ...rest } = c.req.query()
      const filter = {
        ...rest,
        unmatched: switchOf(unmatched),
        violating: switchOf(violating),
        last: last ? Number(last) : undefined,
      }
      const { entries, dropped } = await sessions.journal(sessionName(c), filter)
      return json({ requests: entries, dropped })
    })
    .post('/reset', async (c) => {
      await sessions.reset(sessionName(c))
      return changed(c, 'requests')
    })
    .delete('/sessions/:name', async (c) => {
      await sessions.end(c.req.param('name'))
      return c.body(null, 204)
    })
}
