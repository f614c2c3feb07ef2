import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { Source } from '../../core/source/source.ts'
import { parseHurl } from '../../hurl/parse.ts'
import { checkContent } from './checks.ts'

const message = new Message({
  status: 200,
  headers: [
    ['Content-Type', 'text/html; charset=utf-8'],
    ['Vary', 'Accept'],
    ['Vary', 'Origin'],
  ],
})

function failureOf(headerLine) {
  const [{ response }] = parseHurl(new Source('a.hurl', `GET http://a.test\nHTTP 200\n${headerLine}\n`)).entries
  const [check] = checkContent(response, message, { message, variables: new Map() })
  return check.failure?.message
}

test.each([
  ['content-type: text/html; charset=utf-8', undefined],
  ['Vary: Origin', undefined],
  ['Content-Type: text/html', 'wrong value of the header Content-Type'],
  ['Vary: origin', 'wrong value of the header Vary'],
  ['Age: 1', 'the response has no header Age'],
])('an expected header must equal one of its values whole: %s', (headerLine, failure) => {
  expect(failureOf(headerLine)).toBe(failure)
})
