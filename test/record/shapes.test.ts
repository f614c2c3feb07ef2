import { expect, test } from 'vitest'
import { parse, stringify } from 'yaml'
import { bothways, read, start, write } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { expectPass, inOrder, record } from './support.ts'

const DOCUMENT = 'contracts/s/openapi.yaml'
const ANSWERS = {
  '/quote': ['text/xml', '<quote pair="EUR"><rate>1.5</rate><source>bank</source></quote>'],
  '/quote?brief': ['text/xml', '<quote pair="EUR"><rate>1.5</rate></quote>'],
  '/chat': [
    'text/event-stream',
    'event: delta\ndata: {"text":"a"}\n\nevent: delta\ndata: {"text":"b"}\n\ndata: [DONE]\n\n',
  ],
  '/export': ['application/x-ndjson', '{"total":1}\n{"total":2}\n'],
}

const answering =
  (change = (text) => text, headers = { ETag: '"1"' }) =>
  (request, response) => {
    const [type, text] = ANSWERS[request.url]
    response.writeHead(200, { 'Content-Type': type, ...headers }).end(change(text))
  }

async function failuresAgainst(dir, answer) {
  const { code, all } = await bothways(dir, ['verify', '--against', (await service(answer)).url])
  expect(code, all).toBe(4)
  return all
}

const broken = (text) => text.replace('1.5', 'high').replace('data: [DONE]\n\n', '').replace('2}', '"2"}')
const FAULTS = [
  '/quote/rate has the wrong type',
  'lacks the closing [DONE]',
  'item 2 $.total has the wrong type',
  'ETag is required',
]

test('a contract without shapes gains them when it is recorded into, and they fit its earlier answers too', async () => {
  const { dir } = await record(answering(), (ask) => inOrder(ask, '/quote?brief', '/chat', '/export'))
  const shaped = await failuresAgainst(dir, answering(broken, {}))
  for (const fault of FAULTS) expect(shaped).toContain(fault)

  const isNew = (key) => /^(headers|schema|x-oai-itemSchema)$/.test(key)
  const older = JSON.stringify(parse(read(dir, DOCUMENT)), (key, value) => (isNew(key) ? undefined : value))
  write(dir, { [DOCUMENT]: stringify(JSON.parse(older)) })
  expect(
    await failuresAgainst(
      dir,
      answering((text) => text.replace('</quote>', '')),
    ),
  ).toContain('<quote> is not closed')

  await record(answering(), (ask) => inOrder(ask, '/quote', '/chat', '/export'), { dir, flags: ['--as', 'second'] })
  await expectPass(dir, 'verify', '--strict')
  const completed = await failuresAgainst(dir, answering(broken, {}))
  for (const fault of FAULTS) expect(completed).toContain(fault)
})

test('a mock that is written by hand is held to the shape, and need not have the headers', async () => {
  const { dir } = await record(answering(), (ask) => ask('/quote'))
  const mock = (name, text) => ({
    request: { method: 'GET', path: '/quote', query: { name } },
    response: { headers: { 'Content-Type': 'text/xml' }, text },
  })
  const [, good] = ANSWERS['/quote']
  write(dir, { 'mocks/quote.yaml': stringify([mock('good', good), mock('bad', broken(good))]) })
  const { all } = await bothways(dir, ['lint'])
  expect(all).toContain(FAULTS[0])
  expect(all).not.toContain('ETag')
  const { http } = await start(dir, ['serve', '--validate', 'strict'])
  const statusOf = async (name) => (await send(`${http}/quote?name=${name}`)).status
  expect([await statusOf('good'), await statusOf('bad')]).toEqual([200, 422])
})
