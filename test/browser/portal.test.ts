import { expect, onTestFinished, test } from 'vitest'
import { caseOf, startHub } from '../hub/support.ts'
import { eventually, read, scratch, write } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { browser } from './support.ts'

const MOCK = { name: 'euros', request: { method: 'POST', path: '/charges', json: { currency: 'EUR' } }, response: {} }
const PROJECT = {
  'mocks/a.json': [MOCK],
  'contracts/shop/mocks.json': { request: { path: '/a' }, response: { json: { name: 'Ada' } } },
  'contracts/shop/cases/name.hurl': caseOf('/a', { asserts: 'jsonpath "$.name" == "Bob"' }),
}

/** A page of the portal. The test fails if it throws, breaks its policy or loads anything from elsewhere. */
async function portal(path, flags = []) {
  const [dir, page, faults] = [scratch(PROJECT), await browser.newPage(), []]
  const hub = await startHub(dir, flags)
  page.setDefaultTimeout(15_000)
  page.on('pageerror', (error) => faults.push(error.message))
  page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()))
  page.on('request', (request) => request.url().startsWith(hub.hub) || faults.push(request.url()))
  onTestFinished(async () => {
    await page.close()
    expect(faults).toEqual([])
  })
  await page.goto(hub.hub + path)
  const press = (name, role = 'button') => page.getByRole(role, { name, exact: true }).click()
  const shows = (pattern) => eventually(async () => expect(await page.locator('body').innerText()).toMatch(pattern))
  return { dir, hub, page, press, shows }
}

test('an unmatched request comes in live with its near miss, and becomes a working mock', async () => {
  const { dir, hub, page, press, shows } = await portal('/')
  await shows(/Live[\s\S]*No requests yet/)
  const charge = () => send(`${hub.http}/charges`, { body: '{"currency":"USD","card":4000000000000000002}' })
  expect((await charge()).status).toBe(404)
  await shows(/The closest is euros[\s\S]*\$\.currency\s+"EUR"\s+"USD"/)
  await press('Make a mock from this', 'link')
  await page.getByLabel('Status').fill('soon')
  await shows(/status must be|must be a/)
  await page.getByLabel('Status').fill('201')
  await page.getByLabel('Response body').fill('{"price": 1.50}')
  await press('Try it')
  await shows(/201\s+Answered by/)
  expect((await charge()).status).toBe(404)
  await press('Save')
  await shows(/mocks\/portal.yaml · Saved/)
  expect(await charge()).toMatchObject({ status: 201, text: '{"price":1.50}' })
  expect(read(dir, 'mocks/portal.yaml')).toContain('card: 4000000000000000002')
})

test('a run is started, its failure is read in place, and the case is mended and run again', async () => {
  const { dir, page, press, shows } = await portal('/runs')
  await press('Start a run')
  const failure = /jsonpath "\$.name" == "Bob"[\s\S]*Expected\s+string "Bob"\s+Actual\s+string "Ada"/
  await shows(failure)
  await page.reload()
  await shows(failure)
  const [download] = await Promise.all([page.waitForEvent('download'), press('JUnit', 'link')])
  expect(read('/', await download.path())).toContain('<failure')
  await page.locator('main a[href^="/cases/"]').click()
  await page.getByLabel('The case').fill('GET {{base_url}}/a\nHTTP x')
  await shows(/status/)
  await page.getByLabel('The case').fill(caseOf('/a'))
  await page.keyboard.press('Control+Enter')
  await shows(/passed/)
  expect(read(dir, 'contracts/shop/cases/name.hurl')).toBe(caseOf('/a'))
  await press('Runs', 'link')
  await shows(/1 of the last 2 runs passed/)
})

test('an editor does not overwrite a newer change', async () => {
  const { dir, page, press, shows } = await portal('/mocks/mocks/a.json%231')
  await page.getByLabel('Name', { exact: true }).fill('mine')
  write(dir, { 'mocks/a.json': [{ ...MOCK, name: 'theirs' }] })
  await page.keyboard.press('Control+s')
  await shows(/has changed since you opened it/)
  expect(read(dir, 'mocks/a.json')).toContain('theirs')
  await press('Load the newer version')
  await eventually(async () => expect(await page.getByLabel('Name', { exact: true }).inputValue()).toBe('theirs'))
})

