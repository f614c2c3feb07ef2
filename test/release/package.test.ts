import { mkdirSync, symlinkSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { setupServer } from 'msw/node'
import { describe, expect, onTestFinished, test } from 'vitest'
import { run, startServer, verify } from '../../dist/index.js'
import { createHandlers } from '../../dist/msw.js'
import { execute, ROOT, read, scratch, write } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { FIXTURE, RELEASED, storedProject } from './fixture.ts'
import { keysIn, routesIn } from './surface.ts'

/** A user's folder, in which the package is installed. */
function userFolder(files = {}) {
  const dir = scratch({ 'package.json': { type: 'module' }, ...files })
  mkdirSync(join(dir, 'node_modules'))
  symlinkSync(ROOT, join(dir, 'node_modules/bothways'))
  for (const name of ['msw', '@types']) symlinkSync(join(ROOT, 'node_modules', name), join(dir, 'node_modules', name))
  return dir
}

const fromPackage = (path) => createRequire(join(userFolder(), 'index.js'))(`bothways/${path}`)

const missingFrom = (present, released) => released.filter((line) => !present?.includes(line))

describe('the package of 7332b04', () => {
  test('has its command and its exports', async () => {
    expect(fromPackage('package.json')).toMatchObject({ name: 'bothways', bin: { bothways: 'dist/cli.js' } })
    const dir = userFolder({
      'index.js': `import { run, startServer, verify } from 'bothways'
        import { createHandlers } from 'bothways/msw'
        console.log([run, startServer, verify, createHandlers].map((each) => typeof each).join())`,
    })
    expect((await execute(process.execPath, ['index.js'], { cwd: dir })).all).toBe(
      'function,function,function,function\n',
    )
  })

  test('has types that accept a program written for it', async () => {
    const compilerOptions = { strict: true, module: 'NodeNext', target: 'ESNext', types: ['node'] }
    const dir = userFolder({ 'program.ts': read(FIXTURE, 'program.ts'), 'tsconfig.json': { compilerOptions } })
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc')
    expect(await execute(process.execPath, [tsc, '--noEmit'], { cwd: dir })).toMatchObject({ all: '', code: 0 })
  })

  test.each(Object.entries(RELEASED.schemas))('has every key of %s', (name, keys) => {
    expect(missingFrom(keysIn(fromPackage(`schemas/${name}`)), keys)).toEqual([])
  })

  test('describes every route of the hub, with its parameters and keys', () => {
    const routes = routesIn(fromPackage('schemas/hub.openapi.json'))
    for (const [route, lines] of Object.entries(RELEASED.routes))
      expect.soft(missingFrom(routes[route], lines), route).toEqual([])
  })
})

const PING = { name: 'ping', request: { path: '/ping' }, response: { text: 'pong' } }

async function mockOptions() {
  const { dir } = await storedProject()
  return { dir, mocks: [PING], validate: 'strict', seed: 7, allowHosts: ['allowed.test'] }
}

/** Uses every method that a server, a session and the msw handlers share. */
async function expectMockMethods(mocks, url) {
  const textOf = async (path) => (await fetch(url + path)).text()
  expect(await textOf('/ping'), 'from the option "mocks"').toBe('pong')
  expect(await textOf('/single'), 'from the option "dir"').toBe('one mock in a file')
  const id = await mocks.addMock({ name: 'mine', request: { path: '/mine' }, response: { text: 'added' } })
  expect(mocks.unusedMocks()).toContain('mine')
  expect(await textOf('/mine')).toBe('added')
  await mocks.assertCalled({ path: '/mine' }, { times: 1 })
  await expect(mocks.assertCalled({ path: '/mine' }, { times: 2 })).rejects.toThrow('/mine')
  expect(mocks.requests({ mock: id, method: 'GET', path: '/mine' })).toMatchObject([
    { protocol: 'http', outcome: 'mock', mock: { id, name: 'mine' }, response: { status: 200, text: 'added' } },
  ])
  mocks.assertNoProblems()

  mocks.removeMock(id)
  await textOf('/mine')
  expect(mocks.requests({ unmatched: true })).toMatchObject([{ request: { path: '/mine' } }])
  expect((await fetch(`${url}/library/books/seventeen`)).status, 'from the option "validate"').toBe(422)
  expect(mocks.requests({ violating: true })).toHaveLength(1)
  expect(() => mocks.assertNoProblems()).toThrow('/mine')
  mocks.reset()
  expect(mocks.requests()).toEqual([])
}

describe('the library of 7332b04', () => {
  test('a server and a session have their options, addresses and methods', async () => {
    const server = await startServer({ ...(await mockOptions()), port: 0 })
    onTestFinished(() => server.stop())
    await expectMockMethods(server, server.url)
    expect(server.urlOf('library')).toBe(`${server.url}/library`)
    expect(server.grpc).toMatch(/^127\.0\.0\.1:\d+$/)
    expect((await send(`${server.hub}/healthz`)).status).toBe(200)

    const session = server.session()
    await expectMockMethods(session, session.url)
    expect(session.urlOf('library')).toBe(`${session.url}/library`)
    await session.addMock({ request: { path: '/private' }, response: { status: 204 } })
    expect((await send(`${server.url}/private`, { headers: session.headers })).status).toBe(204)
    session.close()
    expect((await send(`${session.url}/private`)).status).toBe(404)

    await server.session()[Symbol.asyncDispose]()
    await server[Symbol.asyncDispose]()
    await expect(send(server.url)).rejects.toMatchObject({ code: 'ECONNREFUSED' })
  })

  test('the msw handlers have their options and methods', async () => {
    const baseUrl = `${(await service(() => ({}))).url}/mocked`
    const mocks = await createHandlers({ ...(await mockOptions()), baseUrl })
    const msw = setupServer(...mocks.handlers)
    msw.listen({ onUnhandledRequest: 'error' })
    onTestFinished(() => msw.close())
    await expectMockMethods(mocks, baseUrl)
  })

  test('a server takes its limits from the environment', async () => {
    const dir = userFolder({
      'index.js': `import { startServer } from 'bothways'
        const server = await startServer()
        console.log((await fetch(server.url, { method: 'POST', body: 'x'.repeat(2000) })).statusText)
        await server.stop()`,
    })
    const { all } = await execute(process.execPath, ['index.js'], {
      cwd: dir,
      env: { BOTHWAYS_MAX_BODY_BYTES: '1000' },
    })
    expect(all).toMatch(/Too Large/)
  })

  test('run and verify have their options and results', async () => {
    const { dir, real } = await storedProject(await service(() => ({ sky: 'grey', wind: 3 })))
    const tagged = 'contracts/weather/cases/tagged.hurl'
    write(dir, {
      [tagged]: '# @tags chosen\n# @state windy\nGET {{base_url}}/forecast\nX-Given: {{a}} {{b}}\nHTTP 200\n',
    })
    const against = `http://weather.test:${real.port}`
    const options = { dir, against, ip: '127.0.0.1', variables: { a: 1 }, secrets: { b: 'hidden' }, tags: ['chosen'] }

    expect(await run(join(dir, 'contracts/weather/cases'), { ...options, contract: 'weather' })).toMatchObject({
      success: true,
      report: '',
      entries: [{ id: expect.stringContaining('tagged.hurl'), name: expect.any(String), status: 'passed' }],
    })
    expect(real.requests).toMatchObject([{ headers: { host: `weather.test:${real.port}`, 'x-given': '1 hidden' } }])

    const stateUrl = `${real.url}/states`
    expect(
      await verify({ ...options, services: ['weather'], strict: true, allowWrites: true, stateUrl }),
    ).toMatchObject({
      success: false,
      report: expect.stringContaining('wind'),
      entries: [{ status: 'failed', problems: [{ severity: 'error', blame: 'provider' }] }],
    })
    expect(real.requests.map(({ url }) => url)).toContain('/states')
  })
})
