import { describe, expect, test } from 'vitest'
import { exchange, recorded } from '../../../test/support/inferred.ts'
import { driftOf } from '../files/drift.ts'

const answer = (line, status, answerHeaders, body = { a: 1 }) => exchange(line, status, body, { answerHeaders })
const faults = (contract, sample) => contract.faultsIn([sample]).map((text) => text.replace(/.*?header /, ''))

describe('the headers of an answer', () => {
  test.each([
    ['POST /x', 201, 'Location', 'http://a.test/x/1', 'https://b.test/y', '/x/1'],
    ['GET /x', 200, 'X-Total-Count', '12', '0', 'twelve'],
    ['GET /x', 200, 'X-WP-TotalPages', '1', '7', '-1'],
    ['GET /x', 200, 'ETag', '"a"', 'W/"b"', 'b'],
    ['GET /x', 200, 'Last-Modified', 'Wed, 28 Feb 2024 10:00:00 GMT', 'Fri, 01 Mar 2024 00:00:00 GMT', '2024-02-28'],
    ['GET /x', 206, 'Content-Range', 'bytes 0-1/9', 'bytes 5-6/*', '0-1'],
    ['GET /x', 200, 'Content-Disposition', 'attachment; filename="a"', "attachment; filename*=UTF-8''b", 'inline'],
    ['GET /x', 429, 'Retry-After', '5', '120', '5s'],
    ['GET /x', 401, 'WWW-Authenticate', 'Bearer realm="a"', ['Basic', 'Bearer'], 'Basic realm="a"'],
    ['POST /x', 200, 'Set-Cookie', ['AWSALB=1', 'theme=1', 'app.sid=a; Path=/'], ['b=1', 'app.sid=b'], 'session=a'],
  ])('%s %i has %s, in its form', (line, status, name, first, other, wrong) => {
    const contract = recorded([answer(line, status, { [name]: first })])
    expect(contract.faultsIn([answer(line, status, { [name]: other }), ...contract.madeUp])).toEqual([])
    expect(faults(contract, answer(line, status, {}))).toEqual([`${name} is required but missing`])
    expect(faults(contract, answer(line, status, { [name]: wrong }))).toEqual([expect.stringContaining(name)])
  })

  test('are not those of infrastructure, and need not lead on from the last page', () => {
    const infrastructure = {
      Date: 'x',
      Server: 'x',
      'X-Request-Id': '1',
      'X-RateLimit-Total': '1',
      'Set-Cookie': '__cf_bm=1',
    }
    const contract = recorded([
      answer('GET /x', 200, { ...infrastructure, Link: '</x?p=2>; rel=next', 'X-Next-Cursor': 'a' }),
    ])
    expect(contract.api.operations[0].responses[0].headers.map(({ name }) => name)).toEqual(['Link', 'X-Next-Cursor'])
    expect(faults(contract, answer('GET /x', 200, {}))).toEqual([])
    expect(faults(contract, answer('GET /x', 200, { Link: '/x?p=2' }))).toHaveLength(1)
    expect(contract.madeUp[0].response.header('link')).toBeUndefined()
  })

  test('become optional for other requests, and are drift for the same', () => {
    const first = [answer('GET /x?page=1', 200, { 'X-Total-Count': '1' })]
    const contract = recorded(first, [answer('GET /x', 200, { ETag: '"1"' })])
    expect([contract.drift, contract.faultsIn()]).toEqual([[], []])
    expect(recorded(first, [answer('GET /x?page=1', 200, {})]).drift).toEqual([
      expect.stringContaining('X-Total-Count'),
    ])
  })

  test('contradict generated traffic only where it asks in the same way', () => {
    const { api } = recorded([answer('GET /x?page=1', 200, { 'X-Total-Count': '1' })])
    const drift = (target) => driftOf(api, answer(`GET ${target}`, 200, {}), '/x')
    expect([drift('/x').problems.length, drift('/x').newValues.length, drift('/x?page=2').problems.length]).toEqual([
      0, 1, 1,
    ])
  })

  test.each(['text/html', 'application/problem+json'])(
    'cannot say %s for JSON, also where a body may be missing',
    (type) => {
      const contract = recorded([answer('GET /x', 200, {}), exchange('GET /x', 200)])
      expect(faults(contract, answer('GET /x', 200, { 'Content-Type': type }))).toEqual([
        'Content-Type is not a declared type',
      ])
    },
  )
})
