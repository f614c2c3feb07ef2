import { describe, expect, test } from 'vitest'
import { encodeText } from '../../src/core/text/text.ts'
import { scratch } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { expectPass, inOrder, offline, record } from './support.ts'

const FORM = 'application/x-www-form-urlencoded'
const SECRET = 'Vb7q8Lm2Xc'
const typed = (type, body) => ({ headers: { 'Content-Type': type }, body })
const part = (name, text) => `--B\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${text}\r\n`

describe.each([
  ['GBK', '东方', '西方'],
  ['Shift_JIS', '表ア', '表イ'],
  ['ISO-8859-1', 'Zoë', 'Zoé'],
])('%s', (charset, ...words) => {
  const bytes = (text) => encodeText(text, charset)
  const escapes = (word) => bytes(word).toString('hex').toUpperCase().replace(/../g, '%$&')
  const requestsFor = (word, password) => [
    [`/path/${escapes(word)}`],
    [`/query?side=${escapes(word)}`],
    [`/query-secret?password=${password}&side=${escapes(word)}`],
    ['/form', typed(`${FORM}; charset=${charset}`, `side=${escapes(word)}`)],
    ['/form-secret', typed(`${FORM}; charset=${charset}`, `password=${password}&side=${escapes(word)}`)],
    ['/bare-form-secret', typed(FORM, `password=${password}&side=${escapes(word)}`)],
    ['/json', typed(`application/json; charset=${charset}`, bytes(`{"side":"${word}"}`))],
    ['/bare-json', typed('application/json', bytes(`{"side":"${word}"}`))],
    ['/xml', typed('text/xml', bytes(`<?xml version="1.0" encoding="${charset}"?><side>${word}</side>`))],
    [
      '/json-secret',
      typed(`application/json; charset=${charset}`, bytes(`{"side":"${word}","password":"${password}"}`)),
    ],
    ['/bare-json-secret', typed('application/json', bytes(`{"side":"${word}","password":"${password}"}`))],
    [
      '/xml-secret',
      typed('text/xml', bytes(`<?xml version="1.0" encoding="${charset}"?><a password="${password}">${word}</a>`)),
    ],
    ['/raw-form-secret', typed(FORM, bytes(`side=${word}&password=${password}`))],
    [
      '/parts',
      typed('multipart/form-data; boundary=B', bytes(`${part('side', word)}${part('password', password)}--B--\r\n`)),
    ],
  ]
  const sentTo = ({ requests }) => requests.map(({ url, body }) => `${url} ${body.toString('hex')}`).sort()

  test('requests stay apart, and keep their bytes in the mock and in verify', async () => {
    const answer = ({ url, body }, response) => {
      const isFirst = (url + body).includes(escapes(words[0])) || body.includes(bytes(words[0]))
      response.setHeader('Content-Type', 'text/plain').end(bytes(words[isFirst ? 0 : 1]))
    }
    const all = (order, password) => order.flatMap((word) => requestsFor(word, password))
    const { dir, real, everything } = await record(answer, (ask) => inOrder(ask, ...all(words, SECRET)))
    expect(everything).not.toContain(SECRET)
    expect(everything).not.toContain('\ufffd')
    expect(everything).toContain(`side: ${words[0]}`)

    const ask = await offline(dir)
    for (const word of words.toReversed())
      for (const request of requestsFor(word, 'another'))
        expect((await ask(...request)).bytes, request[0]).toEqual(bytes(word))

    const fresh = await service(answer)
    await expectPass(dir, 'verify', '--against', fresh.url, '--secret', `password=${SECRET}`)
    expect(sentTo(fresh)).toEqual(sentTo(real))
  })
})

test('a mock that holds U+FFFD for foreign bytes, or UTF-8 under another label, still matches', async () => {
  const mocks = [
    { request: { path: '/q', query: { side: '\ufffd\ufffd' }, exact: ['query'] }, response: { text: 'lossy' } },
    { request: { path: '/f', form: { name: 'Zoë' } }, response: { text: 'mislabelled' } },
  ]
  const ask = await offline(scratch({ 'mocks/m.json': mocks }))
  expect((await ask('/q?side=%B6%AB')).text).toBe('lossy')
  expect((await ask('/f', typed(`${FORM}; charset=ISO-8859-1`, 'name=Zo%C3%AB'))).text).toBe('mislabelled')
})
