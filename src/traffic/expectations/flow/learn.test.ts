// Each flow is recorded, and must then pass on its mock and on other data, and fail where the service has broken.
import { randomUUID } from 'node:crypto'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { altered, problemsOf, recorded } from '../../../../test/support/learning.ts'

async function expectHolds(dir, ...services) {
  expect(await problemsOf(dir), 'the mock').toEqual([])
  for (const service of services) expect(await problemsOf(dir, service)).toEqual([])
}

async function expectCaught(dir, faults) {
  for (const [name, service] of Object.entries(faults))
    expect(
      (await problemsOf(dir, service)).map(({ code }) => code),
      name,
    ).toContain('expectation-failed')
}

const others = (count, row = {}) =>
  Array.from({ length: count }, (_, index) => ({
    title: `Old ${index}`,
    status: index % 2 ? 'open' : 'closed',
    urgent: false,
    size: 1,
    ...row,
  }))

/** Tickets with numbered ids, which are filtered by any field and paged by `limit` and `offset`. */
function tickets(rows = [], { newestFirst = false, ignores = '' } = {}) {
  const all = new Map(rows.map((row, index) => [String(index + 1), { ...row, id: index + 1 }]))
  let nextId = rows.length + 1
  const list = ({ limit = Number.POSITIVE_INFINITY, offset = 0, ...filter }) => {
    const fits = (row) =>
      ignores === 'filter' || Object.entries(filter).every(([name, value]) => String(row[name]) === value)
    const found = [...all.values()].filter(fits)
    return (newestFirst ? found.reverse() : found).slice(Number(offset), Number(offset) + Number(limit))
  }
  return ({ method, path, query, body }) => {
    const id = path.split('/')[2]
    if (method === 'POST') {
      all.set(String(nextId), { status: 'open', ...body, id: nextId })
      return [201, all.get(String(nextId)), { location: `/tickets/${nextId++}` }]
    }
    if (id === undefined) return [200, list(query)]
    if (!all.has(id)) return [404, { error: { code: 'no_ticket', message: `No ticket ${id}` } }]
    const changed = { ...all.get(id), ...body }
    if (method === 'PATCH' && ignores !== 'PATCH') all.set(id, changed)
    if (method === 'DELETE' && ignores !== 'DELETE') all.delete(id)
    return method === 'DELETE' ? [204] : [200, changed]
  }
}

