import { expect, onTestFinished, test } from 'vitest'
import { startRecording } from '../src/app/recording.ts'
import { fromPlain } from '../src/core/json/json.ts'
import { valueAt } from '../src/core/json/pointer.ts'
import { Message } from '../src/core/message/message.ts'
import { countCharacters } from '../src/formats/bytes.ts'
import { FORMATS } from '../src/formats/table.ts'
import { startServer } from '../src/library/server.ts'
import { Project } from '../src/project/project.ts'
import { http } from '../src/protocols/http.ts'
import { PROTOCOLS } from '../src/protocols/table.ts'
import { allIn } from './record/support.ts'
import { read, scratch } from './support/cli.ts'
import { send, service } from './support/http.ts'

/** Lines of `name -> value`, with the value in hex. No search of the text finds a secret there, only this format's walk. */
const ARROW_TYPE = 'application/x-arrows'
const LINE = /^(\w+) -> (\w*)$/gm
const toHex = (text) => Buffer.from(text).toString('hex')
const fromHex = (hex) => Buffer.from(hex, 'hex').toString()

const arrows = {
  name: 'arrows',
  owns: ({ mediaType }) => mediaType === ARROW_TYPE,
  rewrite: (message, walk) =>
    message.textIfAny()?.replace(LINE, (line, name, hex) => {
      const changed = walk.text(fromHex(hex), { part: 'arrow', name, path: [name] })
      return changed === undefined ? line : `${name} -> ${toHex(changed)}`
    }),
  fields: (message) => Array.from(message.text().matchAll(LINE), ([, name, hex]) => [name, fromHex(hex)]),
  countValues: (bytes) => countCharacters(bytes, '\n'),
}

/** Every call is a POST to one path, and a header names its operation. Its answer's schema is a component of that name. */
const answerSchema = ({ openapi }, request) => openapi?.document.root.components?.schemas[commands.operation(request)]
const jsonAnswer = (json) =>
  new Message({ status: 200, headers: [['Content-Type', 'application/json']], json: fromPlain(json) })

const commands = {
  ...http,
  name: 'commands',
  owns: (request) => request.header('x-command') !== undefined,
  operation: (request) => request.header('x-command'),
  onlyReads: (request) => commands.operation(request).startsWith('Get'),
  isError: (response) => valueAt(response.jsonIfAny(), ['fault']) !== undefined,
  refusal: (_request, _status, { message }) => jsonAnswer({ fault: message }),
  declares: (schemas, request) => answerSchema(schemas, request) !== undefined,
  check(schemas, request, response, { responder }) {
    const schema = answerSchema(schemas, request)
    const violations = schema && response ? schemas.openapi.schemas.check(schema, 'response', response.json()) : []
    return violations.map(({ path, problem }) => ({
      code: 'contract-violation',
      message: `${commands.operation(request)}: ${path.join('.')} ${problem}`,
      blame: responder,
    }))
  },
  sampleAnswer(schemas, request) {
    const example = answerSchema(schemas, request)?.example
    return example && { response: jsonAnswer(example) }
  },
}

/** The one line that an extension adds to its table. */
function add(table, entry) {
  table.unshift(entry)
  onTestFinished(() => table.splice(table.indexOf(entry), 1))
}

async function serve(options) {
  const server = await startServer(options)
  onTestFinished(server.stop)
  return server
}

/** Records what `client` sends to a service into the contract `s` of a new project, and gives that project's folder. */
async function record(answer, client) {
  const dir = scratch({ 'bothways.yaml': '{}' })
  const real = await service(answer)
  const problems = []
  const note = (problem) => problems.push(problem)
  const plan = { target: { service: 's', url: real.url }, captured: [], include: [], exclude: [] }
  const { server, stop } = await startRecording(
    Project.open(dir),
    { ...plan, rules: { redact: [], keep: [] }, warn: note },
    { port: 0, grpcPort: 0, hubPort: 0, onError: note },
  )
  await client(server.addresses.http).finally(stop)
  expect(problems.filter(({ code }) => code !== 'few-samples')).toEqual([])
  real.close()
  return dir
}

const inArrows = (fields) => ({
  headers: { 'Content-Type': ARROW_TYPE },
  body: Object.entries(fields)
    .map(([name, value]) => `${name} -> ${toHex(value)}\n`)
    .join(''),
})

const command = (name, json = {}) => ({ headers: { 'X-Command': name }, json })

const ORDERS = {
  openapi: '3.1.0',
  paths: {
    '/orders': {
      post: {
        requestBody: { content: { [ARROW_TYPE]: { schema: { properties: { count: { type: 'integer' } } } } } },
        responses: { 200: { description: 'Taken' } },
      },
    },
  },
  components: {
    schemas: { GetStock: { properties: { left: { type: 'integer' } }, example: { left: 3 } } },
  },
}

