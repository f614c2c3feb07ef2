import { describe, expect, test } from 'vitest'
import { scalarText } from '../../core/json/json.ts'
import { Message } from '../../core/message/message.ts'
import { encodeText, escapeMarkup } from '../../core/text/text.ts'
import { valuesIn } from '../../formats/values.ts'
import { Redactor } from './redactor.ts'
import { suspectsIn } from './suspects.ts'

const quote = JSON.stringify
const escaped = encodeURIComponent
const base64 = (text) => Buffer.from(text).toString('base64')

const body = (type, content, init) =>
  new Message({ target: '/', headers: type ? [['Content-Type', type]] : [], body: Buffer.from(content), ...init })
const json = (value) => body('application/json', quote(value))
const grpc = (value) => body('', quote(value), { protocol: 'grpc' })
const xml = (content) => body('text/xml', content)
const html = (content) => body('text/html', content)
const text = (content) => body('text/plain', content)
const form = (content) => body('application/x-www-form-urlencoded', content)
const events = (data) => body('text/event-stream', `event: e\ndata: ${data}\n\n`)
const url = (target) => new Message({ target })
const header = (name, value) => new Message({ target: '/', headers: [[name, value]] })
const part = (name, content, type = '') =>
  body(
    'multipart/form-data; boundary=B',
    Buffer.concat(
      [`--B\r\nContent-Disposition: form-data; name="${name}"\r\n${type}\r\n`, content, '\r\n--B--\r\n'].map((piece) =>
        Buffer.from(piece),
      ),
    ),
  )

/** Redacts messages that came one after another, each as the answer to an empty request. */
function record(messages, rules = {}) {
  const redactor = new Redactor({ redact: [], keep: [], ...rules })
  const exchanges = messages.map((response) => ({
    request: new Message({ method: 'GET', target: '/r' }),
    response,
    time: 0,
  }))
  for (const exchange of exchanges) redactor.learn(exchange)
  const traffic = exchanges.map((exchange) => redactor.apply(exchange))
  return { redacted: traffic.map(({ response }) => response), warnings: () => suspectsIn(traffic, redactor) }
}

const redacted = (message, rules) => record([message], rules).redacted[0]
const written = ({ target, headers, body }) => `${target}\n${headers.join('\n')}\n${body.toString('latin1')}`
const readable = (message) =>
  [written(message), ...valuesIn(message, { thorough: true }).map(([value]) => scalarText(value))].join('\n')

