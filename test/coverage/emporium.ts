import type { AddressInfo } from 'node:net'
import jsonServer from 'json-server'
import { Random } from '../../src/core/random.ts'

const WORDS = [
  'amber',
  'brass',
  'cedar',
  'delta',
  'ember',
  'flint',
  'grove',
  'harbor',
  'ivory',
  'juniper',
  'kelp',
  'linen',
]
const NAMES = ['Ada', 'Ben', 'Cleo', 'Dev', 'Eve', 'Finn', 'Gus', 'Hana', 'Ivo', 'Jo']
const CITIES = ['Lyon', 'Oslo', 'Porto', 'Graz', 'Turku']
const KINDS = ['book', 'tool', 'toy']
const STATUSES = ['pending', 'paid', 'shipped', 'cancelled']
const HOUR = 3_600_000

const many = <Item>(count: number, make: (id: number) => Item): Item[] =>
  Array.from({ length: count }, (_, index) => make(index + 1))

/** A shop's data for json-server. Each seed has other values, other sizes, and its optional fields at other ids. */
export function dataOf(seed: string) {
  const random = new Random(seed)
  const chance = (share: number): boolean => random.fraction() < share
  const words = (count: number): string => many(count, () => random.pick(WORDS)).join(' ')
  const someTime = (): number => Date.UTC(2024, 0, 1) + random.integer(0, 8000) * HOUR + random.integer(0, 3599) * 1000
  const iso = (time: number): string => new Date(time).toISOString()
  const later = (time: number): string => iso(time + random.integer(0, 300) * HOUR)
  const users = many(random.integer(30, 45), (id) => ({
    id,
    name: `${random.pick(NAMES)} ${words(1)}`,
    email: `${random.text(6)}@example.test`,
    role: random.pick(['admin', 'customer', 'customer', 'editor']),
    active: chance(0.7),
    address: {
      street: `${random.integer(1, 99)} ${words(1)} road`,
      city: random.pick(CITIES),
      zip: `Z${random.integer(1000, 9999)}`,
    },
    phone: chance(0.6) ? `+44 ${random.integer(1000, 9999)}` : null,
    createdAt: iso(someTime()),
  }))
  const products = many(random.integer(60, 90), (id) => {
    const [kind, created] = [random.pick(KINDS), someTime()]
    return {
      id,
      sku: `SKU-${random.text(5).toUpperCase()}`,
      name: words(2),
      description: words(5),
      kind,
      price: random.integer(199, 19_999) / 100,
      currency: 'EUR',
      stock: chance(0.15) ? 0 : random.integer(1, 200),
      tags: [...new Set(many(random.integer(0, 3), () => random.pick(WORDS)))],
      size: { width: random.integer(1, 80), height: random.integer(1, 80), unit: 'cm' },
      ...(kind === 'book' && { isbn: `978-${random.integer(1000, 9999)}` }),
      ...(chance(0.35) && { discount: { percent: random.pick([5, 10, 25]), label: words(1) } }),
      createdAt: iso(created),
      updatedAt: later(created),
    }
  })
  const orders = many(random.integer(120, 160), (id) => {
    const [status, created] = [random.pick(STATUSES), someTime()]
    const lines = many(random.integer(1, 4), () => {
      const { id: productId, price } = random.pick(products)
      return { productId, quantity: random.integer(1, 5), unitPrice: price }
    })
    const cents = lines.reduce((sum, { quantity, unitPrice }) => sum + Math.round(100 * quantity * unitPrice), 0)
    return {
      id,
      userId: random.pick(users).id,
      status,
      lines,
      total: { amount: cents / 100, currency: 'EUR' },
      note: chance(0.3) ? words(3) : null,
      createdAt: iso(created),
      shippedAt: status === 'shipped' ? later(created) : null,
    }
  })
  const reviews = many(random.integer(200, 260), (id) => ({
    id,
    productId: random.pick(products).id,
    userId: random.pick(users).id,
    rating: random.integer(1, 5),
    title: words(2),
    text: chance(0.2) ? '' : words(6),
    createdAt: iso(someTime()),
  }))
  return { users, products, orders, reviews }
}

/** What clients ask of it: items, filters, ranges, orders, pages, embedding and search. */
export function requestsOf(seed: string, count: number): string[] {
  const random = new Random(seed)
  const id = (most: number): number => random.integer(1, most)
  const direction = (): string => random.pick(['asc', 'desc'])
  const kinds = [
    () => `/products/${id(60)}`,
    () => `/products/${id(60)}`,
    () => `/products/${id(60)}?_embed=reviews`,
    () => `/products/${id(60)}/reviews`,
    () => `/products/${9000 + id(60)}`,
    () => '/products',
    () => `/products?kind=${random.pick(KINDS)}`,
    () => `/products?_sort=${random.pick(['price', 'createdAt'])}&_order=${direction()}&_limit=${random.pick([5, 10])}`,
    () => `/products?_page=${id(4)}&_limit=10`,
    () => `/products?price_gte=${id(90)}&price_lte=${100 + id(90)}`,
    () => `/products?q=${random.pick(WORDS)}`,
    () => `/users/${id(30)}`,
    () => `/users/${id(30)}`,
    () => '/users',
    () => `/users?role=${random.pick(['admin', 'customer', 'editor'])}`,
    () => `/users?address.city=${random.pick(CITIES)}`,
    () => `/orders/${id(120)}`,
    () => `/orders/${id(120)}?_expand=user`,
    () => `/orders?status=${random.pick(STATUSES)}`,
    () => `/orders?userId=${id(30)}`,
    () => `/orders?createdAt_gte=2024-0${id(9)}-01&_sort=createdAt&_order=desc`,
    () => `/reviews?rating_gte=${id(5)}&_page=1&_limit=20`,
    () => `/reviews?title_like=${random.pick(WORDS)}`,
  ]
  return many(count, () => random.pick(kinds)())
}

/** json-server on a free loopback port. */
export async function emporium(seed: string) {
  const app = jsonServer.create().use(jsonServer.router(dataOf(seed)))
  const server = await new Promise<ReturnType<typeof app.listen>>((resolve) => {
    const listening = app.listen(0, '127.0.0.1', () => resolve(listening))
  })
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  /** The lines of a log of these requests. */
  const logOf = async (paths: readonly string[]): Promise<string> => {
    const lines: string[] = []
    for (const path of paths) {
      const answer = await fetch(url + path)
      const response = { status: answer.status, headers: Object.fromEntries(answer.headers), json: await answer.json() }
      lines.push(JSON.stringify({ request: { method: 'GET', url: path }, response }))
    }
    return lines.join('\n')
  }
  const close = (): void => {
    server.close()
    server.closeAllConnections()
  }
  return { url, logOf, close }
}
