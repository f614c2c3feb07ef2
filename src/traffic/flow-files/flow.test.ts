// Flows from traffic to replay, in this process: a contract is written, loaded, and asked as a client would ask.
import { createHash, randomBytes, randomUUID } from 'node:crypto'
import fc from 'fast-check'
import { describe, expect, onTestFinished, test } from 'vitest'
import { filesIn, read, scratch, write } from '../../../test/support/cli.ts'
import { inProcessStack } from '../../app/in-process.ts'
import { loadWorkspace, WorkspaceLoader } from '../../contract/workspace.ts'
import { Message } from '../../core/message/message.ts'
import { Project } from '../../project/project.ts'
import { importTraffic } from '../record/recorder.ts'
import { Redactor } from '../redact/redactor.ts'

const JSON_TYPE = ['Content-Type', 'application/json']

/** A client calls `ask('POST /items', body, headers)`, and gets the status and the body of the answer. */
async function record(dir, service, client, name) {
  const traffic = []
  await client(async (line, body, headers = {}) => {
    const [method, target] = line.split(' ')
    const [status, answer, more = {}] = service({ method, target, path: target.replace(/\?.*/, ''), body, headers })
    const content = (value, own) => ({
      headers: [...(value === undefined ? [] : [JSON_TYPE]), ...Object.entries(own)],
      body: value === undefined ? undefined : Buffer.from(JSON.stringify(value)),
    })
    traffic.push({
      time: Date.now(),
      request: new Message({ method, target, ...content(body, headers) }),
      response: new Message({ status, ...content(answer, more) }),
    })
    return { status, body: structuredClone(answer), headers: more }
  })
  return importTraffic(Project.open(dir), 's', traffic, new Redactor({ redact: [], keep: [] }), { flow: { name } })
}

async function replay(dir) {
  const { engine, app } = inProcessStack(await loadWorkspace(new WorkspaceLoader(dir)), { fetch })
  onTestFinished(() => engine.close())
  return async (line, body, headers = {}) => {
    const [method, target] = line.split(' ')
    const all = body === undefined ? headers : { 'Content-Type': 'application/json', ...headers }
    const response = await app.request(target, { method, headers: all, body: JSON.stringify(body) })
    const text = await response.text()
    return {
      status: response.status,
      body: text ? JSON.parse(text) : undefined,
      headers: Object.fromEntries(response.headers),
    }
  }
}

const casesIn = (dir) => filesIn(`${dir}/contracts/s/cases`)

/** Collections whose items are named by the client, or else numbered from `firstId`. */
function store(firstId = 1) {
  const items = new Map()
  let nextId = firstId
  return ({ method, path, body }) => {
    const [, collection, id] = path.split('/')
    if (method === 'POST' || method === 'PUT') {
      const item = { ...body, id: id ?? body.id ?? nextId++ }
      const isNew = !items.has(`/${collection}/${item.id}`)
      items.set(`/${collection}/${item.id}`, item)
      return [isNew ? 201 : 200, item]
    }
    if (id === undefined) return [200, [...items].filter(([key]) => key.startsWith(`${path}/`)).map(([, item]) => item)]
    if (!items.has(path)) return [404, { error: 'unknown' }]
    return method === 'DELETE' ? [204, void items.delete(path)] : [200, items.get(path)]
  }
}

const names = async (ask, path = '/items') => (await ask(`GET ${path}`)).body.map(({ name }) => name)

async function addAndList(ask, name = 'tea') {
  expect(await names(ask)).toEqual([])
  await ask('POST /items', { name })
  await ask('POST /audit', { note: 'added' })
  expect(await names(ask)).toEqual([name])
}

