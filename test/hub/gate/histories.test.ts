// Ordinary histories in which a yes could be unearned, or a no could never be cleared.
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { read, scratch } from '../../support/cli.ts'
import { deadAddress, service } from '../../support/http.ts'
import { caseOf } from '../support.ts'
import { adviceIn, openGate } from './support.ts'

const needing = (field, provider = 'users') => ({
  [`contracts/${provider}/cases/me.hurl`]: caseOf('/me', { asserts: `jsonpath "$.${field}" exists` }),
})

/** shop 1 needs `name`, and runs in live with users 1, which has passed it. */
async function running() {
  const gate = await openGate()
  const publish = (consumer, version, files, flags = '') =>
    gate.run(`publish --consumer ${consumer} --app-version ${version}${flags}`, scratch(files))
  const verify = async (version, body, flags = '', provider = 'users') =>
    gate.run(
      `verify ${provider} --publish --app-version ${version} --against ${(await service(() => body)).url}${flags}`,
    )
  const deploy = (name, version, flags = ' --to live') => gate.run(`deployed ${name} --app-version ${version}${flags}`)
  const ask = (name, version, flags = ' --to live') => gate.run(`can-i-deploy ${name} --app-version ${version}${flags}`)
  await publish('shop', 1, needing('name'))
  await verify(1, { name: 1 })
  await deploy('users', 1)
  await deploy('shop', 1)
  /** Runs the advice that begins so. */
  const follow = async (answer, when, dir = undefined) => {
    const { line } = adviceIn((await answer).output).find((each) => each.when.startsWith(when))
    return gate.run(line, dir)
  }
  return { ...gate, publish, verify, deploy, ask, follow }
}

const says = (code, pattern) => ({ code, output: expect.stringMatching(pattern) })

test('a yes lists its evidence, and the latest result of a pairing holds', async () => {
  const { ask, verify, run } = await running()
  expect(await ask('shop', 1)).toMatchObject(
    says(0, /shop 1 with users 1:\n {2}passed at .*: 1 case, 1 request.*\n {2}GET \/me\n/),
  )
  await verify(1, {})
  expect(await ask('shop', 1)).toMatchObject(says(4, /assert failed.* \(contracts\/users\/cases\/me.hurl:\d\)/))
  await verify(1, { name: 1 })
  expect(await ask('shop', 1)).toMatchObject(says(0, /after a failure at/))
  await run(`verify users --publish --app-version 1 --against ${await deadAddress()}`)
  expect((await ask('shop', 1)).code).toBe(4)
})

test('the matrix keeps failures, without temporary paths or secrets', async () => {
  const { publish, verify, api } = await running()
  const asserts = 'jsonpath "$.key" == "{{key}}"\njsonpath "$.access_token" == "x"\nbody == file,gone.txt;'
  await publish('ios', 1, { 'contracts/users/cases/me.hurl': caseOf('/me', { asserts }) })
  await verify(2, { name: 1, key: 'other', access_token: 'tok-3f9a8c7d6e5b' }, ' --secret key=hunter2hunter2')
  const { pairings } = await api('GET', '/deployments')
  const { problems } = pairings.find((each) => each.consumer === 'ios' && each.providerVersion === '2')
  expect(problems).toHaveLength(3)
  expect(problems[0]).toMatchObject({
    entry: 'GET /me',
    file: 'contracts/users/cases/me.hurl',
    actual: 'string "other"',
  })
  for (const hidden of ['hunter2', '3f9a8c7d6e5b', join(tmpdir(), 'bothways-')])
    expect(JSON.stringify(problems)).not.toContain(hidden)
})

