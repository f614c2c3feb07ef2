import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { Redactor } from './redactor.ts'

/** One exchange, as a recording would store it. */
function redacted({ headers = {}, answer = {}, redact = [], keep = [] }) {
  const exchange = {
    request: new Message({ method: 'GET', target: '/', headers: Object.entries(headers) }),
    response: new Message({
      status: 200,
      headers: [['Content-Type', 'application/json']],
      body: Buffer.from(JSON.stringify(answer)),
    }),
    time: 0,
  }
  const redactor = new Redactor({ redact, keep })
  redactor.learn(exchange)
  const { request, response } = redactor.apply(exchange)
  return { headers: Object.fromEntries(request.headers), answer: JSON.parse(response.text()) }
}

test('a key that is sent as the user of Basic authentication is replaced where the answer repeats it', () => {
  const headers = { Authorization: `Basic ${btoa('the-account-key:')}` }
  expect(redacted({ headers, answer: { caller: 'the-account-key' } }).answer).toEqual({ caller: 'redacted-password' })
})

test('the user of Basic authentication stays when there is a password', () => {
  const headers = { Authorization: `Basic ${btoa('lovelace:open-sesame')}` }
  const { answer } = redacted({ headers, answer: { caller: 'lovelace', typed: 'open-sesame' } })
  expect(answer).toEqual({ caller: 'lovelace', typed: 'redacted-password' })
})

test('a cookie of any name is a secret if its value is long and has a digit', () => {
  const { headers } = redacted({ headers: { Cookie: 'shop=k3v9q2m7x1z8w4b6; theme=dark-and-very-wide; page=2' } })
  expect(headers.Cookie).toBe('shop=redacted-shop; theme=dark-and-very-wide; page=2')
})

test('a field that a rule keeps stays, though its value is a secret elsewhere', () => {
  const answer = { token: 'tok-4821-abcd', receipt: 'tok-4821-abcd', echo: 'tok-4821-abcd' }
  expect(redacted({ answer, keep: ['receipt'] }).answer).toEqual({
    token: 'redacted-token',
    receipt: 'tok-4821-abcd',
    echo: 'redacted-token',
  })
})

test('a rule that names an object covers all that is inside it', () => {
  const answer = { homeAddress: { street: 'Rua Augusta', floors: [{ door: 'left' }] }, country: 'Portugal' }
  expect(redacted({ answer, redact: ['home_address'] }).answer).toEqual({
    homeAddress: { street: 'redacted-street', floors: [{ door: 'redacted-door' }] },
    country: 'Portugal',
  })
})
