import { randomUUID } from 'node:crypto'
import { type Context, Hono } from 'hono'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../../core/diagnostics/format.ts'
import { type Json, stringifyJson } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { Message } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import type { Mock } from '../../mock/mock.ts'
import type { JournalEntry } from '../../mock/sessions/journal.ts'
import { readAddedMocks } from '../../server/added-mocks/read.ts'
import type { Engine } from '../../server/engine/engine.ts'
import { entryToJson } from '../../server/engine/journal/view.ts'
import { SESSION_HEADER } from '../../server/engine/sessions.ts'
import { checkVersion, type EditedFile, ProjectFiles } from '../editing/files.ts'
import { mocksIn, withMock } from '../editing/mock-file.ts'
import type { Hub } from '../hub.ts'
import { type Api, bodyOf, found, json } from './http.ts'
import { withDefinition } from './mocks.ts'

interface TrialRequest {
  method?: string
  url: string
  headers?: Record<string, string>
  body?: string
  grpc?: boolean
}

/** What the portal's editors need: the files of mocks and cases, and a way to try a mock before it is saved. */
export function fileRoutes({ engine, options, bus, redact }: Hub): Hono<Api> {
  const files = (): ProjectFiles => new ProjectFiles(engine.site.workspace)
  const pathOf = (c: Context): string => c.req.param('path') ?? ''
  const viewOf = (file: EditedFile): object => ({
    ...file,
    mocks: file.path.endsWith('.hurl') ? undefined : attempt(() => mocksIn(file.path, file.text)),
  })
  /** The change is being served by the time that it is acknowledged. */
  const saved = async (c: Context, file?: EditedFile): Promise<Response> => {
    await options.reload?.()
    bus.publish('change', { topic: 'files' })
    return file ? json(viewOf(file)) : c.body(null, 204)
  }
  const changeMock = async (c: Context, mock: Json | undefined): Promise<EditedFile | undefined> => {
    const path = pathOf(c)
    const version = c.req.query('version')
    const old = files().read(path)
    checkVersion(path, old, version)
    const text = withMock(path, old?.text ?? '', Number(c.req.param('number')), mock)
    if (text !== undefined) return files().write(path, text, version)
    files().remove(path, version)
    return undefined
  }
  return new Hono<Api>()
    .get('/files/:path', (c) => {
      const file = found(files().read(pathOf(c)), 'file', pathOf(c))
      checkVersion(file.path, file, c.req.query('version') ?? file.version)
      return json(viewOf(file))
    })
    .put('/files/:path', async (c) =>
      saved(c, await files().write(pathOf(c), bodyOf<{ text: string }>(c).text, c.req.query('version'))),
    )
    .delete('/files/:path', (c) => {
      files().remove(pathOf(c), c.req.query('version'))
      return saved(c)
    })
    .post('/files/:path/check', async (c) => {
      const problems = await files().problemsOf(pathOf(c), bodyOf<{ text: string }>(c).text)
      return json({ problems: problems.map((problem) => diagnosticToJson(problem, { redact })) })
    })
    .put('/files/:path/mocks/:number', async (c) => saved(c, await changeMock(c, c.get('json'))))
    .delete('/files/:path/mocks/:number', async (c) => {
      await changeMock(c, undefined)
      return saved(c)
    })
    .post('/try', async (c) => {
      const mock = valueAt(c.get('json'), ['mock'])
      const { request } = bodyOf<{ request?: TrialRequest }>(c)
      // A session of its own keeps the trial from moving any real state on.
      const name = randomUUID()
      const session = engine.sessions.hold(name)
      try {
        const read = (definition: Field): Promise<Mock[]> => readAddedMocks(engine, session, definition)
        if (mock) session.add(await withDefinition(c, read, stringifyJson(mock, 2)), -1)
        return json(request ? { exchange: entryToJson(tryRequest(engine, request, name), redact) } : {})
      } finally {
        engine.sessions.end(name)
      }
    })
}

/** The exchange that a request would have in a session, shown as if it had been in none. */
function tryRequest(engine: Engine, trial: TrialRequest, session: string): JournalEntry {
  const { method = 'GET', url, headers = {}, body = '', grpc } = trial
  const request = new Message({
    protocol: grpc ? 'grpc' : 'http',
    method: method.toUpperCase(),
    origin: 'http://localhost',
    target: url,
    headers: [[SESSION_HEADER, session], ...Object.entries(headers)],
    body: Buffer.from(body),
  })
  const entry = engine.preview(request)
  return { ...entry, session: undefined, request: entry.request.with({ headers: entry.request.headers.slice(1) }) }
}