test("a branch's contract is pending until the provider has passed it, and gives way once it is merged", async () => {
  const { publish, verify, ask, api } = await running()
  await publish('shop', 2, needing('email'), ' --branch mail')
  expect(await verify(1, { name: 1 })).toMatchObject(
    says(0, /FAIL[\s\S]*is pending[\s\S]*1 passed, 0 failed, besides 1 pending/),
  )
  expect(await ask('shop', 2)).toMatchObject(says(4, /failed: .*\(pending\)/))
  expect((await ask('users', 1)).code).toBe(0)
  expect((await api('GET', '/publications?toVerifyBy=users')).publications, 'for older verifiers').toHaveLength(1)

  expect((await verify(2, { name: 1, email: 1 })).code).toBe(0)
  expect((await verify(2, { name: 1 })).code, 'once passed, it binds').toBe(4)
  await publish('shop', 3, needing('name'), ' --branch main')
  expect((await verify(3, { name: 1 })).code).toBe(0)
})

test('reports keep the failures of a pending contract apart', async () => {
  const { publish, json } = await running()
  await publish('shop', 2, needing('email'), ' --branch mail')
  const { url } = await service(() => ({ name: 1 }))
  const dir = scratch()
  const words = `verify users --publish --app-version 1 --against ${url} --report-junit`
  expect(await json([...words.split(' '), join(dir, 'junit.xml')])).toMatchObject({
    success: true,
    failed: 0,
    contracts: [{ pending: true, entries: [{ status: 'failed' }] }, { entries: [{ status: 'passed' }] }],
  })
  expect(read(dir, 'junit.xml')).toContain('pending: assert failed')
  expect(read(dir, 'junit.xml')).not.toContain('<failure')
})

test('a contract is not pending on the main branch, under any name, or once it runs', async () => {
  const { publish, verify, deploy } = await running()
  const exitWith = async (consumer) => (await verify(1, { name: 1 }, ` --consumer ${consumer}`)).code
  await publish('a', 1, needing('email'), ' --branch refs/heads/master')
  await publish('b', 1, needing('email'), ' --branch trunk --main-branch trunk')
  await publish('c', 1, needing('email'), ' --branch fix')
  await publish('d', 1, needing('email'), ' --branch fix')
  expect([await exitWith('a'), await exitWith('b'), await exitWith('c'), await exitWith('d')]).toEqual([4, 4, 0, 0])
  await publish('c', 1, needing('email'), ' --branch main')
  await deploy('d', 1)
  expect([await exitWith('c'), await exitWith('d')]).toEqual([4, 4])
})

test('a contract that cannot be run keeps no other from being verified, and fails no build while it is pending', async () => {
  const { publish, verify, ask } = await running()
  const unset = { 'contracts/users/cases/me.hurl': caseOf('/{{tenant}}') }
  await publish('ios', 1, unset, ' --branch new')
  expect(await verify(2, { name: 1 })).toMatchObject(says(0, /"tenant" is not set/))
  await publish('ios', 1, unset)
  expect(await verify(3, { name: 1 })).toMatchObject(says(1, /"tenant" is not set/))
  expect(await ask('users', 3)).toMatchObject(says(4, /shop +1 +users +3 +verified/))
})

test('an abandoned branch is let go, and can still be picked', async () => {
  const { publish, verify } = await running()
  await publish('shop', 2, needing('email'), ' --branch mail')
  const later = Date.now() + 31 * 24 * 60 * 60 * 1000
  const clock = vi.spyOn(Date, 'now').mockReturnValue(later)
  onTestFinished(() => clock.mockRestore())
  expect((await verify(1, { name: 1 })).output).not.toContain('shop 2')
  expect((await verify(1, { name: 1 }, ' --consumer shop --consumer-version 2')).output).toContain('shop 2')
  expect(await verify(1, {}, ' --consumer shop --consumer-version 9')).toMatchObject(says(1, /shop 9 has published no/))
})

