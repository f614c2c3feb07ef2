import { expect, test } from 'vitest'
import { addressOf, linksTo, spell, THIS_MOCK } from './address.ts'

const moved = (text, from, to) => linksTo(from)(text, (link) => spell(link, to))
const replayed = (text, service) =>
  moved(moved(text, addressOf(service), THIS_MOCK), THIS_MOCK, addressOf('http://mock:9/pay'))

test.each([
  ['see http://127.0.0.1:8080/a.', 'see http://mock:9/pay/a.'],
  ['at http://localhost:8080.', 'at http://mock:9/pay.'],
  ['http://[::1]:8080?a', 'http://mock:9/pay?a'],
  ['"http:\\/\\/127.0.0.1:8080\\/a"', '"http:\\/\\/mock:9\\/pay\\/a"'],
  ['?to=http%3A%2F%2F127.0.0.1%3A8080%2Fa', '?to=http%3A%2F%2Fmock%3A9%2Fpay%2Fa'],
  ['http%253A%252F%252F127.0.0.1%253A8080', 'http%253A%252F%252Fmock%253A9%252Fpay'],
  ['http:&#x2F;&#x2F;127.0.0.1:8080&#x2F;a', 'http:&#x2F;&#x2F;mock:9&#x2F;pay&#x2F;a'],
  ['<img src="//127.0.0.1:8080/a">', '<img src="//mock:9/pay/a">'],
  ['ws://127.0.0.1:8080/feed', 'ws://mock:9/pay/feed'],
  ['http://ada:pw@127.0.0.1:8080/db', 'http://ada:pw@mock:9/pay/db'],
  ['{"node":"127.0.0.1:8080"}', '{"node":"mock:9"}'],
])('%s leads to the mock', (text, expected) => {
  expect(replayed(text, 'http://127.0.0.1:8080')).toBe(expected)
})

test.each([
  ['http://127.0.0.1:8080', 'http://127.0.0.1:80801/ http://127.0.0.10:8080 10.127.0.0.1:8080 port 8080'],
  [
    'https://api.test',
    'ada@api.test https://api.test.evil/ https://api.test:8443/ https://my.api.test ssh://api.test/',
  ],
])('what only looks like a link to %s stays', (service, text) => {
  expect(replayed(text, service)).toBe(text)
})

test("the service's base path becomes the mock's, and a link outside it still leaves the service", () => {
  const links = 'https://api.test/v1/a https://api.test:443/v1 http://api.test/v10'
  expect(replayed(links, 'https://api.test/v1/')).toBe('http://mock:9/pay/a http://mock:9/pay http://mock:9/pay/v10')
})
