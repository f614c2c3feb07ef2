import { expect, test } from 'vitest'
import { bothways, scratch, write } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { caseOf, startHub } from './support.ts'

const needing = (field) => ({
  'contracts/payments/cases/a.hurl': caseOf('/a', { asserts: `jsonpath "$.${field}" exists` }),
})

test.each(['the local store', 'a hub'])(
  'can-i-deploy says yes only if every pairing is verified, with %s',
  async (place) => {
    const consumer = scratch({ 'package.json': { name: 'shop' }, ...needing('old') })
    const hub = place === 'a hub' && (await startHub(scratch(), ['--token', 'open-sesame']))
    const provider = hub ? scratch() : consumer
    const env = hub ? { BOTHWAYS_HUB: hub.hub, BOTHWAYS_TOKEN: 'open-sesame' } : {}
    const run = (dir, line) => bothways(dir, line.split(' '), { env })
    const ask = (name, version) => run(provider, `can-i-deploy ${name} --app-version ${version} --to live`)
    const verify = async (version, answer) =>
      run(provider, `verify payments --publish --app-version ${version} --against ${(await service(() => answer)).url}`)
    const says = (code, pattern) => ({ code, stdout: expect.stringMatching(pattern) })

    expect(await ask('shop', 's1')).toMatchObject(says(4, /No: nothing has been published/))
    expect(await run(consumer, 'publish --app-version s1')).toMatchObject(says(0, /shop s1 with payments/))
    expect(await ask('shop', 's1')).toMatchObject(says(4, /payments is not deployed to live/))
    await run(provider, 'deployed payments --app-version p1 --to live')
    expect(await ask('shop', 's1')).toMatchObject(says(4, /shop +s1 +payments +p1 +not verified/))
    expect(await verify('p1', { old: 1 })).toMatchObject(says(0, /for shop s1/))
    expect(await ask('shop', 's1')).toMatchObject(says(0, /shop +s1 +payments +p1 +verified\n\nYes/))
    await run(consumer, 'deployed shop --app-version s1 --to live')

    // The same contract needs no new verification, and a version cannot change its contract.
    await run(consumer, 'publish --app-version s2')
    expect((await ask('shop', 's2')).code).toBe(0)
    write(consumer, needing('new'))
    expect(await run(consumer, 'publish --app-version s2')).toMatchObject({ code: 4 })
    await run(consumer, 'publish --app-version s3')

    expect((await verify('p2', { new: 1 })).code).toBe(4)
    expect(await ask('payments', 'p2')).toMatchObject(says(4, /shop +s1 +payments +p2 +failed/))
    expect((await verify('p3', { old: 1, new: 1 })).code).toBe(0)
    expect(await ask('payments', 'p3')).toMatchObject({ code: 0 })
    expect(await ask('shop', 's3')).toMatchObject({ code: 4 })
    expect(await run(provider, 'deployed payments --app-version p3 --to live')).toMatchObject(
      says(0, /live +payments +p3/),
    )
    expect(
      JSON.parse((await run(consumer, 'can-i-deploy shop --app-version s3 --to live --json')).stdout),
    ).toMatchObject({
      deployable: true,
      pairings: [{ consumerVersion: 's3', providerVersion: 'p3', status: 'passed' }],
    })
    expect(await run(provider, 'can-i-deploy payments --app-version p2 --to lvie')).toMatchObject({ code: 4 })
    expect(await run(provider, 'can-i-deploy payments --app-version p3 --to Live')).toMatchObject(
      says(4, /did you mean live/),
    )
    expect((await run(consumer, 'deployed shop --app-version s9 --to live')).stderr).toContain('can-i-deploy says no')
    expect(await ask('payments', 'p3')).toMatchObject(says(4, /s9 .* has published no contract/))
    await run(consumer, 'deployed shop --remove --to live')
    expect(await ask('payments', 'p2')).toMatchObject(says(0, /nothing in live depends on payments/))
  },
)

test('a contract with cases that were not run is not verified', async () => {
  const real = await service(() => ({ old: 1 }))
  const dir = scratch({
    ...needing('old'),
    'contracts/payments/cases/later.hurl': 'GET {{base_url}}/b\n[Options]\nskip: true',
  })
  const run = (line) => bothways(dir, line.split(' '))
  await run('publish --consumer shop --app-version 1')
  await run('deployed shop --app-version 1 --to live')
  await run(`verify --publish --app-version 2 --against ${real.url}`)
  expect(await run('can-i-deploy payments --app-version 2 --to live')).toMatchObject({
    code: 4,
    stdout: expect.stringContaining('incomplete: 1 passed, 0 failed, 1 not verified'),
  })
})

test.each([
  ['publish', /--app-version is missing/],
  ['verify --publish --app-version 1', /the mock says nothing/],
  ['verify --publish --app-version 1 --against http://127.0.0.1:1 --tag a', /all of a contract/],
  ['deployed shop --app-version 1', /--to is missing/],
  ['can-i-deploy --app-version 1 --to live', /name the service/],
  ['publish --app-version 1 --hub localhost', /--hub must be/],
])('"%s" is refused', async (line, cause) => {
  expect(await bothways(scratch(needing('a')), line.split(' '))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(cause),
  })
})

test('an empty BOTHWAYS_HUB does not fall back on the records of the project', async () => {
  const dir = scratch(needing('a'))
  for (const line of ['publish --app-version 1', 'can-i-deploy shop --app-version 1 --to live'])
    expect(await bothways(dir, line.split(' '), { env: { BOTHWAYS_HUB: '' } })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('unset BOTHWAYS_HUB'),
    })
})

test('a published file cannot lie outside its project', async () => {
  const hub = await startHub(scratch())
  for (const name of ['../x', '/etc/x', 'a/../../x', 'C:x'])
    expect(
      (await hub.api('POST', '/publications', { consumer: 'a', version: '1', provider: 'b', files: { [name]: '' } }))
        .status,
    ).toBe(400)
})