test('every live version counts, until it is removed or replaced', async () => {
  const { publish, verify, deploy, ask } = await running()
  await publish('shop', 2, needing('email'))
  await deploy('shop', 2, ' --to live --keep')
  await verify(2, { email: 1 })
  expect(await ask('users', 2)).toMatchObject(says(4, /1 of 2 pairings/))
  expect(await deploy('shop', 7, ' --to live --remove')).toMatchObject(says(0, /shop 7 was not on record/))
  await deploy('shop', 1, ' --to live --remove')
  expect((await ask('users', 2)).code).toBe(0)
  await deploy('users', 2, ' --to live --keep')
  expect(await ask('shop', 2)).toMatchObject(says(4, /users +1 +not verified/))
  await deploy('users', 2)
  expect((await ask('shop', 2)).code).toBe(0)
})

test('a provider that a version leaves out is a no, unless it has stopped using it', async () => {
  const { publish, verify, deploy, ask, follow, run } = await running()
  const both = { ...needing('name'), ...needing('total', 'orders') }
  await publish('shop', 2, both)
  await deploy('orders', 1)
  await publish('shop', 3, both, ' users')
  expect(await ask('shop', 3)).toMatchObject(says(4, /has published no contract with orders/))
  await publish('shop', 4, needing('name'), ' users')
  expect((await ask('shop', 4)).code).toBe(4)
  await follow(ask('shop', 4), 'If shop 4 does not use orders', scratch(needing('name')))
  expect(await ask('shop', 4)).toMatchObject(says(0, /shop 4 was published without orders/))
  await publish('shop', 5, needing('name'))
  await deploy('shop', 5)
  expect((await ask('shop', 5)).code).toBe(0)
  expect(await verify(2, {}, '', 'orders')).toMatchObject(says(0, /No consumer needs orders/))
  expect((await ask('orders', 2)).code).toBe(0)

  expect(await run('publish --consumer shop --app-version 6')).toMatchObject(says(1, /--without/))
  await run('publish --consumer shop --app-version 6 --without users')
  expect((await ask('shop', 6)).code).toBe(0)
})

test("a third party's contract can be taken out of the gate", async () => {
  const { publish, ask, follow } = await running()
  const files = { ...needing('name'), ...needing('id', 'stripe') }
  await publish('shop', 2, files)
  await follow(ask('shop', 2), "If stripe is a third party's", scratch(files))
  expect((await ask('shop', 2)).code).toBe(0)
  await publish('shop', 3, files, ' users')
  expect(await ask('shop', 3)).toMatchObject(says(0, /shop 3 was published without stripe/))
})

test('a version that names two builds is a no, and does not hold up the provider of the first', async () => {
  const { publish, ask, follow } = await running()
  expect((await publish('shop', 1, needing('email'))).code).toBe(4)
  expect(await ask('shop', 1)).toMatchObject(says(4, /published again with another contract/))
  expect((await ask('users', 1)).code).toBe(0)
  await follow(ask('shop', 1), 'Give the second build', scratch(needing('name')))
  expect((await ask('shop', 1)).code).toBe(0)
})

test('the contract of a version that runs can be mended', async () => {
  const { publish, verify, deploy, ask, follow } = await running()
  const mocks = { 'contracts/users/mocks.json': [{ request: { pathRegex: '/m.' }, response: { json: { name: 1 } } }] }
  await publish('ios', 1, mocks)
  await deploy('ios', 1)
  await verify(2, { name: 1 })
  await follow(ask('users', 2), 'If only the contract needs mending', scratch({ ...mocks, ...needing('name') }))
  expect((await ask('users', 2)).code).toBe(4)
  await verify(2, { name: 1 })
  expect(await ask('users', 2)).toMatchObject(says(0, /ios 1 has replaced its first contract/))
})

test('a retired consumer holds nobody up', async () => {
  const { run, verify, ask } = await running()
  await run('deployed shop --remove --to live')
  expect((await verify(2, {})).code).toBe(0)
  expect(await ask('users', 2)).toMatchObject(says(0, /shop uses users, and was removed from live/))
})