test('traffic is shown as text, and the policy stops markup anyway', async () => {
  const { hub, page, shows } = await portal('/traffic')
  const markup = '<img/src=x/onerror=alert(1)>'
  await send(`${hub.http}/${markup}`, { body: markup, headers: { 'X-Note': markup, 'Content-Type': 'text/html' } })
  await shows(/x-note\s+<img\/src=x\/onerror=alert\(1\)>/)
  expect(await page.locator('main img').count()).toBe(0)
  const other = await browser.newPage()
  await other.goto(hub.hub)
  await expect(other.evaluate('document.body.innerHTML = "<b>"')).rejects.toThrow('TrustedHTML')
})

test('a recording, a schedule, a contract, coverage and the deploy matrix are at hand', async () => {
  const [{ hub, page, press, shows }, real] = [await portal('/record'), await service(() => ({ isbn: '1' }))]
  await page.getByLabel('Service', { exact: true }).fill('books')
  await page.getByLabel('The real service').fill(real.url)
  await press('Start recording')
  await page.getByRole('button', { name: /^Stop/ }).waitFor()
  await send(`${(await hub.get('/recording')).active.url}/books`)
  await page.getByRole('button', { name: /^Stop/ }).click()
  await shows(/1\s+Mocks/)
  await page.goto(`${hub.hub}/contracts/books`)
  await shows(/GET \/books[\s\S]*isbn\s+string/)
  await press('Coverage', 'link')
  await shows(/\/books\s+100%/)
  await press('Schedules', 'link')
  await page.getByText('New schedule').click()
  await press('Save')
  await shows(/None yet/)
  expect((await hub.get('/schedules')).schedules).toHaveLength(1)
  await press('Deploy', 'link')
  await hub.api('POST', '/publications', { consumer: 'app', version: '1', provider: 'books', files: { a: '' } })
  await hub.api('POST', '/deployments', { service: 'books', version: '2', environment: 'live' })
  await shows(/app → books[\s\S]*books\s+2\s+live/)
  await press('Can I deploy?')
  await shows(/1 of 1 pairing is not verified/)
})

test('the keyboard reaches every page, and the theme is kept', async () => {
  const { page, shows } = await portal('/')
  await shows(/No requests yet/)
  for (const [key, path] of Object.entries({
    e: 'record',
    o: 'contracts',
    c: 'cases',
    r: 'runs',
    s: 'schedules',
    v: 'coverage',
    d: 'deploy',
    t: 'traffic',
    m: 'mocks',
  })) {
    await page.keyboard.type(`g${key}`)
    await page.waitForURL(`**/${path}`)
  }
  await shows(/euros/)
  await page.keyboard.type('j')
  await shows(/mocks\/a.json · Saved/)
  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor')
  const light = await background()
  for (const theme of ['system', 'light']) await page.getByTitle(`Theme: ${theme}`).click()
  await page.reload()
  await shows(/euros/)
  expect(await background()).not.toBe(light)
})

test('a guarded portal asks for a token, and with the read-only one offers no change', async () => {
  const { page, press, shows } = await portal('/runs', ['--token', 'open-sesame', '--read-token', 'only-looking'])
  const signIn = (token) =>
    page
      .getByLabel('Token')
      .fill(token)
      .then(() => press('Sign in'))
  await signIn('wrong')
  await shows(/not a token of this hub/)
  await signIn('only-looking')
  await shows(/read-only[\s\S]*No runs yet/)
  expect(await page.getByRole('button', { name: 'Start a run' }).count()).toBe(0)
  await press('Sign out')
  await signIn('open-sesame')
  await press('Runs', 'link')
  await press('Start a run')
  await shows(/failed/)
})

test('a request that breaks its contract is shown with the fault and its side', async () => {
  const { dir, hub, press, shows } = await portal('/traffic')
  const get = { parameters: [{ name: 'n', in: 'query', schema: { type: 'integer' } }], responses: { 200: {} } }
  write(dir, { 'contracts/shop/openapi.json': { openapi: '3.1.0', paths: { '/a': { get } } } })
  await eventually(async () => expect((await hub.get('/operations')).operations).toHaveLength(1))
  await send(`${hub.http}/a?n=x`)
  await press('Violations')
  await shows(/query n has the wrong type\s+At fault\s+consumer/)
})