describe('an answer follows the writes', () => {
  test('however often the client reads, and only the write that changed it counts', async () => {
    const dir = scratch()
    await record(dir, store(), addAndList)
    const ask = await replay(dir)
    for (let times = 0; times < 3; times++) expect(await names(ask)).toEqual([])
    await ask('POST /audit', { note: 'added' })
    expect(await names(ask)).toEqual([])
    await ask('POST /items', { name: 'tea' })
    for (let times = 0; times < 3; times++) expect(await names(ask)).toEqual(['tea'])
  })

  test('repeats with no write between them stay a sequence', async () => {
    const dir = scratch()
    const states = ['queued', 'running', 'done']
    await record(
      dir,
      () => [200, { status: states.shift() }],
      async (ask) => {
        for (let times = 0; times < 3; times++) await ask('GET /job')
      },
    )
    const ask = await replay(dir)
    for (const status of ['queued', 'running', 'done', 'done']) expect((await ask('GET /job')).body).toEqual({ status })
  })

  test('a flow that cleans up after itself can be run again and again', async () => {
    const client = async (ask) => {
      expect((await ask('GET /labels/stable')).status).toBe(404)
      expect((await ask('PUT /labels/stable', { n: 1 })).status).toBe(201)
      expect((await ask('PUT /labels/stable', { n: 1 })).status).toBe(200)
      expect((await ask('GET /labels/stable')).status).toBe(200)
      expect((await ask('DELETE /labels/stable')).status).toBe(204)
    }
    const dir = scratch()
    await record(dir, store(), client)
    const ask = await replay(dir)
    for (let runs = 0; runs < 3; runs++) await client(ask)
  })

  test('any traffic on a store replays as it was recorded, also with each read sent twice', async () => {
    const path = fc.constantFrom('/a', '/a/x', '/a/y', '/b', '/b/x')
    const call = fc.tuple(fc.constantFrom('GET', 'GET', 'PUT', 'DELETE'), path, fc.integer({ min: 1, max: 3 }))
    const holds = async (calls) => {
      const sent = calls.map(([method, path, n]) =>
        path.length > 2 && method !== 'GET'
          ? [`${method} ${path}`, method === 'PUT' ? { n } : undefined]
          : [`GET ${path}`],
      )
      const dir = scratch()
      const recorded = []
      await record(dir, store(), async (ask) => {
        for (const each of sent) recorded.push(await ask(...each))
      })
      const ask = await replay(dir)
      for (const [index, each] of sent.entries()) {
        const { status, body } = recorded[index]
        if (each[0].startsWith('GET')) await ask(...each)
        expect(await ask(...each), `${index}: ${each[0]}`).toMatchObject({ status, body })
      }
    }
    await fc.assert(fc.asyncProperty(fc.array(call, { minLength: 1, maxLength: 14 }), holds), { numRuns: 40 })
  })
})

describe('who asks', () => {
  function accounts() {
    const users = new Map()
    return ({ path, body, headers }) => {
      if (path !== '/login') {
        const name = users.get(headers.Authorization ?? headers.Cookie)
        return name ? [200, { name }] : [401, { error: 'sign in' }]
      }
      const token = randomBytes(16).toString('hex')
      users.set(`Bearer ${token}`, body.name).set(`session=${token}`, body.name)
      return [200, { access_token: token }]
    }
  }

  test.each([
    ['a header', (token) => ({ Authorization: `Bearer ${token}` })],
    ['a cookie', (token) => ({ Cookie: `session=${token}` })],
  ])('anonymous calls and those of two users, told by %s, are three requests', async (_, credential) => {
    const logIn = async (ask, name) => credential((await ask('POST /login', { name })).body.access_token)
    const dir = scratch()
    await record(dir, accounts(), async (ask) => {
      await ask('GET /me')
      const users = [await logIn(ask, 'Ada'), await logIn(ask, 'Bob')]
      for (const user of users) await ask('GET /me', undefined, user)
    })
    const ask = await replay(dir)
    const ada = await logIn(ask, 'Ada')
    const bob = await logIn(ask, 'Bob')
    expect((await ask('GET /me', undefined, bob)).body).toEqual({ name: 'Bob' })
    expect((await ask('GET /me')).status).toBe(401)
    expect((await ask('GET /me', undefined, ada)).body).toEqual({ name: 'Ada' })
  })

  test('after a login, an anonymous call does not get what only a signed-in one got', async () => {
    const dir = scratch()
    await record(dir, accounts(), async (ask) => {
      const { access_token } = (await ask('POST /login', { name: 'Ada' })).body
      await ask('GET /me', undefined, { Authorization: `Bearer ${access_token}` })
    })
    const ask = await replay(dir)
    expect((await ask('GET /me', undefined, { Authorization: 'Bearer other' })).status).toBe(200)
    expect((await ask('GET /me')).body.closest[0].differences).toMatchObject([{ field: 'header authorization' }])
  })

  test('a flow that always had a key answers a call without one, until another flow has that call', async () => {
    const service = ({ headers }) => (headers['X-Api-Key'] ? [200, {}] : [401, {}])
    const key = { 'X-Api-Key': 'a1b2c3d4e5f6' }
    const dir = scratch()
    await record(dir, service, (ask) => ask('GET /me', undefined, key), 'signed-in')
    expect((await (await replay(dir))('GET /me')).status).toBe(200)
    await record(dir, service, (ask) => ask('GET /me'), 'anonymous')
    const ask = await replay(dir)
    expect((await ask('GET /me', undefined, key)).status).toBe(200)
    expect((await ask('GET /me')).status).toBe(401)
  })
})

