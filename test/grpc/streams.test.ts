import { once } from 'node:events'
import { connect } from 'node:http2'
import { connect as connectTcp } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { status } from '@grpc/grpc-js'
import { expect, test } from 'vitest'
import { expectPass, projectFiles } from '../record/support.ts'
import { bothways, scratch, start } from '../support/cli.ts'
import { call, SHOP_PROTO, shopClient, shopServer } from '../support/grpc.ts'

/** `Haggle` watches: it confirms each message, and then tells of every item that is added. No stream ever ends. */
function watchedShop() {
  const watchers = new Set()
  return shopServer({
    GetItem: ({ request }, answer) => request.sku !== 'slow' && answer(null, request),
    ListItems: (stream) => stream.write({ sku: 'first', note: `http://${stream.getHost()}/items` }),
    Haggle: (stream) => {
      watchers.add(stream)
      stream.on('data', () => stream.write({ sku: 'watching' })).on('cancelled', () => watchers.delete(stream))
    },
    AddItems: (stream, answer) =>
      stream
        .on('data', (item) => {
          for (const watcher of watchers) watcher.write(item)
        })
        .on('end', () => answer(null, { count: 1 })),
  })
}

async function recordShop(client, dir = scratch({ 'shop.proto': SHOP_PROTO })) {
  const target = `grpc://${(await watchedShop()).address}`
  const recorder = await start(dir, ['record', 'shop', '--target', target, '--proto', 'shop.proto'])
  const live = await client(shopClient(recorder.grpc), recorder.grpc)
  const { code, stderr } = await recorder.stop()
  expect(code, stderr).toBe(0)
  return { dir, live, stderr }
}

/** Gives what had come before the first write, and then all that came. */
async function watchTwoWrites(shop) {
  const heard = []
  const watch = shop.Haggle().on('error', () => undefined)
  const hearing = async (count) => {
    while (heard.length < count) await once(watch, 'data')
  }
  watch.on('data', ({ sku }) => heard.push(sku)).write({ sku: 'all' })
  await hearing(1)
  const stages = []
  for (const sku of ['A1', 'B2']) {
    await sleep(100)
    stages.push(heard.join())
    await call(shop, 'AddItems', [{ sku }])
    await hearing(stages.length + 1)
  }
  watch.cancel()
  return [...stages, heard.join()]
}

test('the events of a watch follow the writes that caused them, and the watch gets no case', async () => {
  const { dir, live, stderr } = await recordShop(watchTwoWrites)
  expect(live).toEqual(['watching', 'watching,A1', 'watching,A1,B2'])
  expect(stderr).toMatch(/shop.Shop\/Haggle[^\n]*no case/)
  expect(await watchTwoWrites(shopClient((await start(dir, ['serve'])).grpc))).toEqual(live)
  await expectPass(dir, 'verify')
  await expectPass(dir, 'verify', '--against', `grpc://${(await watchedShop()).address}`)
  const files = projectFiles(dir)
  await recordShop(watchTwoWrites, dir)
  expect(projectFiles(dir)).toEqual(files)
})

test('a stream that runs into its deadline stays open on replay, and names the mock', async () => {
  const list = (shop) => call(shop, 'ListItems', {}, { deadline: Date.now() + 1500 })
  const { dir, live } = await recordShop(list)
  const { grpc } = await start(dir, ['serve'])
  expect(live).toMatchObject({ status: 'DEADLINE_EXCEEDED', messages: [{ sku: 'first' }] })
  expect(await list(shopClient(grpc))).toMatchObject({
    status: 'DEADLINE_EXCEEDED',
    messages: [{ sku: 'first', note: `http://${grpc}/items` }],
  })
})

test('a stream that answers at once gets a case, which leaves it at its first message', async () => {
  const { dir, stderr } = await recordShop(async (shop) => {
    const leaveAtFirst = async (stream) => {
      await once(
        stream.on('error', () => undefined),
        'data',
      )
      stream.cancel()
    }
    const haggle = shop.Haggle()
    haggle.write({ sku: 'all' })
    await leaveAtFirst(haggle)
    await leaveAtFirst(shop.ListItems({}))
  })
  expect(stderr).not.toContain('no case')
  expect(JSON.stringify(projectFiles(dir)).match(/max-messages: 1/g)).toHaveLength(2)
  await expectPass(dir, 'verify')
  await expectPass(dir, 'verify', '--against', `grpc://${(await watchedShop()).address}`)
})

test('a stream that is open when the recorder stops is kept, and an unanswered call is reported', async () => {
  const open = async (shop) => {
    const stream = shop.ListItems({}).on('error', () => undefined)
    return { stream, first: (await once(stream, 'data'))[0] }
  }
  const { dir, stderr } = await recordShop(async (shop) => {
    await open(shop)
    const slow = shop.GetItem({ sku: 'slow' }, () => undefined)
    await call(shop, 'GetItem', { sku: 'A1' })
    slow.cancel()
  })
  expect(stderr).toContain('shop.Shop/GetItem was not recorded: the client did not wait')
  expect(stderr).not.toContain('no complete answer')
  const { stream, first } = await open(shopClient((await start(dir, ['serve'])).grpc))
  expect(first.sku).toBe('first')
  const ending = new Promise((resolve) => stream.on('status', resolve))
  await sleep(100)
  stream.cancel()
  expect((await ending).code).toBe(status.CANCELLED)
})

test('a watcher that dies has left, and the events after that are not its own', async () => {
  const { dir } = await recordShop(async (shop, address) => {
    const socket = connectTcp(Number(address.split(':').at(-1)), '127.0.0.1')
    const session = connect(`http://${address}`, { createConnection: () => socket }).on('error', () => undefined)
    const head = { ':method': 'POST', ':path': '/shop.Shop/Haggle', 'content-type': 'application/grpc', te: 'trailers' }
    const watch = session.request(head).on('error', () => undefined)
    const emptyMessage = Buffer.alloc(5)
    watch.write(emptyMessage)
    await once(watch, 'data')
    await once(socket.end(), 'close')
    await call(shop, 'AddItems', [{ sku: 'A1' }])
  })
  expect(projectFiles(dir)['contracts/shop/mocks.yaml']).toContain('staysOpen')
  expect(projectFiles(dir)['contracts/shop/mocks.yaml']).not.toContain('cues')
})

test.each([
  ['GetItem', 'staysOpen: true', 'answers with one message'],
  ['ListItems', 'staysOpen: true, status: OK', 'stays open has no status'],
  ['ListItems', 'messages: [{}], cues: [{ message: 1 }]', 'a cue needs "message" and "after"'],
])('a mock of %s with %s is refused', async (method, response, message) => {
  const mock = `{ request: { grpc: shop.Shop/${method} }, response: { ${response} } }`
  const dir = scratch({ 'mocks/shop.proto': SHOP_PROTO, 'mocks/shop.yaml': mock })
  expect((await bothways(dir, ['lint'])).all).toContain(message)
})
