// A CouchDB server, with nano as its client.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { subscribe } from 'node:diagnostics_channel'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { listen } from '../child/loopback.mjs'

export const secrets = { password: 'plum-Harbour-7391-kite' }

export async function start({ folder }) {
  const { default: expressPouchDB } = await import('express-pouchdb')
  const { default: PouchDB } = await import('pouchdb-core')
  for (const plugin of ['pouchdb-adapter-memory', 'pouchdb-mapreduce', 'pouchdb-replication'])
    PouchDB.plugin((await import(plugin)).default)
  const app = expressPouchDB(PouchDB.defaults({ adapter: 'memory' }), {
    inMemoryConfig: true,
    logPath: join(folder, 'log.txt'),
    overrideMode: { exclude: ['routes/fauxton'] },
  })
  await new Promise((resolve) => app.couchConfig.set('admins', 'admin', secrets.password, resolve))
  return listen(createServer(app))
}

async function connect({ url, secret }) {
  subscribe('http.client.response.finish', ({ response }) => {
    for (const cookie of response.headers['set-cookie'] ?? []) secret(/^AuthSession=([^;]*)/.exec(cookie)?.[1])
  })
  const { default: nano } = await import('nano')
  const visitor = nano(url)
  // nano's own jar drops a cookie that has no date of expiry, so this one is handed on.
  const signIn = () =>
    new Promise((resolve, reject) => {
      visitor.auth('admin', secrets.password, (error, _, headers) =>
        error ? reject(error) : resolve(nano({ url, cookie: headers['set-cookie'][0].split(';')[0] })),
      )
    })
  return { visitor, signIn }
}

const idsOf = ({ rows }) => rows.map(({ id }) => id)

async function takeOrders(run) {
  const { visitor, signIn } = await connect(run)
  assert.equal((await visitor.session()).userCtx.name, null)
  await assert.rejects(visitor.request({ path: '_config' }), { statusCode: 401 })
  const couch = await signIn()
  assert.equal((await couch.session()).userCtx.name, 'admin')

  await assert.rejects(couch.db.get('orders'), { statusCode: 404 })
  await couch.db.create('orders')
  const orders = couch.use('orders')
  assert.deepEqual(idsOf(await orders.list()), [])

  const order = { customer: 'Ada', status: 'open', reference: randomUUID(), placedAt: new Date().toISOString() }
  const created = await orders.insert(order)
  assert.deepEqual(await orders.get(created.id), { ...order, _id: created.id, _rev: created.rev })
  const paid = await orders.insert({ ...order, status: 'paid', _id: created.id, _rev: created.rev })
  assert.match(paid.rev, /^2-/)
  await assert.rejects(orders.insert({ ...order, status: 'void', _id: created.id, _rev: created.rev }), {
    statusCode: 409,
  })
  assert.equal((await orders.get(created.id)).status, 'paid')

  await orders.bulk({ docs: ['apple', 'bread', 'cheese'].map((name) => ({ _id: `item:${name}`, name })) })
  const page = await orders.list({ startkey: 'item:', limit: 2 })
  assert.deepEqual(idsOf(page), ['item:apple', 'item:bread'])
  assert.deepEqual(idsOf(await orders.list({ startkey: page.rows[1].id, skip: 1, limit: 2 })), ['item:cheese'])

  await orders.destroy(created.id, paid.rev)
  await assert.rejects(orders.get(created.id), { statusCode: 404 })
  assert.equal((await couch.db.get('orders')).doc_count, 3)
  await couch.db.destroy('orders')
  await assert.rejects(couch.db.get('orders'), { statusCode: 404 })
}

async function keepInvoices(run) {
  const { signIn } = await connect(run)
  const couch = await signIn()
  await assert.rejects(couch.db.get('orders'), { statusCode: 404 })
  await couch.db.create('orders')
  await assert.rejects(couch.db.create('orders'), { statusCode: 412 })
  const orders = couch.use('orders')

  await orders.bulk({ docs: ['fig', 'grape'].map((name) => ({ _id: `item:${name}`, name })) })
  assert.deepEqual(idsOf(await orders.list()), ['item:fig', 'item:grape'])
  assert.deepEqual(idsOf(await orders.list({ startkey: 'item:', limit: 2 })), ['item:fig', 'item:grape'])
  const { last_seq: since } = await couch.db.changes('orders')

  const id = randomUUID()
  const issuedAt = Date.now()
  await assert.rejects(orders.get(id), { statusCode: 404 })
  const created = await orders.insert({ customer: 'Grace', total: 1250, issuedAt }, id)
  assert.equal(created.id, id)
  const scan = Buffer.from([0x25, 0x50, 0x44, 0x46, 0xe2, 0xe3, 0xcf, 0xd3])
  const attached = await orders.attachment.insert(id, 'scan.pdf', scan, 'application/pdf', { rev: created.rev })
  assert.deepEqual(await orders.attachment.get(id, 'scan.pdf'), scan)
  assert.equal((await orders.head(id)).statusCode, 200)
  assert.equal((await orders.get(id))._rev, attached.rev)

  const { docs } = await orders.find({ selector: { customer: 'Grace' }, fields: ['_id', 'issuedAt'] })
  assert.deepEqual(docs, [{ _id: id, issuedAt }])
  assert.equal((await couch.db.changes('orders', { since })).results[0].id, id)

  await assert.rejects(orders.destroy(id, created.rev), { statusCode: 409 })
  await orders.destroy(id, attached.rev)
  assert.equal((await couch.db.get('orders')).doc_count, 2)
  await couch.db.destroy('orders')
}

export async function fill({ other, ...run }) {
  const couch = await (await connect(run)).signIn()
  for (const name of other.names(4).map((each) => `db-${each.toLowerCase()}`)) {
    await couch.db.create(name)
    await couch.use(name).bulk({ docs: other.names(9).map((title) => ({ title, pages: other.below(500) })) })
  }
}

export const flows = { first: takeOrders, second: keepInvoices }