test('a format that is not in the table is neither matched, redacted nor checked', async () => {
  const server = await serve({
    dir: scratch({ 'contracts/shop/openapi.json': ORDERS }),
    mocks: [{ request: { data: { item: 'tea' } }, response: { status: 200 } }],
  })
  await send(`${server.url}/orders`, inArrows({ item: 'tea', count: 'many', password: 'hush' }))
  const [entry] = server.requests()
  expect(entry).toMatchObject({ outcome: 'schema', violations: [] })
  expect(entry.request.text).toContain(toHex('hush'))
})

test('a new format is matched by its data', async () => {
  add(FORMATS, arrows)
  const items = ['tea', 'milk', 'rice', 'salt', 'oil', 'jam']
  const server = await serve({
    mocks: items.map((item) => ({ request: { data: { item } }, response: { text: item } })),
  })
  for (const item of items) expect((await send(server.url, inArrows({ count: '2', item }))).text).toBe(item)
  const missed = await send(server.url, inArrows({ item: 'teas' }))
  expect(missed.json.closest[0].differences).toEqual([{ field: 'data $.item', expected: '"tea"', actual: '"teas"' }])
})

test('a new format is redacted in the journal', async () => {
  add(FORMATS, arrows)
  const server = await serve({ mocks: [{ response: { status: 200 } }] })
  await send(server.url, inArrows({ user: 'ada', password: 'hush' }))
  expect(server.requests()[0].request.text).toBe(inArrows({ user: 'ada', password: '***' }).body)
})

test('a new format is redacted in a recording, which has its schema and replays with any secret', async () => {
  add(FORMATS, arrows)
  const logIn = (url, password) => send(`${url}/login`, inArrows({ user: 'ada', password }))
  const dir = await record(
    () => ({ ok: true }),
    (url) => logIn(url, 'hush'),
  )
  expect(allIn(dir)).not.toContain(toHex('hush'))
  expect(read(dir, 'contracts/s/openapi.yaml')).toMatch(/application\/x-arrows:.*user:/s)
  expect((await logIn((await serve({ dir })).url, 'another')).json).toEqual({ ok: true })
})

test('a new format is checked against OpenAPI', async () => {
  add(FORMATS, arrows)
  const server = await serve({ dir: scratch({ 'contracts/shop/openapi.json': ORDERS }), validate: 'strict' })
  expect((await send(`${server.url}/orders`, inArrows({ count: '2' }))).status).toBe(200)
  const refused = await send(`${server.url}/orders`, inArrows({ count: 'many' }))
  expect(refused.status).toBe(422)
  expect(refused.json.violations).toMatchObject([{ path: 'body $.count', blame: 'consumer' }])
})

test('a new protocol is matched by its operation, and refuses in its own form', async () => {
  add(PROTOCOLS, commands)
  const mocks = ['GetStock', 'Restock'].map((operation) => ({ request: { operation }, response: { text: operation } }))
  const server = await serve({ mocks })
  expect((await send(`${server.url}/rpc`, command('GetStock'))).text).toBe('GetStock')
  expect((await send(`${server.url}/rpc`, command('Restock'))).text).toBe('Restock')
  expect((await send(`${server.url}/rpc`, command('Sell'))).json).toEqual({ fault: 'no mock matches POST /rpc' })
  expect((await send(`${server.url}/rpc`, { json: {} })).status, 'plain HTTP is as it was').toBe(404)
})

test('a new protocol answers from its schema, and is checked against it', async () => {
  add(PROTOCOLS, commands)
  const server = await serve({ dir: scratch({ 'contracts/shop/openapi.json': ORDERS }) })
  expect((await send(`${server.url}/rpc`, command('GetStock'))).json).toEqual({ left: 3 })
  await server.addMock({ request: { operation: 'GetStock' }, response: { json: { left: 'plenty' } } })
  await send(`${server.url}/rpc`, command('GetStock'))
  expect(server.requests()).toMatchObject([
    { outcome: 'schema', service: 'shop', violations: [] },
    { outcome: 'mock', violations: [{ blame: 'mock', message: expect.stringMatching(/^GetStock: left /) }] },
  ])
})

test('a new protocol is redacted in the journal', async () => {
  add(PROTOCOLS, commands)
  const server = await serve({ mocks: [{ request: { operation: 'LogIn' }, response: { json: { token: 'hush-2' } } }] })
  await send(server.url, command('LogIn', { password: 'hush-1' }))
  expect(server.requests()).toMatchObject([
    { request: { json: { password: '***' } }, response: { json: { token: '***' } } },
  ])
})

test('a new protocol is redacted in a recording, where each operation keeps its own answer', async () => {
  add(PROTOCOLS, commands)
  const client = async (url, password) => {
    const answers = []
    for (const name of ['Get2024Stock', 'Get2025Stock'])
      answers.push((await send(`${url}/rpc`, command(name, { password }))).json)
    return answers
  }
  const dir = await record(
    ({ headers }) => ({ year: headers['x-command'].slice(3, 7) }),
    (url) => client(url, 'hush-hush'),
  )
  expect(allIn(dir)).not.toContain('hush')
  expect(await client((await serve({ dir })).url, 'another')).toEqual([{ year: '2024' }, { year: '2025' }])
})