describe('two flows', () => {
  const order = (product) => async (ask) => {
    const { id } = (await ask('POST /carts', {})).body
    expect((await ask(`PUT /carts/${id}`, { product })).status).toBe(200)
    expect((await ask(`GET /carts/${id}`)).body).toMatchObject({ product })
  }

  test.each([
    ['numbers', (run) => store(run * 10)],
    [
      'UUIDs',
      () =>
        (
          (serve) => (request) =>
            serve({ ...request, body: request.method === 'POST' ? { id: randomUUID() } : request.body })
        )(store()),
    ],
  ])('that begin alike and get other %s both replay, and the first keeps its files', async (_, service) => {
    const dir = scratch()
    await record(dir, service(1), order('tea'))
    const before = { mocks: read(dir, 'contracts/s/mocks.yaml'), cases: casesIn(dir) }
    expect(await record(dir, service(2), order('coffee'))).toMatchObject({ flow: 'post-carts-2', isNewFlow: true })
    expect(read(dir, 'contracts/s/mocks.yaml')).toContain(before.mocks)
    expect(casesIn(dir)).toMatchObject(before.cases)
    await order('coffee')(await replay(dir))
    const ask = await replay(dir)
    for (const product of ['tea', 'coffee', 'tea', 'tea']) await order(product)(ask)
  })

  test('a write that only the second sends twice gets its second answer', async () => {
    const create = async (ask) => (await ask('PUT /labels/a', {})).status
    const dir = scratch()
    await record(dir, store(), (ask) => create(ask).then(() => ask('POST /notes', {})), 'once')
    await record(dir, store(), (ask) => create(ask).then(() => create(ask)), 'twice')
    const ask = await replay(dir)
    expect(await create(ask)).toBe(201)
    expect(await create(ask)).toBe(200)
  })

  test('a read that both have is answered by the first, by the one that the client is in, or by the one that it names', async () => {
    const dir = scratch()
    await record(
      dir,
      () => [200, { plan: 'free' }],
      (ask) => ask('GET /plan'),
      'free',
    )
    await record(
      dir,
      () => [200, { plan: 'paid' }],
      (ask) => ask('GET /plan').then(() => ask('GET /invoices')),
      'paid',
    )
    const ask = await replay(dir)
    expect((await ask('GET /plan')).body.plan).toBe('free')
    await ask('GET /invoices')
    expect((await ask('GET /plan')).body.plan).toBe('paid')
    expect((await ask('GET /plan', undefined, { 'X-Bothways-Flow': 'free' })).body.plan).toBe('free')
  })

  test('other data that gets another answer is another flow', async () => {
    const dir = scratch()
    const pay = (account) => (ask) => ask('POST /payments', { account })
    await record(dir, () => [201, {}], pay('DE4711abc'))
    expect(await record(dir, () => [402, {}], pay('DE9082xyz'))).toMatchObject({ isNewFlow: true })
  })

  test('a read of another id is another flow', async () => {
    const dir = scratch()
    for (const id of ['cus_a1b2c3d4', 'cus_z9y8x7w6'])
      await record(
        dir,
        () => [200, { id }],
        (ask) => ask(`GET /customers/${id}`),
      )
    const ask = await replay(dir)
    for (const id of ['cus_a1b2c3d4', 'cus_z9y8x7w6']) expect((await ask(`GET /customers/${id}`)).body).toEqual({ id })
  })
})

