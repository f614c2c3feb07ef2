// What the recorder, the relay and the runners talk to.
import { createServer } from 'node:http'
import { Readable } from 'node:stream'
import { itemOf } from '../items.mjs'

const MEGABYTE = Buffer.alloc(1e6, 'x')
const server = createServer((incoming, outgoing) => {
  const [, kind, number] = incoming.url.split('/')
  if (kind === 'megabytes') return Readable.from(Array(Number(number)).fill(MEGABYTE)).pipe(outgoing)
  outgoing.setHeader('Content-Type', 'application/json')
  outgoing.end(JSON.stringify(itemOf(Number(number))))
})
server.listen(0, '127.0.0.1', () => console.log(JSON.stringify({ http: `http://127.0.0.1:${server.address().port}` })))