describe('JSON', () => {
  function workOnTicket(ask) {
    const { id } = ask('POST /tickets', {
      title: 'Mend the "gate"',
      size: 3,
      urgent: true,
      reference: randomUUID(),
      tags: ["o'clock"],
    })
    ask('POST /tickets', { title: 'Paint it', status: 'closed' })
    ask('GET /tickets?status=open')
    ask(`PATCH /tickets/${id}`, { size: 5 })
    ask(`GET /tickets/${id}`)
    ask(`DELETE /tickets/${id}`)
    ask('GET /tickets')
    ask('GET /tickets/9999')
  }

  test('what was sent, written and deleted is expected through variables, on any data', async () => {
    const { dir, learnt } = recorded(tickets(others(2)), workOnTicket)
    expect(learnt).toEqual(
      expect.arrayContaining([
        'jsonpath "$.reference" == "{{new_reference}}"',
        'jsonpath "$.id" == {{ticket_id}}',
        'jsonpath "$.size" == 5',
        'jsonpath "$[?@.id == {{ticket_id}}]" not exists',
        'header "Location" endsWith "/tickets/{{ticket_id}}"',
      ]),
    )
    expect(learnt.join()).not.toMatch(/Old|\[\d+\]|id\W+==\W+\d/)
    await expectHolds(dir, tickets(), tickets(others(37), { newestFirst: true }))
    await expectCaught(dir, {
      'an update is lost': tickets([], { ignores: 'PATCH' }),
      'a deletion is lost': tickets([], { ignores: 'DELETE' }),
      'a filter is ignored': tickets([], { ignores: 'filter' }),
      'lists are empty': altered(tickets(), (body) => (Array.isArray(body) ? [] : body)),
      'another item comes': altered(tickets(), (body, { method }) =>
        method === 'GET' && body.id ? { ...body, id: 77 } : body,
      ),
      'tags are lost': altered(tickets(), (body) => body?.tags && { ...body, tags: [] }),
      'a state is renamed': altered(tickets(), (body) =>
        body?.status === 'open' ? { ...body, status: 'OPEN' } : body,
      ),
      'an error has another code': altered(tickets(), (body) => body?.error && { error: { ...body.error, code: 'x' } }),
    })
  })

  test('rows that were there before, and values that are equal by chance, are not expected', () => {
    const { learnt } = recorded(tickets(others(3)), (ask) => {
      ask('GET /tickets/1')
      ask('POST /tickets', { title: 'ok', size: 1, urgent: false, owner: { id: 4 } })
      ask('GET /tickets/2')
      ask('GET /tickets?size=1')
    })
    expect(learnt.filter((line) => /"\$\.id"/.test(line))).toEqual(
      ['jsonpath "$.id" == 1', 'jsonpath "$.id" == 2'].toReversed(),
    )
    expect(learnt.filter((line) => /\[\?/.test(line))).toEqual([])
  })

  test('an item is not taken for a thing of another kind that has the same small id', () => {
    const withComments = altered(tickets(), (body, { method }) =>
      method === 'GET' ? { ...body, comments: [{ id: 1, text: 'Old' }] } : body,
    )
    const { learnt } = recorded(withComments, (ask) =>
      ask(`GET /tickets/${ask('POST /tickets', { title: 'Mend it' }).id}`),
    )
    expect(learnt.filter((line) => line.includes('comments'))).toEqual([])
  })

  test('a value that another answer of the operation did not repeat is chance', () => {
    let apples = 0
    const cart = ({ body }) => {
      apples += body.apples
      return [200, { apples }]
    }
    expect(recorded(cart, (ask) => [1, 2].map((each) => ask('POST /cart', { apples: each }))).learnt).toEqual([])
  })

  test('on a page that other rows may fill, an item is only held to its values', async () => {
    const { dir, learnt } = recorded(tickets(), (ask) => {
      const { id } = ask('POST /tickets', { title: 'Mend the gate' })
      ask('GET /tickets?limit=5')
      ask(`DELETE /tickets/${id}`)
    })
    expect(learnt).toContain(`jsonpath "$[?@.id == {{ticket_id}} && @.title != 'Mend the gate']" not exists`)
    await expectHolds(dir, tickets(others(20)))
    await expectCaught(dir, { empty: altered(tickets(), (body) => (Array.isArray(body) ? [] : body)) })
  })

  test('a list inside an item is not expected of a page that other rows may fill', async () => {
    const withLabels = (service) => (call) =>
      call.path === '/labels' ? [201, { ...call.body, id: 'lab_7Gh3Kd9Xq2' }] : service(call)
    const { dir } = recorded(withLabels(tickets()), (ask) => {
      ask('POST /tickets', { title: 'Mend it', labels: [ask('POST /labels', { name: 'urgent' })] })
      ask('GET /tickets?limit=2')
    })
    await expectHolds(dir, withLabels(tickets(others(5, { labels: [] }))))
  })

  test('no secret, stand-in or time is expected, and an entry has sixteen expectations at most', async () => {
    const echo = ({ body }) => [201, body]
    const many = Object.fromEntries(
      Array.from({ length: 30 }, (_, index) => [`field${'abc'[index % 3]}${index}`, `text ${index}`]),
    )
    const sent = { password: 'hunter2-Quarry-91', at: new Date().toISOString(), due: '2031-01-01T00:00:00Z', ...many }
    const { dir, learnt } = recorded(echo, (ask) => ask('POST /things', sent))
    expect(learnt).toHaveLength(16)
    expect(learnt.join()).not.toMatch(/password|redacted|\$\.at|due/)
    expect(await problemsOf(dir, echo, { password: 'another' })).toEqual([])
  })

  test('a field that the schema leaves optional is expected of the thing that the flow made', async () => {
    const shop = ({ body }) => [201, { id: randomUUID(), ...(body.gift && { wrapping: `paper ${randomUUID()}` }) }]
    const { dir } = recorded(shop, (ask) => [true, false].map((gift) => ask('POST /orders', { gift })))
    await expectHolds(dir, shop)
    await expectCaught(dir, { dropped: altered(shop, ({ id }) => ({ id })) })
  })

  test('many samples give more expectations, and few a notice', async () => {
    const stock = (first) =>
      others(40).map((row, index) => ({ ...row, title: `Part ${first + index}`, price: first + index * 3 }))
    const browse = (count) => (ask) =>
      Array.from({ length: count }, (_, page) => ask(`GET /tickets?limit=5&offset=${page * 5}`))
    const { dir, warnings } = recorded(tickets(stock(100)), browse(8))
    expect(warnings).toEqual([])
    await expectHolds(dir, tickets(stock(7).slice(20)))
    await expectCaught(dir, {
      blank: tickets(stock(7).map((row) => ({ ...row, title: '' }))),
      free: tickets(stock(7).map((row) => ({ ...row, price: 0 }))),
    })
    const few = recorded(tickets(stock(100)), (ask) => ask('GET /tickets'))
    expect(few).toMatchObject({
      learnt: [],
      warnings: [{ code: 'few-samples', message: expect.stringContaining('GET /tickets') }],
    })
  })

  test.each([
    [
      'the state of a thing that was there',
      'PUT /users/7',
      { name: 'Ada' },
      [200, { name: 'Ada', status: 'active', bio: 'x' }],
      ['jsonpath "$.name" == "Ada"'],
    ],
    ['the success of a job that was there', 'GET /jobs/latest', undefined, [200, { id: 7, success: true }], []],
    ['a version in the path', 'GET /2/me', undefined, [200, { id: 2 }], []],
    ['a quantity that adds up', 'POST /cart', { quantity: 1 }, [200, { quantity: 1 }], []],
    ['why a token was refused', 'GET /me?token=Zk3v9QpX7LmT2aRw8YbN', undefined, [401, { code: 'expired' }], []],
    ['a passing trouble', 'GET /me', undefined, [429, { code: 'slow_down' }], []],
  ])('%s is not expected', (_, line, body, answer, expected) => {
    expect(
      recorded(
        () => answer,
        (ask) => ask(line, body),
      ).learnt,
    ).toEqual(expected)
  })

  test('work that is under way is not held to its state', () => {
    const jobs = ({ method }) => [
      method === 'POST' ? 202 : 200,
      { id: 'job_7Gh3Kd9Xq2', status: 'running', done: false },
    ]
    const { learnt } = recorded(jobs, (ask) => ask(`GET /jobs/${ask('POST /jobs', {}).id}`))
    expect(learnt).toEqual(['jsonpath "$.id" == "{{job_id}}"'])
  })

  test('any flow on a store holds on its mock and on any other rows', async () => {
    const row = fc.record({
      title: fc.constantFrom('ok', 'Old 1', 'Mend it'),
      status: fc.constantFrom('open', 'closed'),
      size: fc.nat(2),
    })
    const query = fc.constantFrom(
      '',
      '?status=open',
      '?limit=2',
      '?limit=2&offset=1',
      '?size=1',
      '?status=closed&limit=1',
    )
    const action = fc.tuple(fc.constantFrom('POST', 'POST', 'list', 'list', 'GET', 'PATCH', 'DELETE'), row, query)
    const client = (actions) => (ask) => {
      const ids = []
      for (const [verb, fields, search] of actions) {
        if (verb === 'list') ask(`GET /tickets${search}`)
        else if (verb === 'POST' || ids.length === 0) ids.push(ask('POST /tickets', fields).id)
        else
          ask(
            `${verb} /tickets/${verb === 'DELETE' ? ids.shift() : ids.at(-1)}`,
            verb === 'PATCH' ? { status: fields.status } : undefined,
          )
      }
    }
    const rows = fc.array(row, { maxLength: 4 })
    const property = fc.asyncProperty(
      fc.array(action, { minLength: 4, maxLength: 10 }),
      rows,
      rows,
      fc.boolean(),
      async (actions, before, other, newestFirst) => {
        const { dir, text } = recorded(tickets(before), client(actions))
        const problems = [...(await problemsOf(dir)), ...(await problemsOf(dir, tickets(other, { newestFirst })))]
        expect(
          problems.filter(({ code }) => code === 'expectation-failed'),
          text,
        ).toEqual([])
      },
    )
    await fc.assert(property, { seed: 16, numRuns: Number(process.env.FUZZ_RUNS ?? 15) })
  })
})

/** Notes that are added and listed, in the format that `speak` reads and writes. */
function notes(speak, titles = []) {
  const all = titles.map((title, index) => ({ id: `note_${index}Zq81Kd7x`, title }))
  return (call) => {
    const title = speak.titleIn(call)
    if (title === undefined) return [200, speak.list(all, call), { 'content-type': speak.listType ?? speak.type }]
    all.unshift({ id: `note_${randomUUID().slice(0, 8)}A1b2`, title })
    return [200, speak.item(all[0], call), { 'content-type': speak.type }]
  }
}

const inJson = {
  type: 'application/json',
  titleIn: ({ body }) => body.title,
  item: (note) => note,
  client: (ask) => [ask('POST /notes', { title: 'Buy some milk' }), ask('GET /notes')],
}
const xmlOf = ({ id, title }) => `<note id="${id}"><title>${title}</title></note>`
const envelope = (content) =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${content}</s:Body></s:Envelope>`
const callSoap = (ask, name, content) =>
  ask('POST /soap', envelope(`<${name} xmlns="urn:notes">${content}</${name}>`), {
    'content-type': 'text/xml',
    soapaction: `"urn:notes/${name}"`,
  })
const callRpc = (ask, id, method, params) => ask('POST /rpc', { jsonrpc: '2.0', id, method, params })

const FORMATS = {
  XML: {
    type: 'application/xml',
    titleIn: ({ body }) => /<title>(.*)<\/title>/.exec(body)?.[1],
    item: xmlOf,
    list: (all) => `<notes>${all.map(xmlOf).join('')}</notes>`,
    client: (ask) => [
      ask('POST /notes', '<note><title>Buy some milk</title></note>', { 'content-type': 'application/xml' }),
      ask('GET /notes'),
    ],
  },
  SOAP: {
    type: 'text/xml',
    titleIn: ({ body }) => /<title>(.*)<\/title>/.exec(body)?.[1],
    item: (note) => envelope(`<AddNoteResponse xmlns="urn:notes">${xmlOf(note)}</AddNoteResponse>`),
    list: (all) => envelope(`<ListNotesResponse xmlns="urn:notes">${all.map(xmlOf).join('')}</ListNotesResponse>`),
    client: (ask) => [callSoap(ask, 'AddNote', '<title>Buy some milk</title>'), callSoap(ask, 'ListNotes', '')],
  },
  forms: {
    type: 'application/x-www-form-urlencoded',
    listType: 'application/json',
    titleIn: ({ body }) => new URLSearchParams(body).get('title') ?? undefined,
    item: (note) => String(new URLSearchParams(note)),
    list: (all) => all,
    client: (ask) => [
      ask('POST /notes', 'title=Buy+some+milk', { 'content-type': 'application/x-www-form-urlencoded' }),
      ask('GET /notes'),
    ],
  },
  NDJSON: {
    ...inJson,
    listType: 'application/x-ndjson',
    list: (all) => all.map((note) => `${JSON.stringify(note)}\n`).join(''),
  },
  'event streams': {
    ...inJson,
    listType: 'text/event-stream',
    list: (all) => all.map((note) => `data: ${JSON.stringify(note)}\n\n`).join(''),
  },
  'GraphQL with its arguments in the query': {
    type: 'application/json',
    titleIn: ({ body }) => /title: "(.*?)"/.exec(body.query)?.[1],
    item: (addNote) => ({ data: { addNote } }),
    list: (all) => ({ data: { notes: all } }),
    client: (ask) =>
      ['mutation { addNote(title: "Buy some milk") { id title } }', '{ notes { id title } }'].map((query) =>
        ask('POST /graphql', { query }),
      ),
  },
  'JSON-RPC by position': {
    type: 'application/json',
    titleIn: ({ body }) => body.params[0]?.title,
    item: (result, { body: { id } }) => ({ jsonrpc: '2.0', id, result }),
    list: (result, { body: { id } }) => ({ jsonrpc: '2.0', id, result }),
    client: (ask) => [callRpc(ask, 1, 'addNote', [{ title: 'Buy some milk' }]), callRpc(ask, 2, 'listNotes', [])],
  },
  'typed wrappers': {
    type: 'application/json',
    titleIn: ({ body }) => body.Item?.title.S,
    item: ({ title }) => ({ Attributes: { title: { S: title } } }),
    list: (all) => ({ Items: all.map(({ title }) => ({ title: { S: title } })) }),
    client: (ask) => [
      ask('POST /', { Item: { title: { S: 'Buy some milk' } } }, { 'x-amz-target': 'Notes.PutNote' }),
      ask('POST /', {}, { 'x-amz-target': 'Notes.ListNotes' }),
    ],
  },
}

test.each(Object.entries(FORMATS))('%s: a write is repeated, and found in a list', async (_, speak) => {
  const { dir } = recorded(notes(speak), speak.client)
  await expectHolds(
    dir,
    notes(speak, ['One', 'Two']),
    notes({ ...speak, list: (all, call) => speak.list(all.toReversed(), call) }, ['One']),
  )
  await expectCaught(dir, {
    'another title': notes({ ...speak, item: (note, call) => speak.item({ ...note, title: 'Other' }, call) }),
    'not listed': notes({ ...speak, list: (all, call) => speak.list(all.slice(1), call) }, ['One']),
  })
})

test('a GraphQL variable is a limit by the argument that it is given to, whatever the client calls it', async () => {
  const speak = FORMATS['GraphQL with its arguments in the query']
  const lastOnes = { ...speak, list: (all, { body }) => speak.list(all.slice(-body.variables.n)) }
  const { dir } = recorded(notes(lastOnes), (ask) => {
    ask('POST /graphql', { query: 'mutation { addNote(title: "Buy some milk") { id title } }' })
    ask('POST /graphql', { query: 'query ($n: Int) { notes(last: $n) { id title } }', variables: { n: 2 } })
  })
  await expectHolds(dir, notes(lastOnes, ['One', 'Two']))
})

describe('within a container that the flow made', () => {
  /** Shelves are POSTed by name to one path and found at another. Their books have a number besides their id. */
  function library({ firstId = 1, ignores = '' } = {}) {
    const books = []
    let isThere = false
    const search = ({ where, sort }) => {
      const found = books.filter(({ genre }) => ignores === 'filter' || where === `genre is ${genre}`)
      return {
        hits: sort && ignores !== 'sort' ? found.toSorted((a, b) => b.year - a.year) : found,
        total: found.length,
      }
    }
    const add = (fields) =>
      books[books.push({ ...fields, id: firstId + books.length, number: books.length + 1, lent_at: null }) - 1]
    const routes = {
      'GET /shelves/ada/novels': () =>
        isThere ? [200, { name: 'novels', numberOfDocuments: books.length }] : [404, {}],
      'POST /my/shelves': ({ name }) => {
        isThere = true
        return [201, { name }]
      },
      'POST /shelves/ada/novels/books': (body) => [201, add(body)],
      'POST /shelves/ada/novels/search': (body) => [200, search(body)],
      'PATCH /shelves/ada/novels/books/1': (body) => [
        200,
        Object.assign(books[0], body, { lent_at: new Date().toISOString() }),
      ],
      'GET /shelves/ada/novels/books/1': () => [200, books[0]],
      'GET /shelves/ada/novels/raw/1': () => [200, Buffer.from(books[0].content, 'base64')],
    }
    return ({ method, path, body }) => routes[`${method} ${path}`](body)
  }

  test('a search, a count, a stamp and a file in a field are held to what was written', async () => {
    const shelf = '/shelves/ada/novels'
    const { dir } = recorded(library({ firstId: 50 }), (ask) => {
      ask(`GET ${shelf}`)
      ask('POST /my/shelves', { name: 'novels' })
      const { number } = ask(`POST ${shelf}/books`, {
        title: 'Winter garden',
        genre: 'novel',
        year: 1999,
        content: btoa('It was a cold day.'),
      })
      ask(`POST ${shelf}/books`, { uid: 'birds', title: 'Garden birds', genre: 'nature', year: 2005 })
      ask(`POST ${shelf}/books`, { title: 'The long road', genre: 'novel', year: 2012 })
      ask(`POST ${shelf}/search`, { where: 'genre is novel', sort: ['year:desc'] })
      ask(`PATCH ${shelf}/books/${number}`, { state: 'lent' })
      for (const path of [`/books/${number}`, `/raw/${number}`, '']) ask(`GET ${shelf}${path}`)
    })
    const reading = (change) => altered(library(), (body, { method }) => (method === 'GET' ? change(body) : body))
    await expectHolds(dir, library(), library({ firstId: 700 }))
    await expectCaught(dir, {
      'the filter is ignored': library({ ignores: 'filter' }),
      'the order is ignored': library({ ignores: 'sort' }),
      'a title is lost': reading((body) => body.title && { ...body, title: 'x' }),
      'the stamp is lost': reading((body) => body.title && { ...body, lent_at: null }),
      'the count is zero': reading((body) => body.name && { ...body, numberOfDocuments: 0 }),
      'the file is another': reading((body) => (Buffer.isBuffer(body) ? Buffer.from('Another day.') : body)),
    })
  })
})

test('a list of partial items that is PUT to a collection is read back', () => {
  const years = new Map()
  const store = ({ method, body }) => {
    for (const { id, year } of method === 'GET' ? [] : body) years.set(id, year)
    return method === 'GET' ? [200, { id: 11, year: years.get(11) }] : [202]
  }
  const { learnt } = recorded(store, (ask) => [
    ask('POST /books', [{ id: 11, year: 1999 }]),
    ask('PUT /books', [{ id: 11, year: 2001 }]),
    ask('GET /books/11'),
  ])
  expect(learnt).toContain('jsonpath "$.year" == 2001')
})

test('a file comes back byte for byte, with what describes it', async () => {
  function files(keep = (stored) => stored) {
    const all = new Map()
    return ({ method, path, bytes, headers }) => {
      if (method === 'GET') return [200, ...keep(all.get(path))]
      all.set(path, [bytes, { 'content-type': headers['content-type'], 'x-meta-owner': headers['x-meta-owner'] }])
      return [204]
    }
  }
  const contents = { 'a.txt': 'tea\n', 'b.bin': Buffer.from([255, 0, 254]), 'c.bin': Buffer.alloc(300, 200) }
  const { dir, learnt } = recorded(files(), (ask) => {
    for (const [name, content] of Object.entries(contents)) {
      ask(`PUT /files/${name}`, content, { 'content-type': 'application/octet-stream', 'x-meta-owner': 'ada' })
      ask(`GET /files/${name}`)
    }
  })
  expect(learnt.filter((line) => !line.startsWith('header'))).toEqual([
    'body == "tea\\n"',
    'bytes == hex,ff00fe;',
    expect.stringMatching(/^sha256 == /),
  ])
  await expectHolds(dir, files())
  await expectCaught(dir, {
    'cut short': files(([bytes, headers]) => [bytes.subarray(0, 200), headers]),
    'another owner': files(([bytes, headers]) => [bytes, { ...headers, 'x-meta-owner': 'root' }]),
  })
})
