// The service under test: a small payment service between a merchant and a bank. It uses nothing of bothways.
import { createDecipheriv, createHmac } from 'node:crypto'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import pg from 'pg'

const { BANK_URL = 'http://127.0.0.1:4000/bank', PORT = 3000, ORDERS_DB_URL } = process.env
const db = new pg.Pool({ connectionString: ORDERS_DB_URL })
await db.query(`create table if not exists debits (
  id text primary key, amount numeric(12, 2), notify_url text, state text default 'accepted',
  created timestamptz default now(), updated timestamptz default now())`)

const sign = (body) => createHmac('sha256', process.env.DEBIT_SIGNING_KEY).update(body).digest('base64')
const post = (url, body) =>
  fetch(url, { method: 'POST', body, headers: { 'Content-Type': 'application/json', 'X-Signature': sign(body) } })

function open(body, signature) {
  if (signature !== sign(body)) throw new Error('bad signature')
  const sealed = Buffer.from(JSON.parse(body).data, 'base64')
  const key = Buffer.from(process.env.DEBIT_CONTENT_KEY, 'hex')
  const decipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(0, 12)).setAuthTag(sealed.subarray(-16))
  return JSON.parse(Buffer.concat([decipher.update(sealed.subarray(12, -16)), decipher.final()]))
}

async function answer(path, body, signature) {
  if (path === '/debits') {
    const [{ order, amount }, { data, notifyUrl }] = [open(body, signature), JSON.parse(body)]
    await db.query('insert into debits (id, amount, notify_url) values ($1, $2, $3)', [order, amount, notifyUrl])
    return post(`${BANK_URL}/debits`, JSON.stringify({ notifyUrl: `${address()}/settled`, data }))
  }
  if (path !== '/settled') return post(BANK_URL + path, body)
  const { order, state } = open(body, signature)
  const { rows } = await db.query('update debits set state = $2, updated = now() where id = $1 returning *', [
    order,
    state,
  ])
  return post(rows[0].notify_url, body)
}

const server = createServer(async (request, response) => {
  const answered = await answer(request.url, await text(request), request.headers['x-signature']).catch((error) =>
    Response.json({ error: error.message }, { status: 400 }),
  )
  const body = await answered.text()
  response.writeHead(answered.status, { 'Content-Type': 'application/json', 'X-Signature': sign(body) }).end(body)
})
const address = () => `http://127.0.0.1:${server.address().port}`
server.listen(PORT, '127.0.0.1', () => console.log(address()))
