import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { Message } from '../core/message/message.ts'
import { Source } from '../core/source/source.ts'
import { checkAssertion } from './assert.ts'
import { PREDICATES } from './builtins/predicates.ts'
import { QUERIES } from './builtins/queries.ts'
import { cipherFilters } from './filters/ciphers.ts'
import { FILTERS } from './filters/table.ts'
import { parseAssertion } from './parse/expression.ts'
import { Reader } from './parse/reader.ts'
import { inferValue } from './value.ts'
import { withXPath } from './xpath/engine.ts'

const JSON_BODY = `{"n": 2, "f": 2.0, "cost": 1.50, "big": 9007199254740993, "s": "héllo wörld", "no": null, "yes": true, "list": [3, "b", null],
  "empty": [], "obj": {"b": 2, "a": 1}, "a-b": 1, "at": "2024-02-29T23:30:00.25+02:00", "inner": "{\\"k\\": [7]}", "html": "<p>a<br>b &amp; c",
  "link": "https://x.test/?q=a+b%21&q=2", "id": "123e4567-e89b-12d3-a456-426614174000", "users": [{"name": "Ada", "age": 36}, {"name": "Bo", "age": 7}]}`

const response = (type, body, headers = []) =>
  new Message({
    origin: 'http://x.test:80',
    target: '/a/../b',
    status: 201,
    headers: [['Content-Type', type], ...headers],
    body: Buffer.from(body),
  })

const MESSAGES = {
  json: Object.assign(
    response('application/json', gzipSync(JSON_BODY), [
      ['Content-Encoding', 'gzip'],
      ['Vary', 'a'],
      ['vary', 'b'],
      [
        'Set-Cookie',
        'sid=x=1; Expires=Wed, 21-Oct-2099 07:28:00 GMT; Max-Age=60; Domain=x.test; Path=/p; Secure; SameSite=Lax',
      ],
    ]),
    {
      transfer: {
        ip: '127.0.0.1',
        durationMs: 12.7,
        redirects: ['http://x.test/b'],
        certificate: { subject: 'CN = x', expireDate: new Date('2099-01-01') },
      },
    },
  ),
  latin: response('text/plain; charset=ISO-8859-1', [0x80, 0xe9]),
  xml: response('text/xml', '<a xmlns="urn:a" xmlns:p="urn:p"><b p:id="1">x</b><b>y &amp; z</b></a>'),
  broken: response('text/xml', '<a><b>1 & 2<b></a>'),
  html: response('text/html', '<TITLE>T</TITLE><table><tr><td @click=x>1<td>2</table><script>a<b</script>'),
  request: new Message({
    method: 'PUT',
    origin: 'http://x.test',
    target: '/a%20b?q=1&q=2',
    headers: [['Cookie', 'a=1; b=2']],
    body: Buffer.from('f=x+y'),
  }),
}