describe('recording a flow again', () => {
  test('with other ids from the service and the client changes no file', async () => {
    const client = async (ask) => {
      const { id } = (await ask('POST /orders', { sku: 'A', at: new Date().toISOString() })).body
      const note = randomUUID()
      await ask(`PUT /notes/${note}`, { order_id: id })
      await ask(`GET /notes/${note}`)
      await ask(`GET /orders/${id}`)
    }
    const dir = scratch()
    await record(dir, store(7), client)
    expect(await record(dir, store(31), client)).toMatchObject({ isNewFlow: false, changed: [] })
  })

  test('under its name replaces it, and keeps what was edited or added by hand', async () => {
    const dir = scratch()
    await record(dir, store(), addAndList, 'adding')
    const file = 'contracts/s/cases/adding.hurl'
    write(dir, {
      [file]: `${read(dir, file).replace('HTTP 200', 'HTTP 200\n[Asserts]\njsonpath "$" count == 0')}\nGET {{base_url}}/mine\n`,
    })
    await record(dir, store(), (ask) => addAndList(ask, 'milk'), 'adding')
    expect(Object.keys(casesIn(dir))).toEqual(['adding.hurl'])
    expect(read(dir, file)).toMatch(/count == 0.*milk.*\/mine/s)
    expect(read(dir, 'contracts/s/mocks.yaml') + read(dir, file)).not.toContain('tea')
  })

  test('teaches which other values vary', async () => {
    const signUp = (suffix) => async (ask) => {
      const email = `user-${suffix}@example.test`
      expect((await ask('POST /users', { email })).body.email).toBe(email)
      expect((await ask('GET /users')).body).toMatchObject([{ email }])
    }
    const dir = scratch()
    await record(dir, store(), signUp('k3j9x2'))
    await expect(signUp('p0q8w5')(await replay(dir))).rejects.toThrow()
    expect(await record(dir, store(), signUp('z7m1c4'))).toMatchObject({ isNewFlow: false })
    await signUp('p0q8w5')(await replay(dir))
    expect(casesIn(dir)['post-users.hurl']).toMatch(/"user-\{\{new_email}}@example.test"/)
    expect(await record(dir, store(), signUp('b5n6v3'))).toMatchObject({ changed: [] })
  })
})

describe('values that the client makes up', () => {
  async function twoNotes(ask) {
    const ids = [randomUUID(), randomUUID()]
    const at = Date.now()
    expect((await ask(`GET /notes/${ids[0]}`)).status).toBe(404)
    for (const id of ids) expect((await ask(`PUT /notes/${id}`, { at })).body).toEqual({ id, at })
    expect((await ask('GET /notes')).body.map(({ id }) => id)).toEqual(ids)
    expect((await ask(`DELETE /notes/${ids[1]}`)).status).toBe(204)
    expect((await ask(`GET /notes/${ids[1]}`)).status).toBe(404)
    expect((await ask(`GET /notes/${ids[0]}`)).body).toEqual({ id: ids[0], at })
    return ids
  }

  test('match anything, come back where they were echoed, and keep two things apart', async () => {
    const dir = scratch()
    await record(dir, store(), twoNotes)
    const ask = await replay(dir)
    const [kept] = await twoNotes(ask)
    expect((await ask(`GET /notes/${randomUUID()}`)).body).toEqual({ error: 'unknown' })
    expect((await ask(`GET /notes/${kept}`)).status).toBe(200)
    expect((await ask(`DELETE /notes/${randomUUID()}`)).body.closest[0].differences[0].field).toContain(
      'made up earlier',
    )
    await twoNotes(ask)
  })

  test('are made afresh in the case, once each', async () => {
    const dir = scratch()
    const recorded = []
    await record(dir, store(), async (ask) => recorded.push(...(await twoNotes(ask))), 'notes')
    const text = casesIn(dir)['notes.hurl']
    expect(text.match(/^variable: .*/gm)).toEqual([
      'variable: new_id={{newUuid}}',
      'variable: new_at={{newDate dateFormat "%s%3f"}}',
      'variable: new_id_2={{newUuid}}',
    ])
    for (const id of recorded) expect(text).not.toContain(id)
  })

  test('the id of something that was there before is sent as it was', async () => {
    const [customer, product] = [randomUUID(), randomUUID()]
    const dir = scratch()
    await record(
      dir,
      () => [201, { customer }],
      (ask) => ask('POST /orders', { customer_id: customer, lines: [{ id: product }] }),
      'order',
    )
    expect(casesIn(dir)['order.hurl']).toMatch(new RegExp(`${customer}.*${product}`))
  })

  test('a state comes back in a link, encoded, and cannot break the header', async () => {
    const dir = scratch()
    const redirect = ({ target }) => [302, undefined, { Location: `/back?${target.split('?')[1]}` }]
    await record(dir, redirect, (ask) => ask('GET /authorize?state=a1B2c3D4e5F6'))
    const { headers } = await (await replay(dir))('GET /authorize?state=a%20%26%0D%0Ab')
    expect(headers.location).toBe('/back?state=a%20%26%0D%0Ab')
  })

  test('one inside base64, or in a header of a write, comes back too', async () => {
    const client = async (ask) => {
      const value = btoa(`job/${randomUUID()}`)
      const job = randomUUID()
      await ask('PUT /notes/a', { value, key: btoa('/config/mode') }, { 'X-Job': job })
      expect((await ask('GET /notes/a')).body).toMatchObject({ value, job })
    }
    const serve = store()
    const dir = scratch()
    await record(
      dir,
      (request) => serve({ ...request, body: { ...request.body, job: request.headers['X-Job'] } }),
      client,
      'note',
    )
    await client(await replay(dir))
    expect(casesIn(dir)['note.hurl']).toContain(btoa('/config/mode'))
  })

  test('a digest of one is derived afresh', async () => {
    const id = randomUUID()
    const dir = scratch()
    await record(
      dir,
      store(),
      (ask) => ask('POST /notes', { id, check: createHash('sha256').update(id).digest('hex') }),
      'note',
    )
    expect(casesIn(dir)['note.hurl']).toContain('variable: new_id_sha256={{new_id digest "sha256" toHex}}')
  })
})