/** Each puts a value under a name. The same table serves the built-in names and the user's rules. */
const PLACEMENTS = {
  'a header': (n, v) => header(n, v),
  'an argument that begins with its name': (n, v) => json({ params: [`${n}:${v}`, 1] }),
  'a query': (n, v) => url(`/a?x=1&${n}=${v}`),
  'a matrix parameter': (n, v) => url(`/a;${n}=${v}/b`),
  'a cookie': (n, v) => header('Cookie', `theme=dark; ${n}=${v}`),
  'a cookie that is set': (n, v) => header('Set-Cookie', `${n}=${v}; Path=/`),
  "a cookie's attribute": (n, v) => header('Set-Cookie', `theme=dark; Path=/; ${n}=${v}`),
  "a link in a cookie's path": (n, v) => header('Set-Cookie', `theme=dark; Path=/a?${n}=${v}`),
  'a form in a cookie': (n, v) => header('Cookie', `p=${n}=${v}`),
  'a redirect': (n, v) => header('Location', `https://a.test/b?${n}=${v}&x=1`),
  "a redirect's fragment": (n, v) => header('Location', `https://a.test/b#${n}=${v}&x=1`),
  'a Link header': (n, v) => header('Link', `<https://a.test/b?${n}=${v}>; rel="next"`),
  'a Refresh header': (n, v) => header('Refresh', `0; url=/b?${n}=${v}`),
  'JSON in a header': (n, v) => header('X-Context', quote({ [n]: v })),
  'quoted pairs in a header': (n, v) => header('X-Context', `user="ada", ${n}="${v}"`),
  'a trailer': (n, v) => new Message({ trailers: [[n, v]], reason: `refused ${n}=${v}` }),
  'a URL in a URL': (n, v) => url(`/a?next=${escaped(`https://a.test/b?${n}=${v}`)}`),
  'a URL in a URL in a URL': (n, v) => url(`/a?next=${escaped(`/b?next=${escaped(`/c?${n}=${v}`)}`)}`),
  'a URL in a URL in JSON': (n, v) => json({ link: `https://a.test/?next=${escaped(`/c?${n}=${v}`)}` }),
  'a URL in a path': (n, v) => url(`/fetch/${escaped(`https://a.test/b?${n}=${v}`)}`),
  'JSON in a query': (n, v) => url(`/a?q=${escaped(quote({ [n]: v }))}`),
  'JSON in a link': (n, v) => json({ link: `https://a.test/?q=${escaped(quote({ [n]: v }))}` }),
  'a form': (n, v) => form(`a=1&${n}=${v}`),
  'a form with brackets': (n, v) => form(`${escaped(`user[${n}]`)}=${v}`),
  'a form with dots': (n, v) => form(`user.${n}=${v}`),
  'a pair in a form': (n, v) => form(`Attribute.1.Name=${n}&Attribute.1.Value=${v}`),
  'a pair in a form with brackets': (n, v) => form(`f[0][value]=${v}&f[0][name]=${n}`),
  'JSON in a form': (n, v) => form(`content=${escaped(quote({ a: { [n]: v } }))}`),
  'XML in a form': (n, v) => form(`content=${escaped(`<r><${n}>${v}</${n}></r>`)}`),
  'a form in a form': (n, v) => form(`content=${escaped(`a=1&${n}=${v}`)}`),
  'a form with no type': (n, v) => body('', `a=1&${n}=${v}`),
  'a multipart field': (n, v) => part(n, v),
  'JSON in a multipart field': (n, v) => part('meta', quote({ [n]: v })),
  'XML in a multipart field': (n, v) => part('meta', `<r ${n}="${v}"/>`, 'Content-Type: text/xml\r\n'),
  'lines in a multipart field': (n, v) => part('env', `a=1\n${n}=${v}\n`),
  JSON: (n, v) => json({ a: [{ [n]: v }] }),
  'a list in JSON': (n, v) => json({ [n]: [v] }),
  'JSON under another type': (n, v) => text(quote({ [n]: v })),
  'broken JSON': (n, v) => body('application/json', `{"${n}": "${v}", `),
  JSONP: (n, v) => body('text/javascript', `done(${quote({ [n]: v })})`),
  'JSON in a string': (n, v) => json({ content: quote({ [n]: v }) }),
  'JSON in a string in a string': (n, v) => json({ a: quote({ b: quote({ [n]: v }) }) }),
  'JSON in a sentence': (n, v) => json({ error: `cannot take ${quote({ [n]: v })}` }),
  'JSON quoted in a log': (n, v) => text(`got ${quote(quote({ [n]: v }))}`),
  'XML in a string': (n, v) => json({ content: `<r ${n}="${v}"/>` }),
  'a form in a string': (n, v) => json({ content: `a=1&${n}=${v}` }),
  'a name and a value': (n, v) => json([{ name: n, value: v }]),
  'a value and then a name': (n, v) => json([{ Value: v, Name: n }]),
  'a key and a value': (n, v) => json({ key: n, value: v }),
  'a key and values': (n, v) => json({ key: n, values: [v] }),
  'a ParameterKey and a ParameterValue': (n, v) => json({ ParameterKey: n, ParameterValue: v }),
  'a key and a typed value': (n, v) => json({ key: n, value: { stringValue: v } }),
  'a list of two-item lists': (n, v) => json({ headers: [[n, v]] }),
  'a pair in a string': (n, v) => json({ content: quote({ name: n, value: v }) }),
  'a wrapper S': (n, v) => json({ Item: { [n]: { S: v } } }),
  'a wrapper SS': (n, v) => json({ [n]: { SS: [v] } }),
  'wrappers L and S': (n, v) => json({ [n]: { L: [{ S: v }] } }),
  "an expression's value": (n, v) => json({ ExpressionAttributeValues: { [`:${n}`]: { S: v } } }),
  'a wrapper stringValue': (n, v) => json({ fields: { [n]: { stringValue: v } } }),
  'a wrapper with its type': (n, v) => json({ [n]: { DataType: 'String', StringValue: v } }),
  'a wrapper value': (n, v) => json({ [n]: { type: 'text', value: v } }),
  'a union of Avro': (n, v) => json({ [n]: { string: v } }),
  'XML made into JSON': (n, v) => json({ [n]: { '#text': v } }),
  'JSON in base64': (n, v) => json({ data: base64(quote({ [n]: v })) }),
  "GraphQL's argument": (n, v) => json({ query: `mutation { go(user: "ada", ${n}: "${v}") { id } }` }),
  "GraphQL's variables in a string": (n, v) => json({ query: '{ a }', variables: quote({ [n]: v }) }),
  'an element': (n, v) => xml(`<r><${n}>${v}</${n}></r>`),
  'an element with a prefix': (n, v) => xml(`<s:r xmlns:s="urn:s"><s:${n} Type="text">\n  ${v}\n</s:${n}></s:r>`),
  CDATA: (n, v) => xml(`<r><${n}><![CDATA[${v}]]></${n}></r>`),
  'an attribute': (n, v) => xml(`<r a="1" ${n}='${v}'/>`),
  "an element's value attribute": (n, v) => xml(`<r><${n} value="${v}"/></r>`),
  'a value inside an element': (n, v) => xml(`<r><${n}><Value>${v}</Value></${n}></r>`),
  'escaped XML': (n, v) => xml(`<r>${escapeMarkup(`<a><${n}>${v}</${n}></a>`)}</r>`),
  'an attribute in escaped XML': (n, v) => xml(`<r>${escapeMarkup(`<a ${n}="${v}"/>`)}</r>`),
  'XML in CDATA': (n, v) => xml(`<r><![CDATA[<a><${n}>${v}</${n}></a>]]></r>`),
  'JSON in an element': (n, v) => xml(`<r>${escapeMarkup(quote({ [n]: v }))}</r>`),
  'JSON in an attribute': (n, v) => xml(`<r a="${escapeMarkup(quote({ [n]: v }))}"/>`),
  'a link in an element': (n, v) => xml(`<r>https://a.test/?a=1&amp;${n}=${v}</r>`),
  'a comment of XML': (n, v) => xml(`<r><!-- ${n}=${v} --></r>`),
  'attributes key and value': (n, v) => xml(`<r><add value="${v}" key="${n}"/></r>`),
  'an element that an attribute names': (n, v) => xml(`<r><param name="${n}">${v}</param></r>`),
  'elements Name and Value': (n, v) => xml(`<r><Tag><Value>${v}</Value><Name>${n}</Name></Tag></r>`),
  'a member of XML-RPC': (n, v) => xml(`<member><name>${n}</name><value><string>${v}</string></value></member>`),
  'a property list': (n, v) => xml(`<dict><key>a</key><string>b</string><key>${n}</key><string>${v}</string></dict>`),
  'a hidden field': (n, v) => html(`<form><input type="hidden" name="${n}" value="${v}"></form>`),
  'a hidden field with its value first': (n, v) => html(`<input value="${v}" type="hidden" name="${n}">`),
  'a meta tag': (n, v) => html(`<meta name="${n}" content="${v}">`),
  'a link in HTML': (n, v) => html(`<a href="/b?a=1&amp;${n}=${v}">go</a>`),
  'a script': (n, v) => html(`<script>start({ ${n}: '${v}' })</script>`),
  'an event': (n, v) => events(quote({ [n]: v })),
  'a pair in an event': (n, v) => events(quote({ name: n, value: v })),
  'a form in an event': (n, v) => events(`a=1&${n}=${v}`),
  'a line of NDJSON': (n, v) => body('application/x-ndjson', `{"a":1}\n${quote({ [n]: v })}\n`),
  'a line of properties': (n, v) => text(`a=1\ndb.${n}=${v}\nb=2\n`),
  'a line of INI': (n, v) => text(`[db]\r\n${n} = ${v}\r\n`),
  'a line of a shell': (n, v) => text(`export A=1\nexport ${n}='${v}'\n`),
  'lines in a string': (n, v) => json({ config: `a=1\n${n}=${v}\n` }),
  'a list of settings': (n, v) => json({ Env: ['A=1', `${n}=${v}`] }),
  'a line of YAML': (n, v) => text(`db:\n  ${n}: ${v}\n`),
  'a line of a log': (n, v) => text(`level=info user=ada ${n}=${v} took=3ms`),
  'a command line': (n, v) => json({ command: `run --${n}=${v} --quiet` }),
  'an object that prints itself': (n, v) => json({ error: `no User(name=ada, ${n}=${v})` }),
  'a connection string': (n, v) => json({ source: `Server=db;${n}=${v};Timeout=3` }),
  'a field of gRPC': (n, v) => grpc({ [n]: v }),
  'JSON in a bytes field': (n, v) => grpc({ key: base64('/users/1'), value: base64(quote({ [n]: v })) }),
  'bytes under a key in bytes': (n, v) => grpc({ key: base64(`/db/${n}`), value: base64(v) }),
  'JSON in GBK that names no charset': (n, v) =>
    body('application/json', encodeText(quote({ a: '东方', [n]: v }), 'gbk')),
  'JSON in Shift-JIS that names no charset': (n, v) => body('', encodeText(quote({ a: '表', [n]: v }), 'shift_jis')),
  'Latin-1 that claims to be UTF-8': (n, v) =>
    body('text/xml; charset=utf-8', encodeText(`<é ${n}="${v}"/>`, 'latin1')),
  'a charset that is unknown': (n, v) => body('application/json; charset=none', quote({ [n]: v })),
}

describe.each([
  ['a built-in name', 'password', 'Vb7q8Lm2Xc4Rt5Ny', {}],
  // A weak one is not looked for in other values, so only the walk can come to it.
  ['a weak password', 'password', 'admin123', {}],
  ["a user's rule", 'cardNo', 'ab12', { redact: ['card_no'] }],
])('%s', (_, name, secret, rules) => {
  test.each(Object.entries(PLACEMENTS))('is replaced in %s', (_, place) => {
    const message = place(name, secret)
    expect(readable(message)).toContain(secret)
    const result = redacted(message, rules)
    expect(readable(result)).not.toContain(secret)
    expect(readable(result)).toContain('redacted-')
    expect(written(redacted(result, rules)), 'when redacted again').toBe(written(result))
  })
})

test.each(Object.entries(PLACEMENTS))('a harmless name, or one that is kept, leaves %s as it was', (_, place) => {
  const harmless = place('hue', 'r2')
  expect(written(redacted(harmless))).toBe(written(harmless))
  const kept = place('password', 'r2')
  expect(written(redacted(kept, { keep: ['password'] }))).toBe(written(kept))
})

const RANDOM = 'Vb7q8Lm2Xc4Rt5Ny'

test.each(
  `passWord PASSWORD passwd paypwd loginPwd userPass db_pass pw passwordConfirm password2 passwordMd5 secretkey privatekey
  accesskey appkey appsecret aesKey signKey merchantKey mch_key APIKEY x-goog-api-key accesstoken SecretString sessionid
  AccessKeyId smsCode verifycode sign device_code mnemonic 密码 支付密码 密碼 口令 私钥 访问令牌 验证码 パスワード`.split(
    /\s+/,
  ),
)('%s names a secret', (name) => {
  expect(redacted(json({ [name]: RANDOM })).text()).toMatch(/"redacted-[a-z\d_]+"/)
})

test.each(
  Object.entries({
    'a password in a URL': json({ source: 'postgres://ada:hush@db/x' }),
    'one with no user': json({ source: 'redis://:hush@db' }),
    'one with signs': json({ source: 'amqp://ada:hush%2Fp@ss@db/x' }),
    'one in a URL in a URL': url(`/a?db=${escaped('mysql://ada:hush@db/x')}`),
    'a key in the place of a user': json({ clone: `https://hush${RANDOM}@git.test/a.git` }),
    'a line with blanks and signs': text('a=1\npassword=my #1 hush\nb=2\n'),
    'a quoted header': text('> GET /\n> Authorization: Bearer hush\n'),
    'a Chinese sentence': json({ note: '您的密码：hush42，请保管' }),
    'a Chinese name in GBK escapes': form('%C3%DC%C2%EB=hush'),
    'a Chinese name in GBK': body('application/json', encodeText('{"密码":"hush"}', 'gbk')),
    'a generated key': url(`/a?key=hush${RANDOM}`),
    'a generated code': header('Location', `/back?code=hush${RANDOM}`),
    'a short code in a redirect': header('Location', '/back?code=hush42&state=s'),
    'a code that is traded for a token': json({ grant_type: 'authorization_code', code: 'hush' }),
    'a private JWK': json({ keys: [{ kty: 'EC', x: 'a', y: 'b', d: 'hush' }] }),
    'a cookie of letters alone': header('Cookie', '_flow=hushXqLmZpRtNyKdWs'),
  }),
)('%s is hidden', (_, message) => {
  expect(readable(redacted(message))).not.toContain('hush')
})

test.each(
  Object.entries({
    'a file name': url('/o?key=photos/2024/cat.png'),
    'a file with a generated name': url('/o?key=3f9a8b7c6d5e4f3a2b1c.jpg'),
    'an S3 key': url('/o?key=uploads/2024/3f9a8b7c6d5e4f3a2b1c'),
    'a database key': url('/o?key=user:1001:profile:settings'),
    'a key with a number': url('/o?key=order-2024-000123456'),
    'a key in camel case': url('/o?key=maximumUploadSizeInBytes'),
    'a UUID as a key': url('/o?key=3f9a8b7c-6d5e-4f3a-8b1c-0a1b2c3d4e5f'),
    "a view's key": url(`/o?key=${escaped(quote(RANDOM))}`),
    'a key in a link': json({ next: '/o?key=reports/2024/january.csv' }),
    'an etcd key': grpc({ key: base64('/services/api/1'), value: base64('10.0.0.1:80') }),
    "an object's Key": xml('<Contents><Key>secrets/token</Key><Size>12</Size><ETag>"9a8b7c6d"</ETag></Contents>'),
    'a country': url('/rates?code=US&state=CA'),
    'a voucher': url('/vouchers?code=SUMMER-SALE-2024-EUROPE&state=active'),
    'the name of a cached row': json({ params: ['session:40213'] }),
    'an error code': json({ code: 'RESOURCE_NOT_FOUND_404' }),
    'a ticker': url('/price?token=USDC&quoteToken=ETH'),
    "a coin's address": json({ token: `0x${'a1'.repeat(20)}` }),
    "a tokenizer's word": json({ tokens: [{ token: 'quick', type: 'word' }] }),
    'paging tokens': json({ nextPageToken: RANDOM, NextToken: RANDOM, resume_token: RANDOM, pagetoken: RANDOM }),
    'a continuation': url(`/b?continuation-token=${RANDOM}&StartingToken=${RANDOM}`),
    'a repeat': json({ ClientRequestToken: RANDOM, idempotencyKey: RANDOM }),
    'a public JWK': json({ keys: [{ kty: 'RSA', kid: RANDOM, n: RANDOM, e: 'AQAB', use: 'sig' }] }),
    'other keys': json({ publicKey: RANDOM, sortKey: RANDOM, cacheKey: RANDOM, designKey: RANDOM, monkey: RANDOM }),
    'words about secrets': json({ token_type: 'bearer', max_tokens: 5, has_password: 'yes', tokenEndpoint: '/token' }),
    'other passes': json({ boardingPass: 'BP1234567', bypass: 'cache', compass: 'north', 个性签名: '你好' }),
    settings: json({ auth: 'none', credentials: 'include', PWD: '/home/ada' }),
    'a mask': json({ password: '********' }),
    complaints: json({ errors: { password: ['is too short'] }, message: 'password: required' }),
    'a schema': json({ password: { type: 'string', minLength: 8 }, required: ['password', 'email'] }),
    "a field's description": json({ name: 'password', type: 'text', label: 'Password' }),
    "a table's key": json({ KeySchema: [{ AttributeName: 'token', KeyType: 'HASH' }] }),
    'an alias': json({ ExpressionAttributeNames: { '#password': 'password' } }),
    'the variables of a query': json({ query: 'mutation ($password: String!) {\n go(\n  password: $password1\n ) }' }),
    'a port and an address': json({ note: 'see http://db:5432/a?by=ada@a.test' }),
    'the pair after a secret one': xml('<dict><key>password</key><true/><key>city</key><string>Oslo</string></dict>'),
    'a challenge': header('WWW-Authenticate', 'Bearer realm="shop", error="invalid_token"'),
    'plain cookies': header('Set-Cookie', 'author=ada; Path=/shop; Expires=Wed, 21 Oct 2026 07:28:00 GMT'),
  }),
)('%s is no secret', (_, message) => {
  expect(written(redacted(message))).toBe(written(message))
})

test.each([
  ['123456', { id: '20241234567', total: 123456, zip: '123456' }],
  ['postgres', { user: 'postgres', engine: 'postgres 16' }],
  ['admin123', { mail: 'admin123@a.test' }],
  ['Sunshine', { forecast: 'Sunshine all day' }],
  ['open-sesame', { product: 'open-sesame-oil' }],
  ['tango42', { room: 'tango421' }],
])('the password %s leaves other values whole', (password, others) => {
  const [login, answer] = record([json({ password }), json(others)]).redacted
  expect(login.text()).toBe(quote({ password: 'redacted-password' }))
  expect(answer.text()).toBe(quote(others))
})

test('a token that is a plain word is replaced where it is a whole value, unless it only tells a state', () => {
  const answer = (token) => redacted(json({ token, echo: token, note: `an ${token} one` })).text()
  expect(answer('aardvark')).toBe(quote({ token: 'redacted-token', echo: 'redacted-token', note: 'an aardvark one' }))
  expect(answer('unverified')).toBe(quote({ token: 'redacted-token', echo: 'unverified', note: 'an unverified one' }))
})

test("a session's id has one stand-in in its cookie, the cookie's path, a redirect and a page", () => {
  const write = (id) => [
    header('Set-Cookie', `_flow=${id}; Path=/login/${id}; HttpOnly`),
    header('Location', `/login/${id}?back=${escaped(`/resume/${id}`)}`),
    html(`<form action="/login/${id}/confirm">`),
  ]
  expect(record(write(RANDOM)).redacted.map(written)).toEqual(write('redacted-flow').map(written))
})

test.each([
  ['an id', { id: RANDOM }, 'key', RANDOM],
  ['the key of a listed item', [{ key: RANDOM }], 'key', RANDOM],
  ['a paging token', { next: RANDOM }, 'token', RANDOM],
  ['the id of a login', { id: RANDOM }, 'token', 'redacted-token'],
  ['a new key', { key: RANDOM }, 'key', 'redacted-key'],
])('what was given as %s is judged by that when it comes back', (_, answer, name, expected) => {
  expect(record([json(answer), url(`/a?${name}=${RANDOM}`)]).redacted[1].target).toBe(`/a?${name}=${expected}`)
})

test('a stand-in is valid where it stands', () => {
  expect(redacted(json({ pin: { N: '918273' } })).text()).toBe(quote({ pin: { N: '0' } }))
  expect(redacted(grpc({ sessionId: '918273645546' })).text()).toBe(quote({ sessionId: '0' }))
  const stored = (password) => grpc({ value: base64(`user=ada&password=${password}`) })
  expect(redacted(stored(RANDOM)).text()).toBe(stored('redacted-password').text())
})

describe.each([
  ['gbk', '东方'],
  ['shift_jis', '表アｱ'],
  ['latin1', 'Zoë'],
])('in %s only the bytes of a secret change', (charset, word) => {
  const bytes = (content) => encodeText(content, charset)
  const escapes = bytes(word).toString('hex').toUpperCase().replace(/../g, '%$&')
  const inJson = (secret) => bytes(`{"a":"${word}", "b":"${word} password=${secret}"}`)
  test.each(
    Object.entries({
      'declared JSON': (secret) => body(`application/json; charset=${charset}`, inJson(secret)),
      'JSON that names no charset': (secret) => body('application/json', inJson(secret)),
      'declared XML': (secret) =>
        xml(bytes(`<?xml version="1.0" encoding="${charset}"?><r a="${word}" pwd="${secret}"/>`)),
      'a form': (secret) => form(`a=${escapes}&password=${secret}`),
      'a form with no escapes': (secret) => form(bytes(`a=${word}&password=${secret}`)),
      'a multipart field': (secret) => part('meta', inJson(secret)),
      'a path': (secret) => url(`/${escapes}/a;password=${secret}`),
    }),
  )('%s', (kind, write) => {
    const standIn = kind === 'declared XML' ? 'redacted-pwd' : 'redacted-password'
    expect(written(redacted(write(RANDOM)))).toBe(written(write(standIn)))
  })

  test.each([`; charset=${charset}`, ''])('a value of a form that holds both, under "%s"', (parameter) => {
    const write = (secret) =>
      body(`application/x-www-form-urlencoded${parameter}`, `a=${escapes}%20password%3D${secret}`)
    const unescaped = (message) => unescape(message.body.toString())
    expect(unescaped(redacted(write(RANDOM)))).toBe(unescaped(write('redacted-password')))
  })
})

test('a character with two spellings in its charset keeps the one that it has', () => {
  const write = (secret) =>
    Buffer.concat([Buffer.from('{"a":"'), Buffer.from('8790', 'hex'), Buffer.from(`","pwd":"${secret}"}`)])
  expect(redacted(body('application/json; charset=shift_jis', write(RANDOM))).body).toEqual(write('redacted-pwd'))
})

describe('likely secrets that stay', () => {
  test.each([
    ['a card number', 'pan', json({ pan: '4111 1111 1111 1111' })],
    ['a card number', 'number', json({ card: { number: 378282246310005 } })],
    ['a card number', 'cardNo', form(`content=${escaped(quote({ cardNo: '5555555555554444' }))}`)],
    ['a card number', 'note', xml('<r><note>paid with 4111111111111111.</note></r>')],
    ['an identity number', 'certNo', json({ certNo: '11010519491231002X' })],
    ['a bank account number', 'to', json({ to: 'GB82 WEST 1234 5698 7654 32' })],
    ['a social security number', 'ssn', url('/a?ssn=123-45-6789')],
    ['what may be a key', 'webhookKey', json({ webhookKey: RANDOM })],
    ['a value that is a secret elsewhere', 'typed', json({ password: 'sunshine', typed: 'sunshine' })],
  ])('%s in %s is warned of, until a rule settles it', (kind, name, message) => {
    expect(record([message, message]).warnings()).toMatchObject([
      {
        message: expect.stringContaining(`${kind} stays in the response of GET /r`),
        hint: expect.stringContaining(`--redact ${name} `),
      },
    ])
    expect(record([message], { redact: [name] }).warnings()).toEqual([])
    expect(record([message], { keep: [name] }).warnings()).toEqual([])
  })

  test('a plain name in base64 is not, and a generated key in base64 is', () => {
    expect(record([grpc({ key: base64('/services/billing/leader') })]).warnings()).toEqual([])
    expect(record([grpc({ webhookKey: base64(RANDOM) })]).warnings()).toHaveLength(1)
  })

  test('ids, times and numbers with a wrong check digit are not', () => {
    const answer = { id: '4111111111111111', at: 1766285000123, order: '4111111111111112', publicKey: RANDOM }
    expect(record([json(answer)]).warnings()).toEqual([])
  })
})