const HOLD = {
  json: String.raw`
    status == 201
    version == "1.1"
    url == "http://x.test/b"
    ip isIpv4
    duration == 12
    redirects first location endsWith "/b"
    certificate "Subject" == "CN = x"
    certificate "Expire-Date" daysAfterNow > 9000
    header "VARY" count == 2
    header "Nope" not exists
    cookie "sid" == "x=1"
    cookie "sid[max-age]" == 60
    cookie "sid[Expires]" dateFormat "%F" == "2099-10-21"
    cookie "sid[Secure]" exists
    cookie "sid[HttpOnly]" not exists
    body startsWith "{\"n\""
    bytes startsWith hex,7b22;
    rawbytes startsWith base64,H4s=;
    regex /"n": (\d)/ == "2"
    variable "seven" == 7
    jsonpointer "/users/1/name" == "Bo"
    jsonpath "$.n" == 2.0
    jsonpath "$.n" != "2"
    jsonpath "$.n" isInteger
    jsonpath "$.f" isFloat
    jsonpath "$.f" isNumber
    jsonpath "$.big" > 9007199254740992
    jsonpath "$.n" >= 2
    jsonpath "$.n" < {{seven}}
    jsonpath "$.s" <= "i"
    jsonpath "$.s" matches /^\w+ \w+$/
    jsonpath "$.s" contains "ö"
    jsonpath "$.s" isString
    jsonpath "$.no" exists
    jsonpath "$.yes" isBoolean
    jsonpath "$.list" contains null
    jsonpath "$.list" includes "b"
    jsonpath "$.list" isList
    jsonpath "$.empty" isEmpty
    jsonpath "$.obj" isObject
    jsonpath "$.obj" isCollection
    jsonpath "$.at" isIsoDate
    jsonpath "$.id" isUuid
    jsonpath "$.nope" default "::1" isIpv6
    jsonpath "$.obj" matchesJson {"a": 1.0}
    jsonpath "$.obj" equalsJson {"a": 1, "b": {{seven toString replace "7" "2"}}}
    jsonpath "$.users" matchesSchema {"items": {"required": ["age"]}}
    jsonpath "$.list" nth -2 == "b"
    jsonpath "$.obj.*" last == 2
    jsonpath "$.users[?@.age > 10].name" == "Ada"
    jsonpath "$.users[?match(@.name, '[A-B].+')]" count == 2
    jsonpath "$..name" last == "Bo"
    jsonpath "$.list[::-1]" first == null
    jsonpath "$[?@ == 9007199254740992]" not exists
    jsonpath "$.a-b" equals 1
    jsonpath "$.list.[0]" greaterThan 2
    jsonpath "$.list" countEquals 3
    jsonpath "$.obj.*~" contains "a"
    jsonpath "$.obj.a^" isObject
    jsonpath "$.s" split " " nth 1 == "wörld"
    jsonpath "$.s" replace "l" "$0" == "hé$0$0o wör$0d"
    jsonpath "$.s" replaceRegex "(?P<v>[éö])" "[$v]" == "h[é]llo w[ö]rld"
    jsonpath "$.s" replace /l+/ "" == "héo wörd"
    jsonpath "$.s" regex "(?i)W(.)" == "ö"
    jsonpath "$.s" urlEncode == "h%C3%A9llo%20w%C3%B6rld"
    jsonpath "$.link" urlDecode endsWith "a+b!&q=2"
    jsonpath "$.link" urlQueryParam "q" == "a b!"
    jsonpath "$.html" htmlUnescape htmlEscape == "&lt;p&gt;a&lt;br&gt;b &amp; c"
    jsonpath "$.html" xpath "string(/html/body/p)" == "ab & c"
    jsonpath "$.inner" jsonpath "$.k[0]" == 7
    jsonpath "$.inner" jsonpointer "/k" count == 1
    jsonpath "$.s" utf8Encode base64Encode base64Decode utf8Decode == "héllo wörld"
    jsonpath "$.cost" toInt == 1
    jsonpath "$.cost" toString == "1.5"
    jsonpath "$.n" toFloat toString == "2.0"
    jsonpath "$.at" toDate "%+" isDate
    jsonpath "$.at" toDate "%Y-%m-%dT%H:%M:%S%.f%:z" format "%a %-d %b %y %I:%M %p %.3f %j %V" == "Thu 29 Feb 24 09:30 PM .250 060 09"
    jsonpath "$.at" toDate "%+" dateAdd "1y" dateFormat "%F" == "2025-02-28"
    jsonpath "$.at" toDate "%+" daysBeforeNow > 300`,
  latin: `
    body == "€é"
    bytes toHex == "80e9"
    bytes charsetDecode "latin1" == "€é"
    bytes base64UrlSafeEncode base64UrlSafeDecode == hex,80e9;
    md5 count == 16
    md5 == hex,9ddfa4260a1bdeb1f9b7f8ade790f4f2;
    sha256 == hex,e3ded7e2601bce2075f1bc3e0a8dbb5cd7a8ffebf2fbd68a585c77db3251f0e8;
    sha256 count == 32`,
  xml: `
    xpath "string(//_:b[@p:id=1])" == "x"
    xpath "_:a/_:b" count == 2
    xpath "count(//_:b)" toString == "2.0"
    xpath "//c" not exists`,
  broken: 'xpath "string(/a/b)" == "1 & 2"',
  html: `
    xpath "//table/tr/td" count == 2
    xpath "string(/html/head/title)" == "T"
    xpath "string(//script)" == "a<b"`,
  request: `
    method == "PUT"
    path == "/a%20b"
    baseUrl == "http://x.test"
    query "q" contains "2"
    cookie "b" == "2"
    form "f" == "x y"`,
}