describe('a case', () => {
  test.each([
    [
      'a field',
      [
        [200, { state: 'queued' }],
        [200, { state: 'running' }],
        [200, { state: 'done' }],
      ],
      'HTTP 200\n[Asserts]\njsonpath "$.state" == "done"',
    ],
    ['the status', [[202], [202], [200, {}]], 'HTTP 200'],
  ])('waits as the client did, until %s shows the last state', async (_, answers, expected) => {
    const dir = scratch()
    const poll = async (ask) => {
      await ask('POST /exports', {})
      for (let times = 0; times < 3; times++) await ask('GET /exports/latest')
    }
    await record(dir, ({ method }) => (method === 'POST' ? [202] : answers.shift()), poll, 'export')
    expect(casesIn(dir)['export.hurl'].split('/exports/latest\n').slice(1)).toEqual([
      `[Options]\nretry: 150\nretry-interval: 200ms\n${expected}\n`,
    ])
  })

  test('keeps the order from the first write on, and says which write an entry relies on', async () => {
    const dir = scratch()
    await record(
      dir,
      () => [200, {}],
      async (ask) => {
        await ask('GET /version')
        await ask('POST /users', { name: 'ada' })
        await ask('GET /news')
        await ask('POST /session', { name: 'ada' })
      },
    )
    const lines = (name) => casesIn(dir)[name].match(/^([A-Z]+ \{\{.*|# @(?!recorded).*)/gm)
    expect(lines('get-version.hurl')).toEqual(['# @flow post-users', 'GET {{base_url}}/version'])
    expect(lines('post-users.hurl')).toEqual([
      '# @flow post-users',
      '# @step post-users',
      'POST {{base_url}}/users',
      'GET {{base_url}}/news',
      '# @after post-users',
      'POST {{base_url}}/session',
    ])
  })

  test.each([
    ['as text under a role', { id: 7 }, ['POST /notes', { parent: '7' }], '"parent":"{{issue_id}}"'],
    ['under "number"', { number: 7 }, ['GET /issues/7'], '/issues/{{issue_number}}'],
    [
      'under another noun, with an answer that shows the same thing',
      { id: 7 },
      ['GET /tickets/7'],
      '/tickets/{{issue_id}}',
    ],
    ['inside a text', { id: 'a1b2c3d4e5' }, ['POST /search', { q: 'id:a1b2c3d4e5 open' }], '"id:{{issue_id}} open"'],
    [
      'from inside a text',
      { page: '<a href="/forms/a1b2c3d4e5/edit">' },
      ['GET /forms/a1b2c3d4e5/edit'],
      '/forms/{{form_id}}/edit',
    ],
    ['as a version', { revision: 2 }, ['POST /swap', { modRevision: '2' }], '"modRevision":"{{revision}}"'],
    ['as a long number', { id: '7587869753412' }, ['POST /notes', { lease: 7587869753412 }], '"lease":{{issue_id}}'],
  ])('captures an id that comes back %s', async (_, given, request, expected) => {
    const dir = scratch()
    const service = ({ path }) => (path === '/issues' ? [201, given] : [200, { title: 'Leak' }])
    await record(dir, service, (ask) => ask('POST /issues', { title: 'Leak' }).then(() => ask(...request)), 'issue')
    expect(casesIn(dir)['issue.hurl']).toContain(expected)
  })

  test.each([
    ['a quantity', ['POST /lines', { quantity: 7 }], '"quantity":7'],
    ['the id of something else', ['GET /products/7'], '/products/7'],
  ])('does not take %s for an id that it equals', async (_, request, expected) => {
    const dir = scratch()
    await record(
      dir,
      ({ path }) => [201, path === '/issues' ? { id: 7 } : {}],
      (ask) => ask('POST /issues', { title: 'Leak' }).then(() => ask(...request)),
      'issue',
    )
    expect(casesIn(dir)['issue.hurl']).toContain(expected)
  })
})
