import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parseArguments } from '../../src/cli/command.ts'
import { command as run } from '../../src/cli/commands/run/command.ts'
import { decodeSource } from '../../src/core/fs/files.ts'
import { parseJson } from '../../src/core/json/parse.ts'
import { parseExpires, parseSetCookie } from '../../src/core/message/cookies.ts'
import { Message } from '../../src/core/message/message.ts'
import { parseCsv } from '../../src/core/source/csv.ts'
import { Field } from '../../src/core/source/field.ts'
import { Source } from '../../src/core/source/source.ts'
import { checkAssertion } from '../../src/expr/assert.ts'
import { formatDate } from '../../src/expr/date/format.ts'
import { parseDate } from '../../src/expr/date/parse.ts'
import { queryJson } from '../../src/expr/jsonpath/query.ts'
import { parseAssertion } from '../../src/expr/parse/expression.ts'
import { Reader } from '../../src/expr/parse/reader.ts'
import { checkRule } from '../../src/expr/rules/check.ts'
import { parseRule } from '../../src/expr/rules/parse.ts'
import { requestEngine, withXPath } from '../../src/expr/xpath/engine.ts'
import { queryMarkup } from '../../src/expr/xpath/query.ts'
import { parseXml } from '../../src/formats/xml/parse.ts'
import { parseHurl } from '../../src/hurl/parse.ts'
import { printHurl } from '../../src/hurl/print.ts'
import { readLogLine } from '../../src/import/log/entries.ts'
import { redactorFor } from '../../src/secrets/credentials.ts'
import { digestAuthorization, netrcCredentials } from '../../src/wire/http/auth/auth.ts'
import { parseNetscapeCookie } from '../../src/wire/http/cookie-jar.ts'
import { parseHttpUrl } from '../../src/wire/http/url.ts'
import { BodyCollector } from '../../src/wire/http/versions/body-stream.ts'
import { ResponseParser } from '../../src/wire/http/versions/response-parser.ts'
import { parseProto } from '../../src/wire/protobuf/parse.ts'
import { readingStatement } from '../../src/wire/sql/statement.ts'
import { filesIn, ROOT, read } from '../support/cli.ts'
import { fuzz } from './mutate.ts'
import { blocksOf, PROTO } from './samples.ts'

await withXPath(requestEngine)

const BODY =
  '{"a":[1,2.50,{"b":"x\\u00e9\\n","c":null}],"t":"2024-02-29T10:00:00Z","n":-1e3,"ok":true,"u":"http://a/?k=v"}'
const message = new Message({ status: 200, headers: [['Set-Cookie', 'a=1; Max-Age=5']], body: Buffer.from(BODY) })
const scope = { message, variables: new Map([['x', 'y']]) }
const hurl = (text) => Reader.ofHurl(new Source('a.hurl', text))
const asBody = (type) => (text) =>
  redactorFor([new Message({ headers: [['Content-Type', type]], body: Buffer.from(text) })])(text)

