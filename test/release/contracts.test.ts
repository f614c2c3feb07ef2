import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { filesIn, read, start } from '../support/cli.ts'
import { call, shopClient } from '../support/grpc.ts'
import { send } from '../support/http.ts'
import { command, commandJson, storedProject } from './fixture.ts'
import { COVER, libraryService, shopService } from './services.ts'

const SIGN_IN = '--secret email_secret=ada@example.test --secret password=open-sesame'

/** The status of each entry of a `verify --json`, by its file and line below the contract's `cases/`. */
function verdictsOf({ contracts }) {
  const ofCases = contracts.flatMap(({ entries }) => entries).filter(({ id }) => id.includes('/cases/'))
  return Object.fromEntries(ofCases.map(({ id, status }) => [id.split('/cases/')[1], status]))
}

const allPassed = (...entries) => Object.fromEntries(entries.map((entry) => [entry, 'passed']))

const LIBRARY_PASSES = allPassed(
  'generated/get-books/x-tenant-acme-genre-novel.hurl:3',
  'generated/get-books/x-tenant-acme-genre-poem.hurl:3',
  'get-books-id.hurl:2',
  'get-cover.hurl:2',
  ...[2, 9, 14, 22, 27].map((line) => `post-login.hurl:${line}`),
)

const SHOP_PASSES = allPassed(
  'shop-get-item.hurl:2',
  'shop-get-item.hurl:7',
  'shop-list-items.hurl:2',
  'shop-add-items.hurl:2',
  'shop-haggle.hurl:2',
)

describe('the HTTP contract that 7332b04 recorded', () => {
  test('serves what was recorded and generated', async () => {
    const { http } = await start((await storedProject()).dir, ['serve'])
    const ask = (path, options) => send(`${http}/library${path}`, options)
    expect((await ask('/books/17')).text).toBe('{"id":17,"title":"Émile","price":12.5}')
    expect(await ask('/cover')).toMatchObject({ headers: { 'content-type': 'image/png' }, bytes: COVER })
    const login = await ask('/login', { json: { email: 'grace@example.test', password: 'any' } })
    expect(login.json).toEqual({ access_token: 'redacted-access_token' })
    const loan = { id: 'loan_48213', book: 17 }
    expect((await ask('/loans')).json).toEqual({ loans: [] })
    expect(await ask('/loans', { json: { book: 17 } })).toMatchObject({ status: 201, json: loan })
    expect((await ask('/loans')).json).toEqual({ loans: [loan] })
    expect((await ask('/books?genre=poem&page=1')).json).toEqual([{ id: 17, title: 'A poem', price: 12.5 }])
  })

  test('passes against its mocks and its service, and fails where the service has changed', async () => {
    const { dir, real } = await storedProject(await libraryService())
    expect(verdictsOf(await commandJson(dir, 'verify library'))).toEqual(LIBRARY_PASSES)
    expect(verdictsOf(await commandJson(dir, `verify library --against ${real.url} ${SIGN_IN}`))).toEqual(
      LIBRARY_PASSES,
    )

    const changed = await libraryService((book) => ({ ...book, price: 'twelve' }))
    const result = await commandJson(dir, `verify library --against ${changed.url} ${SIGN_IN}`, { exitCode: 4 })
    expect(verdictsOf(result)).toEqual({
      ...LIBRARY_PASSES,
      'generated/get-books/x-tenant-acme-genre-novel.hurl:3': 'failed',
      'generated/get-books/x-tenant-acme-genre-poem.hurl:3': 'failed',
      'get-books-id.hurl:2': 'failed',
    })
  })

  test('can be recorded into again: a new answer replaces the old, new traffic is added, and the rest stays', async () => {
    const sequel = await libraryService((book) => ({ ...book, title: 'Sophie', pages: 320 }))
    const { dir } = await storedProject(sequel)
    const recorder = await start(dir, ['record', 'library', '--target', sequel.url])
    await send(`${recorder.http}/books/17`)
    await send(`${recorder.http}/hours?email=ada%40example.test&sessionId=kept-by-a-rule`)
    expect((await recorder.stop()).code).toBe(0)

    const stored = Object.values(filesIn(join(dir, 'contracts/library'))).join('\n')
    expect(stored).toContain('kept-by-a-rule')
    expect(stored).not.toContain('example.test')
    const { http } = await start(dir, ['serve'])
    expect((await send(`${http}/library/books/17`)).json).toMatchObject({ title: 'Sophie', pages: 320 })
    const verdicts = verdictsOf(await commandJson(dir, 'verify library --strict'))
    // The entry that was recorded again has gained an expectation, and the comment that marks it.
    const { 'get-books-id.hurl:2': relearnt, ...others } = LIBRARY_PASSES
    const passes = { ...others, 'get-books-id.hurl:3': relearnt }
    expect(verdicts).toMatchObject(passes)
    expect(Object.keys(verdicts).filter((entry) => !(entry in passes))).toEqual([expect.stringContaining('hours')])
  })
})

