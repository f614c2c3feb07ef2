import { shopServer } from '../support/grpc.ts'
import { service } from '../support/http.ts'

// The services that the fixture's contracts were recorded from.

export const TOKEN = 'library-token-0123456789'
export const COVER = Buffer.from(Array.from({ length: 300 }, (_, at) => (at * 7) % 256))

/** `change` may alter each book on its way out, to play a later version of the service. */
export function libraryService(change = (book) => book) {
  const loans = []
  const answer = ({ method, url, headers, text }, outgoing) => {
    const { pathname, searchParams } = new URL(url, 'http://localhost')
    const route = `${method} ${pathname}`
    if (route === 'POST /login') return { access_token: TOKEN }
    if (route === 'GET /books/17') return change({ id: 17, title: 'Émile', price: 12.5 })
    if (route === 'GET /books') return [change({ id: 17, title: `A ${searchParams.get('genre')}`, price: 12.5 })]
    if (route === 'GET /cover') return outgoing.setHeader('Content-Type', 'image/png').end(COVER)
    if (route === 'GET /hours') return { opens: 'nine' }
    if (route === 'POST /states') return {}
    if (headers.authorization !== `Bearer ${TOKEN}`) return outgoing.writeHead(401).end()
    if (route === 'GET /loans') return { loans }
    if (route !== 'POST /loans')
      return loans.find(({ id }) => pathname === `/loans/${id}`) ?? outgoing.writeHead(404).end()
    loans.push({ id: `loan_${48_213 + loans.length}`, book: JSON.parse(text).book })
    outgoing.statusCode = 201
    return loans.at(-1)
  }
  return service(answer)
}

export const shopService = () =>
  shopServer({
    GetItem({ request: { sku } }, reply) {
      if (sku === 'Z9') reply({ code: 5, details: 'no item Z9' })
      else reply(null, { sku, priceCents: '9007199254740993', stock: { lisbon: 3 } })
    },
    ListItems(call) {
      for (const sku of ['A1', 'B2']) call.write({ sku })
      call.end()
    },
    AddItems(call, reply) {
      let count = 0
      call.on('data', () => count++).on('end', () => reply(null, { count }))
    },
    Haggle(call) {
      call.on('data', ({ sku }) => call.write({ sku, priceCents: '200' })).on('end', () => call.end())
    },
  })
