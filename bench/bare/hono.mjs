import { serve } from '@hono/node-server'
import { Hono } from 'hono'

const app = new Hono().get('/items/0', (c) => c.json({ id: 0, name: 'item 0', tags: ['a', 'b'] }))
serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 }, ({ port }) =>
  console.log(JSON.stringify({ http: `http://127.0.0.1:${port}` })),
)
