import { createServer } from 'node:http'
import { expect, test } from 'vitest'
import { bothways, scratch } from '../support/cli.ts'
import { listen } from '../support/http.ts'

const BROKEN = '<p>a & b<br></p>'
const headers = { 'Content-Type': 'text/xml' }

/** As the first release recorded XML: with a media type, and no schema. */
const contractWith = (text) =>
  scratch({
    'contracts/s/openapi.json': {
      openapi: '3.1.0',
      paths: { '/page': { get: { responses: { 200: { content: { 'text/xml': {} } } } } } },
    },
    'contracts/s/mocks.yaml': [{ request: { method: 'GET', path: '/page' }, response: { headers, text } }],
    'contracts/s/cases/page.hurl': 'GET {{base_url}}/page\nHTTP 200\n',
  })

test('XML that does not parse fails, unless the service has always sent such', async () => {
  const { url } = await listen(createServer((_, response) => response.writeHead(200, headers).end(BROKEN)))
  const codeWith = async (text) => (await bothways(contractWith(text), ['verify', '--against', url])).code
  expect([await codeWith('<p/>'), await codeWith(BROKEN)]).toEqual([4, 0])
})