async function check(name, line) {
  const source = new Source('t', line)
  const assertion = await withXPath(() => {
    const reader = name === 'request' ? Reader.ofMock(line, source.span(0, line.length)) : Reader.ofHurl(source)
    const parsed = parseAssertion(reader)
    expect(reader.done).toBe(true)
    return parsed
  })
  const scope = { message: MESSAGES[name], variables: new Map([['seven', inferValue('007')]]) }
  const negated = { ...assertion, predicate: { ...assertion.predicate, not: !assertion.predicate.not } }
  return { assertion, failure: checkAssertion(assertion, scope), ofNegation: checkAssertion(negated, scope) }
}

const lines = Object.entries(HOLD).flatMap(([name, text]) =>
  text
    .trim()
    .split(/\n\s*/)
    .map((line) => [line, name]),
)

test.each(lines)('%s holds, and its negation does not', async (line, name) => {
  expect(await check(name, line)).toMatchObject({ failure: undefined, ofNegation: { code: 'assert-failed' } })
})

// The filters for ciphers need a project, and are tested in test/flows/ciphers.test.ts.
test('those lines use every query, filter and predicate', async () => {
  const assertions = await Promise.all(lines.map(async ([line, name]) => (await check(name, line)).assertion))
  expect(new Set(assertions.map(({ query }) => query.name))).toEqual(new Set(Object.keys(QUERIES)))
  expect(new Set(assertions.flatMap(({ filters }) => filters.map(({ name }) => name)))).toEqual(
    new Set(Object.keys(FILTERS).filter((name) => !Object.hasOwn(cipherFilters, name) && name !== 'fromHex')),
  )
  expect(new Set(assertions.map(({ predicate }) => predicate.name))).toEqual(new Set(Object.keys(PREDICATES)))
})

test.each([
  ['jsonpath "$.n" > "1"', 'assert-failed'],
  ['jsonpath "$.n" startsWith "2"', 'assert-failed'],
  ['jsonpath "$.s" count == 11', 'filter-input'],
  ['jsonpath "$.nope" count == 0', 'filter-input'],
  ['jsonpath "$.list" nth 3 exists', 'filter-input'],
  ['jsonpath "$.s" toInt exists', 'filter-input'],
  ['jsonpath "$.s" base64Decode exists', 'filter-input'],
  ['jsonpath "$.nope" default "2023-02-31" toDate "%F" exists', 'filter-input'],
  ['jsonpath "$.at" toDate "%Q" exists', 'invalid-date-format'],
  ['jsonpath "$.n" == {{unset}}', 'undefined-variable'],
  ['jsonpath "$[?@.a == $..b]" exists', 'invalid-jsonpath'],
  ['jsonpath "$.users[?(@.constructor.name)]^" exists', 'invalid-jsonpath'],
  ['jsonpath "$.html" xpath "//[" exists', 'invalid-xpath'],
])('%s fails with and without "not"', async (line, code) => {
  expect(await check('json', line)).toMatchObject({ failure: { code }, ofNegation: { code } })
})

test('structural predicates list every difference by path', async () => {
  expect(
    (await check('json', 'jsonpath "$.users" equalsJson [{"name": "Ada"}, {"name": "Cy", "age": 7}]')).failure.details,
  ).toEqual(['$[0].age: expected nothing, got 36', '$[1].name: expected "Cy", got "Bo"'])
  const draft4 =
    '{"$schema": "http://json-schema.org/draft-04/schema#", "items": [{"$ref": "#/definitions/a"}, {"$ref": "#/definitions/a"}], "definitions": {"a": {"required": ["id"], "properties": {"age": {"minimum": 7, "exclusiveMinimum": true}}}}}'
  expect((await check('json', `jsonpath "$.users" matchesSchema ${draft4}`)).failure.details).toEqual([
    '$[0].id is required but missing: expected a value, got nothing',
    '$[1].id is required but missing: expected a value, got nothing',
    '$[1].age is out of range: expected a number > 7, got number 7',
  ])
})

test('a regex that would backtrack for ever gives its answer', async () => {
  MESSAGES.long = response('text/plain', `${'a'.repeat(100_000)}!`)
  expect((await check('long', 'body not matches /^(a+)+$/')).failure).toBeUndefined()
})