test('an environment must be known, or said to be new', async () => {
  const { ask, follow, deploy, verify } = await running()
  expect(await ask('users', 1, ' --to eu')).toMatchObject(
    says(4, /nothing is known to run in eu \(the hub knows live\)/),
  )
  expect((await follow(ask('users', 1, ' --to eu'), 'If this is the first')).code).toBe(0)
  expect((await ask('shop', 1, ' --to eu --new-environment')).code).toBe(4)
  expect((await ask('shop', 1, ' --to eu --new-environment --with users=1')).code).toBe(0)
  expect(await ask('shop', 1, ' --to eu --with users')).toMatchObject(says(1, /payments=2.0.1/))

  await deploy('shop', 1, ' --to production')
  expect(await deploy('users', 1, ' --to prod')).toMatchObject(says(0, /prod is a new environment/))
  await verify(2, {})
  expect(await ask('users', 2, ' --to prod')).toMatchObject(says(4, /shop, which runs in production/))
  await deploy('users', 1, ' --to staging')
  expect((await ask('users', 2, ' --to staging')).code).toBe(0)
})

test('names that do not meet are a no on either side, until they do', async () => {
  const { publish, verify, deploy, ask, follow, run } = await running()
  await publish('@acme/cart', 1, needing('email'))
  await deploy('cart', 1)
  await verify(2, { name: 1, email: 1 })
  expect(await ask('users', 2)).toMatchObject(says(4, /may be @acme\/cart by another name/))
  expect((await ask('cart', 1)).code).toBe(4)
  await follow(ask('users', 2), 'In the checkout of cart 1', scratch(needing('email')))
  expect((await ask('users', 2)).code).toBe(0)

  await publish('shop', 2, needing('total', 'orders'))
  await deploy('shop', 2)
  const own = scratch(needing('id', 'orders-api'))
  await run(`verify --publish --app-version 1 --against ${(await service(() => ({ id: 1 }))).url}`, own)
  expect(await ask('orders-api', 1)).toMatchObject(says(4, /uses orders, which may be orders-api/))
})

test('a consumer whose deployments nobody records is not taken to run nowhere', async () => {
  const { publish, verify, ask, follow } = await running()
  await publish('reports', 1, needing('email'))
  await verify(2, { name: 1 })
  expect(await ask('users', 2)).toMatchObject(says(4, /reports, whose deployments are not on record/))
  await follow(ask('users', 2), 'If reports does not run there')
  expect((await ask('users', 2)).code).toBe(0)
})

test('a provider without consumers must keep its own contract, and an unknown version is a no', async () => {
  const { run, ask } = await running()
  const own = scratch(needing('id', 'search'))
  const verify = async (body) =>
    run(`verify --publish --app-version 1 --against ${(await service(() => body)).url}`, own)
  await verify({})
  expect(await ask('search', 1)).toMatchObject(says(4, /has not passed its own contract/))
  await verify({ id: 1 })
  expect((await ask('search', 1)).code).toBe(0)
  expect(await ask('search', 2)).toMatchObject(says(4, /nothing has been published or verified for search 2/))
  expect(await ask('usres', 1)).toMatchObject(says(4, /did you mean users/))
})

test('a pass without evidence stands and says so, unless evidence is required', async () => {
  const { api, ask } = await running()
  const [{ hash }] = (await api('GET', '/publications')).publications
  await api('POST', '/verifications', { provider: 'users', version: '2', hash, status: 'passed' })
  expect(await ask('users', 2)).toMatchObject(says(0, /with no evidence/))
  expect(await ask('users', 2, ' --to live --require-evidence')).toMatchObject(says(4, /run "bothways verify users/))

  const { evidence } = (await api('GET', '/can-i-deploy?service=users&version=1&to=live')).pairings[0]
  await api('POST', '/verifications', {
    provider: 'users',
    version: '3',
    hash,
    status: 'passed',
    evidence: { ...evidence, byMocks: 1 },
  })
  expect(await ask('users', 3)).toMatchObject(says(0, /answered by a bothways server's own mocks/))
  expect(await ask('users', 3, ' --to live --require-evidence')).toMatchObject(says(4, /answered by mocks/))
  expect((await ask('users', 1, ' --to live --require-evidence')).code).toBe(0)
})