const PARSERS = {
  JSON: [[BODY], parseJson],
  'JSON with comments': [[`// a\n[${BODY}, /* b */ 1,]`], (text) => Field.parse(new Source('a.json', text))],
  YAML: [
    [...blocksOf('yaml'), 'a: &x { b: [1] }\nc:\n  <<: *x\nd: |\n  e\n'],
    (text) => Field.parse(new Source('a.yaml', text)),
  ],
  CSV: [['Title\n\na;b\n"x ""y""";007\r\n1,5;2\n', 'sep=,\na,b\n1,2'], (text) => parseCsv(new Source('a.csv', text))],
  encodings: [
    ['\xff\xfea\0:\0', 'caf\xe9: \x80', '\xef\xbb\xbfa'],
    (text) => decodeSource('a', Buffer.from(text, 'latin1')),
  ],
  Hurl: [
    [
      ...blocksOf('hurl'),
      ...Object.values(filesIn(join(ROOT, 'contracts/payments/cases'))),
      'POST http://a/{{b}}\nA: b\n[Query]\nc: d\n[Multipart]\nf: file,a.txt; text/plain\n[Options]\ndelay: 2s\nvariable: a=1\nHTTP/2 *\n[Captures]\nid: regex /(\\d+)/ redact\nhex,00ff;\n\nPUT http://a\n```graphql\n{ a }\nvariables {"b": {{c}}}\n```\nHTTP 200\n<a b="c"><d/></a>\n',
    ],
    (text) => printHurl(parseHurl(new Source('a.hurl', text)).entries),
  ],
  asserts: [
    [
      'jsonpath "$.a[2].b" replaceRegex /x(.)/ "$1" split "e" nth -1 startsWith "{{x urlEncode}}"',
      'jsonpath "$.t" toDate "%+" dateAdd "2h" dateFormat "%Y-%j" != "a"',
      'jsonpath "$.u" urlQueryParam "k" utf8Encode base64Encode base64Decode toHex toInt > 1.5',
      'cookie "a[Max-Age]" toString toFloat not isEmpty',
      'jsonpointer "/a" matchesJson [1, {"b": "{{x}}"}]',
      'body matchesSchema {"type": "string", "pattern": "^a+", "oneOf": [{"minLength": 1}]}',
      'bytes decode "latin1" htmlUnescape jsonpath "$.a" count == 3',
    ],
    (text) => checkAssertion(parseAssertion(hurl(text)), scope),
  ],
  rules: [
    ['$.a[0] < $.a[1]', '$.a.length > [0]', '$.a[?(@.b=="x")] == ["1", 2]'],
    (text) => [parseRule(hurl(text))].map((rule) => rule && checkRule(rule, scope)),
  ],
  JSONPath: [
    [
      '$..a[?@.b == "x" && !(length(@.c) > 1 || match(@.b, "a.*"))][1:-1:2]',
      "$['a','t'][*].b^",
      '$.a[?(@.b == 1)].c',
      '$[?count($..*) >= 1e2]',
    ],
    (text) => queryJson(text, message.json()),
  ],
  dates: [
    [
      '%Y-%m-%dT%H:%M:%S%.f%:z|2024-02-29T10:00:00.5+01:00',
      '%a, %e %b %y %I:%M %p %z|Thu, 29 Feb 24 10:00 PM +0100',
      '%s|1700000000',
    ],
    (text) => {
      const [format, written = ''] = text.split('|')
      const instant = parseDate(written, format)
      return instant && formatDate(instant, format)
    },
  ],
  'XML and HTML': [
    ['<!DOCTYPE a><a xmlns="u" xmlns:b="v"><b:c d="&amp;">e<![CDATA[f]]><!-- g --></b:c><p>h<br></a>'],
    (text) => [true, false].map((isHtml) => queryMarkup('count(//*)', text, isHtml)),
  ],
  'well-formed XML': [
    [
      '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY h "&#105;">]><a xmlns:b="v"><b:c d="&h;">e<![CDATA[f]]><!-- g --></b:c></a>',
    ],
    (text) => parseXml(text),
  ],
  '.proto': [[PROTO, read(ROOT, 'mocks/rates.proto')], (text) => parseProto(new Source('a.proto', text))],
  SQL: [
    [
      "with a as (select 'b''c' /* d */, \"e\" from f where g = ?) select * from a -- h\n;",
      "select ?, $$a$$, e'b', `c`",
    ],
    (text) => ['postgres', 'mysql'].map((dialect) => readingStatement(text, dialect, 1)),
  ],
  'HTTP answers': [
    [
      'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nA: b\r\n c\r\nTransfer-Encoding: chunked\r\n\r\n2;x\r\nab\r\n0\r\nT: 1\r\n\r\n',
      'HTTP/1.0 404\nContent-Length: 2\n\nab',
    ],
    (text) => {
      const [parser, bytes] = [new ResponseParser('GET', new BodyCollector(undefined, {})), Buffer.from(text)]
      for (let at = 0; at < bytes.length; at += 37) parser.feed(bytes.subarray(at, at + 37))
      parser.end()
    },
  ],
  multipart: [
    [
      '--b\r\nContent-Disposition: form-data; name="password"\r\nContent-Type: text/plain; charset=utf-8\r\n\r\nsesame\r\n--b--\r\n',
    ],
    asBody('multipart/form-data; boundary=b'),
  ],
  forms: [['a=1&token=%E2%82%AC+bcd&c'], asBody('application/x-www-form-urlencoded')],
  cookies: [
    ['a=b; Expires=Wed, 21 Oct 2015 07:28:00 GMT; Domain=.c; Secure', '#HttpOnly_.a\tTRUE\t/\tFALSE\t0\tb\tc'],
    (text) => [parseSetCookie(text), parseExpires(text), parseNetscapeCookie(text)],
  ],
  authentication: [
    [
      'Digest realm="a", nonce="b", qop="auth, auth-int", algorithm=SHA-256-sess',
      'machine a login b password "c d"\ndefault login e',
    ],
    (text) => [
      digestAuthorization('a:b', message, new Message({ headers: [['WWW-Authenticate', text]] })),
      netrcCredentials(text, 'a'),
    ],
  ],
  URLs: [['https://a:b%40@[::1]:8/c/../d?e=é#f'], (text) => parseHttpUrl(text)],
  logs: [
    [
      '1.2.3.4 - - [10/Oct/2024:13:55:36 -0700] "GET /a?b=\\x22 HTTP/1.1" 200 12',
      {
        time: '2024-01-01T00:00:00Z',
        request: { method: 'POST', url: '/a', headers: { a: 'b' }, body: { c: 1 } },
        response: { status: 200 },
      },
    ],
    (text) => readLogLine(text, 0),
  ],
  arguments: [
    ['--test -vL --variable a=b --max-time=3 -H a:b -- c.hurl'],
    (text) => parseArguments(text.split(' '), run),
  ],
}

test.each(Object.keys(PARSERS))('damaged %s ends in a result or a diagnostic', { timeout: 3_600_000 }, async (name) => {
  expect(await fuzz(name, ...PARSERS[name])).toEqual([])
})
