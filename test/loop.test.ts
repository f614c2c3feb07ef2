import { createServer } from 'node:http'
import jsonServer from 'json-server'
import { expect, test } from 'vitest'
import { bothways, filesIn, ROOT, read, scratch, start } from './support/cli.ts'
import { call, SHOP_PROTO, shopClient } from './support/grpc.ts'
import { deadAddress, listen, send } from './support/http.ts'

const TOKEN = 'b3f1c2d4-very-secret-9e8d7c6b'
const POSTS = [
  { id: 1, title: 'First', views: 10, author: { name: 'Ada' } },
  { id: 2, title: 'Second', views: 25, author: { name: 'Grace' } },
]

function blog(posts) {
  const app = jsonServer.create()
  app.use(jsonServer.defaults({ logger: false }))
  app.use((request, response, next) =>
    request.headers.authorization === `Bearer ${TOKEN}` ? next() : response.sendStatus(401),
  )
  app.use(jsonServer.router({ posts: structuredClone(posts) }))
  return listen(createServer(app))
}

async function useBlog(url) {
  const post = { title: 'Third', views: 0, author: { name: 'Edsger' } }
  const answers = []
  for (const [path, options] of [
    ['/posts', {}],
    ['/posts/1', {}],
    ['/posts', { json: post }],
    ['/posts/3', { method: 'PUT', json: { ...post, views: 1 } }],
    ['/posts/999', {}],
  ]) {
    const { status, text, headers } = await send(url + path, {
      ...options,
      headers: { Authorization: `Bearer ${TOKEN}` },
    })
    answers.push({ status, text, type: headers['content-type'] })
  }
  return answers
}

async function recordBlog() {
  const [dir, real] = [scratch(), await blog(POSTS)]
  const recorder = await start(dir, ['record', 'blog', '--target', real.url])
  const answers = await useBlog(recorder.http)
  const { code, all } = await recorder.stop('SIGINT')
  real.close()
  expect(code).toBe(0)
  return { dir, answers, log: all }
}

const verifyAgainst = async (dir, posts, ...flags) =>
  bothways(dir, ['verify', '--against', (await blog(posts)).url, '--secret', `token=${TOKEN}`, ...flags])

test('recorded traffic is served offline, and the token is in no file', async () => {
  const { dir, answers, log } = await recordBlog()
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 201, 200, 404])
  expect(await useBlog((await start(dir, ['serve'])).http)).toEqual(answers)
  expect(Object.keys(filesIn(dir))).toEqual(
    expect.arrayContaining(['contracts/blog/mocks.yaml', 'contracts/blog/openapi.yaml']),
  )
  expect(JSON.stringify(filesIn(dir)) + log).not.toContain(TOKEN)
  expect(log).toContain('replaced token (request header Authorization)')
  expect((await bothways(dir, ['lint', '--strict'])).code).toBe(0)
})

test('verify passes against the mock, and against other values of the same shape', async () => {
  const { dir } = await recordBlog()
  const offline = await bothways(dir, ['verify', '--report-junit', 'junit.xml'])
  expect(offline).toMatchObject({ code: 0, stdout: expect.stringContaining('5 passed, 0 failed') })
  expect(
    read(dir, 'junit.xml')
      .match(/(?<=<testcase [^>]* name=")[^"]+/g)
      .sort(),
  ).toEqual(
    ['GET /posts', 'GET /posts/999', 'GET /posts/{{post_id}}', 'POST /posts', 'PUT /posts/{{post_id_2}}'].sort(),
  )
  const others = [41, 42, 43].map((id) => ({ id, title: `Post ${id}`, views: id * 7, author: { name: 'Barbara' } }))
  expect(await verifyAgainst(dir, others)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('5 passed, 0 failed'),
  })
})

test('verify exits 4 and names the field when a number becomes a string, or a required field goes', async () => {
  const { dir } = await recordBlog()
  const retyped = await verifyAgainst(
    dir,
    POSTS.map((post) => ({ ...post, views: String(post.views) })),
    '--json',
  )
  expect(retyped.code).toBe(4)
  expect(JSON.parse(retyped.stdout).contracts[0].entries.flatMap(({ problems }) => problems)).toContainEqual(
    expect.objectContaining({
      blame: 'provider',
      path: 'body $.views',
      expected: 'integer',
      actual: 'string "10"',
      file: 'contracts/blog/openapi.yaml',
    }),
  )
  const gone = await verifyAgainst(
    dir,
    POSTS.map((post) => ({ ...post, author: {} })),
  )
  expect(gone).toMatchObject({ code: 4, stdout: expect.stringContaining('body $.author.name is required but missing') })
})

test('verify names a missing secret before it sends anything, and exits 3 for a service that is not there', async () => {
  const { dir } = await recordBlog()
  const url = await deadAddress()
  expect(await bothways(dir, ['verify', '--against', url])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('"token" is not set'),
  })
  const refused = await bothways(dir, ['verify', '--against', url, '--secret', 'token=x1y2z3'])
  expect(refused).toMatchObject({
    code: 3,
    stdout: expect.stringContaining(`cannot connect to ${url.slice(7)}: the connection was refused`),
  })
})

test('a client that sends a wrong type gets 422 under strict validation, and fails exec', async () => {
  const { dir } = await recordBlog()
  const post = (views) => ({ title: 'Third', views, author: { name: 'Edsger' } })
  const { http } = await start(dir, ['serve', '--validate', 'strict'])
  const { status, json } = await send(`${http}/posts`, { json: post('many') })
  expect(status).toBe(422)
  expect(json.violations).toMatchObject([
    { blame: 'consumer', path: 'body $.views', expected: 'integer', actual: 'string "many"' },
  ])
  const client = (views) =>
    `await fetch(process.env.BOTHWAYS_URL_BLOG + '/posts', { method: 'POST', headers: { 'content-type': 'application/json' }, body: '${JSON.stringify(post(views))}' })`
  const exec = (views) => bothways(dir, ['exec', '--', process.execPath, '--input-type=module', '-e', client(views)])
  expect(await exec('many')).toMatchObject({
    code: 4,
    stderr: expect.stringContaining('body $.views has the wrong type'),
  })
  expect((await exec(0)).code).toBe(0)
})

test('a stock grpc-js client gets its answer from a gRPC mock', async () => {
  const mock = {
    request: { grpc: 'shop.Shop/GetItem', json: { sku: 'A1' } },
    response: { json: { sku: 'A1', priceCents: 250 } },
  }
  const { grpc } = await start(scratch({ 'mocks/shop.proto': SHOP_PROTO, 'mocks/shop.json': mock }), ['serve'])
  expect(await call(shopClient(grpc), 'GetItem', { sku: 'A1' })).toMatchObject({
    status: 'OK',
    messages: [{ sku: 'A1', priceCents: '250' }],
  })
})

test('verifying nothing fails, unless that is allowed', async () => {
  const dir = scratch()
  expect(await bothways(dir, ['verify'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('nothing was verified'),
  })
  expect((await bothways(dir, ['verify', '--allow-empty'])).code).toBe(0)
})

test('init writes a project that lints and verifies, and never overwrites', async () => {
  const dir = scratch({ 'mocks/hello.yaml': '[] # mine' })
  for (const args of [['init'], ['lint', '--strict'], ['verify', '--strict']])
    expect((await bothways(dir, args)).code).toBe(0)
  expect(read(dir, 'mocks/hello.yaml')).toBe('[] # mine')
})

test("the repository's own example lints and verifies", async () => {
  for (const command of ['lint', 'verify']) expect((await bothways(ROOT, [command, '--strict'])).code).toBe(0)
})
