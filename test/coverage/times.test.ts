import { expect, test } from 'vitest'
import { expectPass } from '../record/support.ts'
import { write } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { project, times } from './support.ts'

const FIXED = '2023-11-14T22:13:20.000Z'
const HOUR = 3_600_000
const iso = (ms) => new Date(ms).toISOString()
const local = (ms) =>
  iso(ms + 8 * HOUR)
    .slice(0, 19)
    .replace('T', ' ')
const post = (url, type, text) => ({ method: 'POST', url, headers: { 'Content-Type': type }, text })

/** A time in each part of a request. */
const requestsAt = (ms) => [
  { method: 'GET', url: `/query?from=${iso(ms - HOUR)}&to=${Math.floor(ms / 1000)}.25&since=${FIXED}` },
  { method: 'GET', url: `/path/${encodeURIComponent(local(ms))}/${ms}` },
  { method: 'GET', url: '/header', headers: { 'X-Sent': new Date(ms).toUTCString() } },
  post('/form', 'application/x-www-form-urlencoded', `at=${encodeURIComponent(local(ms))}`),
  post('/json', 'application/json', `{"at":{"seconds":${Math.floor(ms / 1000)}},"in":"{\\"ns\\":${ms}000000}"}`),
  post('/xml', 'text/xml', `<q since="${FIXED}"><at>${local(ms).replace(/\D/g, '')}</at></q>`),
]

test('generated cases send the present wherever traffic did, and their mocks match', async () => {
  const { dir, json } = project()
  const lines = times(12, (n) => Date.parse(FIXED) - (11 - n) * 61_003).flatMap((time) =>
    requestsAt(time).map((request) => JSON.stringify({ time, request, response: { status: 200, json: { n: 1 } } })),
  )
  write(dir, { 'log.jsonl': lines.join('\n') })
  await json('import', 'log', 'log.jsonl', '--service', 's')
  await json('generate', '--writes')
  expect((await json('generate', '--writes')).contracts[0].cases).toEqual([])
  await expectPass(dir, 'lint')
  await expectPass(dir, 'verify')
  const seen = []
  const { url } = await service((request) => {
    seen.push(decodeURIComponent(`${request.url} ${request.headers['x-sent'] ?? ''} ${request.text}`))
    return { n: 1 }
  })
  const start = Date.now() - 1000
  await expectPass(dir, 'verify', '--against', url)
  const fromLocal = (text) => Date.parse(`${text.replace(' ', 'T')}+08:00`)
  const readings = [
    [/from=(\S+?)&/, (text) => Date.parse(text) + HOUR],
    [/to=(\d{10}\.\d+)&/, (text) => text * 1000],
    [/path\/(.{19})\//, fromLocal],
    [/path\/.*\/(\d{13}) /, Number],
    [/header (.*GMT)/, Date.parse],
    [/form +at=(.{19})$/, fromLocal],
    [/"seconds":(\d{10})\}/, (text) => text * 1000],
    [/ns\\":(\d{19})\}/, (text) => text / 1e6],
    [/<at>(\d{14})</, (text) => fromLocal(text.replace(/(....)(..)(..)(..)(..)/, '$1-$2-$3 $4:$5:'))],
  ]
  for (const [pattern, read] of readings) {
    const time = read(seen.map((each) => pattern.exec(each)?.[1]).find(Boolean) ?? '')
    expect(time >= start && time <= Date.now(), `${pattern} in ${seen.join('\n')}`).toBe(true)
  }
  expect(seen.filter((each) => /query|xml/.test(each)).every((each) => each.includes(FIXED))).toBe(true)
})
