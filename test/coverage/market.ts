import { Random } from '../../src/core/random.ts'

const words = (stem, count) =>
  Array.from({ length: count }, (_, index) => `${stem}-${'abcdefghijklmnopqrstuvwxyz'[index]}`)
const NOUNS = ['books', 'films', 'games', 'plants', 'tools', 'trips', 'wines', 'cars']

/** 40 operations, 32 of which read. `choices` are the parameters that are meant to be enumerable. */
export const OPERATIONS = NOUNS.flatMap((noun, index) => [
  {
    method: 'GET',
    path: `/${noun}`,
    choices: {
      'query.type': words('type', 2 + index),
      'query.sort': ['new', 'old'],
      'query.lang': words('lang', 1 + index),
    },
  },
  { method: 'GET', path: `/${noun}/{id}`, choices: { 'query.view': words('view', 3) } },
  {
    method: 'GET',
    path: `/${noun}/{${noun.slice(0, -1)}Id}/reviews`,
    choices: { 'query.stars': ['1', '2', '3', '4', '5'], 'query.flagged': ['true', 'false'] },
  },
  index % 2
    ? { method: 'GET', path: `/${noun}/stats`, choices: {} }
    : {
        method: 'POST',
        path: `/${noun}/search`,
        choices: { 'body./filter/kind': words('kind', 6), 'body./mode': ['fast', 'full'] },
      },
  { method: 'POST', path: `/${noun}`, choices: { 'body./shelf': words('shelf', 3) } },
]).map((operation) => ({
  ...operation,
  name: `${operation.method} ${operation.path}`,
  reads: operation.method === 'GET' || operation.path.endsWith('search'),
}))

/** The answer of the healthy service. Some of its shapes are rare. */
export function answerTo(url, body) {
  const size = (url + body).length
  const item = {
    id: size,
    title: 'A title',
    price: size % 7 ? size : size + 0.5,
    note: size % 11 ? 'fine' : null,
    ...(size % 13 && { stock: 3 }),
  }
  return { items: [item], count: 1 }
}

/** Skewed traffic: a few operations and values get nearly all of it. Each exchange comes with the choices that it made. */
export function* trafficOf(count, seed = 'market') {
  const random = new Random(seed)
  const skewed = (items) => items[Math.floor(items.length * random.fraction() ** 4)]
  for (let number = 0; number < count; number++) {
    const operation = skewed(OPERATIONS)
    const chosen = Object.entries(operation.choices).flatMap(([name, values], index) =>
      index > 0 && random.fraction() < 0.3 ? [] : [[name, skewed(values)]],
    )
    const given = Object.fromEntries(chosen)
    const query = new URLSearchParams([
      ...chosen.filter(([name]) => name.startsWith('query.')).map(([name, value]) => [name.slice(6), value]),
      ['q', random.text(6, 'abcdefgh')],
      ['offset', String(random.integer(0, 500))],
      ['shop_id', String(random.integer(1, 3))],
    ])
    const url = `${operation.path.replace(/\{.*\}/, random.integer(1, 90_000))}?${query}`
    const json =
      operation.method === 'POST'
        ? {
            shelf: given['body./shelf'],
            mode: given['body./mode'],
            filter: { kind: given['body./filter/kind'] },
            ref: random.uuid(),
          }
        : undefined
    const request = { method: operation.method, url, headers: { authorization: `Bearer hush${random.text(12)}` }, json }
    const line = JSON.stringify({
      time: 1.7e12 + number * 50,
      request,
      response: { status: 200, json: answerTo(url, JSON.stringify(json) ?? '') },
    })
    yield { operation, choices: chosen.map((pair) => pair.join('=')).sort(), line }
  }
}
