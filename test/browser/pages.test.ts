import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { bothways, scratch, start } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { browser } from './support.ts'

test('the HTML report leads from a failed file to its source, requests and timings', async () => {
  const { url } = await service(() => ({ name: '<img src=x>' }))
  const dir = scratch({
    'good.hurl': `GET ${url}/a\nHTTP 200\n`,
    'bad.hurl': `GET ${url}/b\nHTTP 200\n[Asserts]\njsonpath "$.name" == "Ada"\n`,
  })
  await bothways(dir, ['run', '--test', '--report-html', 'out', '.'])
  const [page, loaded] = [await browser.newPage({ viewport: { width: 420, height: 800 } }), []]
  page.on('request', (request) => loaded.push(request.resourceType()))
  await page.goto(pathToFileURL(join(dir, 'out/index.html')).href)
  expect(await page.locator('tbody tr').count()).toBe(2)
  for (const [link, shown] of [
    ['bad.hurl', /jsonpath "\$.name" == "Ada"[\s\S]*actual: +string "<img src=x>"/],
    ['Requests', /GET.*\/b/],
    ['Timeline', /\d ms/],
  ]) {
    await page.getByRole('link', { name: link }).click()
    expect(await page.locator('body').innerText()).toMatch(shown)
    expect(await page.evaluate('document.documentElement.scrollWidth <= innerWidth')).toBe(true)
  }
  expect(new Set(loaded)).toEqual(new Set(['document']))
})

test('the coverage report draws its shares, and opens on what is missing', async () => {
  const log = ['a', 'a', 'b', 'b', 'c', 'c', '<i>', '<i>']
    .map((type) => `"GET /books?type=${type} HTTP/1.1" 200`)
    .join('\n')
  const mock = { response: {} }
  const dir = scratch({
    log,
    'contracts/s/mocks.json': mock,
    'contracts/s/cases/a.hurl': 'GET {{base_url}}/books?type=a\nHTTP 200',
  })
  await bothways(dir, ['import', 'log', 'log', '--service', 's'])
  await bothways(dir, ['coverage', '--report-html', 'out'])
  const page = await browser.newPage()
  await page.goto(pathToFileURL(join(dir, 'out/index.html')).href)
  expect(await page.getByRole('img', { name: '1 of 4 targets: 25%' }).count()).toBe(1)
  const [whole, part] = await Promise.all(
    ['summary .meter', 'summary .meter i'].map((selector) => page.locator(selector).boundingBox()),
  )
  expect(part.width / whole.width).toBeCloseTo(0.25)
  await page.locator('summary').click()
  expect(await page.locator('pre').innerText()).toBe('query.type=<i>\nquery.type=b\nquery.type=c')
})

test('a page of another origin calls a mock with credentials and reads its headers, but cannot use the hub', async () => {
  const mock = { request: { method: 'PUT', path: '/a' }, response: { headers: { 'X-Left': 3 }, text: 'done' } }
  const [{ http, hub }, app] = [await start(scratch({ 'mocks/a.json': mock }), ['serve']), await service(() => ({}))]
  const page = await browser.newPage()
  await page.goto(app.url)
  const call = (url) =>
    page.evaluate(async (address) => {
      const response = await fetch(address, { method: 'PUT', credentials: 'include', headers: { 'X-Mine': '1' } })
      return [await response.text(), response.headers.get('x-left')]
    }, url)
  expect(await call(`${http}/a`)).toEqual(['done', '3'])
  await expect(call(`${hub}/api/v1/mocks/x`)).rejects.toThrow('Failed to fetch')
})