describe('the gRPC contract that 7332b04 recorded', () => {
  test('serves calls of all four kinds to a stock client', async () => {
    const client = shopClient((await start((await storedProject()).dir, ['serve'])).grpc)
    expect((await call(client, 'GetItem', { sku: 'A1' })).messages).toMatchObject([
      { sku: 'A1', priceCents: '9007199254740993', stock: { lisbon: 3 } },
    ])
    expect(await call(client, 'GetItem', { sku: 'Z9' })).toMatchObject({ status: 'NOT_FOUND', details: 'no item Z9' })
    expect((await call(client, 'ListItems', {})).messages).toMatchObject([{ sku: 'A1' }, { sku: 'B2' }])
    expect((await call(client, 'AddItems', [{ sku: 'C3' }, { sku: 'D4' }])).messages).toEqual([{ count: 2 }])
    expect((await call(client, 'Haggle', [{ sku: 'E5', priceCents: '100' }])).messages).toMatchObject([
      { sku: 'E5', priceCents: '200' },
    ])
  })

  test('passes against its mocks and its service, and can be recorded into again', async () => {
    const { dir } = await storedProject()
    const target = `grpc://${(await shopService()).address}`
    expect(verdictsOf(await commandJson(dir, 'verify shop'))).toEqual(SHOP_PASSES)
    expect(verdictsOf(await commandJson(dir, `verify shop --against ${target}`))).toEqual(SHOP_PASSES)

    // The service has no reflection, so the schema can only come from the stored descriptors.
    const recorder = await start(dir, ['record', 'shop', '--target', target])
    await call(shopClient(recorder.grpc), 'GetItem', { sku: 'N7' })
    expect((await recorder.stop()).code).toBe(0)
    const client = shopClient((await start(dir, ['serve'])).grpc)
    for (const sku of ['A1', 'N7']) expect((await call(client, 'GetItem', { sku })).messages).toMatchObject([{ sku }])
  })
})

describe('the state that 7332b04 left', () => {
  test('a recording whose recorder was killed is finished by the next command', async () => {
    const { dir } = await storedProject()
    expect(read(dir, 'contracts/notes/mocks.yaml')).not.toContain('second')
    const { services, output } = await start(dir, ['serve'])
    expect((await send(`${services.notes}/first`)).json).toEqual({ text: 'the first note' })
    expect((await send(`${services.notes}/second`)).json).toEqual({ text: 'the second note' })
    expect(output.stderr).toContain('finished writing the interrupted recording of notes')
    expect(await commandJson(dir, 'verify notes')).toMatchObject({ passed: 2, failed: 0 })
  })

  test('the traffic profiles give coverage', async () => {
    const { dir } = await storedProject()
    const { operations } = await commandJson(dir, 'coverage library shop')
    expect(operations.find(({ name }) => name === 'GET /books')).toMatchObject({
      exchanges: 6,
      enumerable: ['header.X-Tenant', 'query.genre'],
      targets: 7,
      covered: 5,
      missing: ['query.genre=play', 'header.X-Tenant=acme, query.genre=play'],
    })
    expect(operations.find(({ name }) => name.endsWith('GetItem'))).toMatchObject({ exchanges: 2, hasCase: true })
  })

  test('a profile knows the logs that it has read, and its samples become cases', async () => {
    const { dir } = await storedProject()
    expect((await command(dir, 'import log traffic.jsonl --service library')).stderr).toContain(
      'has the first 2 lines of traffic.jsonl already',
    )
    expect((await command(dir, 'generate library')).all).toContain('wrote 1 case')
    await command(dir, 'coverage library --min 100%')
    const { http } = await start(dir, ['serve'])
    expect((await send(`${http}/library/books?genre=play&page=1`)).json).toMatchObject([{ title: 'A play' }])
  })

  test('promote knows the generated cases for its own', async () => {
    const changed = await libraryService((book) => ({ ...book, price: 'twelve' }))
    const { dir } = await storedProject(changed)
    const { all } = await command(dir, `promote library --against ${changed.url}`, { exitCode: 4 })
    expect(all).toMatch(/regression/i)
    for (const genre of ['novel', 'poem']) expect(all).toContain(`x-tenant-acme-genre-${genre}.hurl`)
  })

  test('a table is dealt from the row whose turn it was', async () => {
    const { dir } = await storedProject()
    expect((await command(dir, 'run --against mock cases/deal.hurl')).stdout).toBe('second')
  })
})
