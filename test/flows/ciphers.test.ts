import { execFileSync } from 'node:child_process'
import { createHash, createHmac, generateKeyPairSync } from 'node:crypto'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { DIGESTS, HMACS } from '../../src/expr/cipher/digests.ts'
import { RSA_ENCRYPTIONS, RSA_SIGNATURES } from '../../src/expr/cipher/rsa.ts'
import { SYMMETRIC } from '../../src/expr/cipher/symmetric.ts'
import { Project } from '../../src/project/project.ts'
import { bothways, filesIn, scratch, start, testWith, write } from '../support/cli.ts'
import { send, service } from '../support/http.ts'

const withOpenssl = testWith('openssl')
const openssl = (args, input, cwd) => execFileSync('openssl', args, { input, cwd, stdio: 'pipe' })
const bytes = (length, seed = 'a') => createHash('shake256', { outputLength: length }).update(seed).digest()
const hex = (text) => Buffer.from(text, 'hex')
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 })
const PEM = rsa.privateKey.export({ type: 'pkcs8', format: 'pem' })

function cipher(config, files = {}) {
  const dir = scratch({ 'bothways.yaml': { ciphers: { c: config } }, ...files })
  const { keyring } = Project.open(dir).vault()
  return Object.assign((operation, ...args) => keyring.use(operation, 'c')(...args), { dir })
}

describe('against openssl, in both directions', () => {
  withOpenssl.each([...SYMMETRIC].filter(([, { mode }]) => mode !== 'gcm'))(
    '%s',
    (algorithm, { keyBytes, blockBytes, mode }) => {
      const [key, iv] = [bytes(keyBytes), bytes(blockBytes, 'iv').toString('hex')]
      const ours = cipher(
        { algorithm, key: { file: 'k' }, ...(mode === 'cbc' && { iv }) },
        { k: `${key.toString('hex')}\n` },
      )
      const legacy = keyBytes === 8 ? ['-provider', 'legacy', '-provider', 'default'] : []
      const theirs = (input, ...flags) =>
        openssl(
          [
            'enc',
            `-${algorithm}`,
            '-K',
            key.toString('hex'),
            ...(mode === 'cbc' ? ['-iv', iv] : []),
            ...legacy,
            ...flags,
          ],
          input,
        )
      for (const plain of [0, 5, 16, 100].map((length) => bytes(length, 'plain'))) {
        expect(theirs(ours('encrypt', plain), '-d')).toEqual(plain)
        expect(ours('decrypt', theirs(plain))).toEqual(plain)
      }
    },
  )

  withOpenssl('a random IV goes first, and padding may be zeros or none', () => {
    const [key, plain] = [bytes(16), Buffer.from('twenty bytes of text')]
    const theirs = (input, ...flags) => openssl(['enc', '-K', key.toString('hex'), ...flags], input)
    const ours = (config) => cipher({ key: { file: 'k' }, ...config }, { k: key.toString('base64') })
    const random = ours({ algorithm: 'aes-128-cbc' })
    const sealed = random('encrypt', plain)
    expect(theirs(sealed.subarray(16), '-aes-128-cbc', '-d', '-iv', sealed.toString('hex', 0, 16))).toEqual(plain)
    expect(random('decrypt', sealed)).toEqual(plain)
    expect(sealed.equals(random('encrypt', plain))).toBe(false)
    const padded = Buffer.concat([plain], 32)
    const expected = theirs(padded, '-aes-128-ecb', '-nopad')
    const [zero, none] = ['zero', 'none'].map((padding) => ours({ algorithm: 'aes-128-ecb', padding }))
    expect(zero('encrypt', plain)).toEqual(expected)
    expect(none('encrypt', padded)).toEqual(expected)
    expect(zero('decrypt', expected)).toEqual(plain)
    expect(none('decrypt', expected)).toEqual(padded)
    expect(() => none('encrypt', plain)).toThrow('20 bytes are not whole blocks of 16')
  })

  withOpenssl.each(RSA_ENCRYPTIONS)('%s', (algorithm) => {
    const ours = cipher({ algorithm, key: { file: 'k' } }, { k: PEM })
    const options =
      algorithm === 'rsa-pkcs1'
        ? []
        : ['-pkeyopt', 'rsa_padding_mode:oaep', '-pkeyopt', `rsa_oaep_md:${algorithm.split('-')[2]}`]
    const theirs = (operation, input) => openssl(['pkeyutl', operation, '-inkey', 'k', ...options], input, ours.dir)
    const long = bytes(300)
    const sealed = ours('encrypt', long)
    const blocks = Array.from({ length: sealed.length / 256 }, (_, at) =>
      theirs('-decrypt', sealed.subarray(at * 256, at * 256 + 256)),
    )
    expect(Buffer.concat(blocks)).toEqual(long)
    expect(ours('decrypt', Buffer.concat(blocks.map((block) => theirs('-encrypt', block))))).toEqual(long)
  })

  withOpenssl.each(RSA_SIGNATURES)('%s', (algorithm) => {
    const [ours, data] = [cipher({ algorithm, key: { file: 'k' } }, { k: PEM }), bytes(50)]
    const flags = [
      'dgst',
      `-${algorithm.split('-').at(-1)}`,
      ...(algorithm.includes('pss') ? ['-sigopt', 'rsa_padding_mode:pss', '-sigopt', 'rsa_pss_saltlen:digest'] : []),
    ]
    write(ours.dir, { signature: ours('sign', data) })
    expect(String(openssl([...flags, '-prverify', 'k', '-signature', 'signature'], data, ours.dir))).toBe(
      'Verified OK\n',
    )
    const theirs = openssl([...flags, '-sign', 'k'], data, ours.dir)
    expect(ours('verify', data, theirs)).toBe(true)
    expect(ours('verify', bytes(51), theirs)).toBe(false)
  })

  withOpenssl.each([...HMACS, ...DIGESTS])('%s', (algorithm) => {
    const [isKeyed, data] = [algorithm.startsWith('hmac'), bytes(50)]
    const ours = cipher({ algorithm, ...(isKeyed && { key: { file: 'k' } }) }, { k: 'cafe\n' })
    const theirs = openssl(
      ['dgst', '-binary', `-${algorithm.split('-').at(-1)}`, ...(isKeyed ? ['-hmac', 'cafe'] : [])],
      data,
    )
    expect(ours('sign', data)).toEqual(theirs)
    expect(ours('verify', data, theirs)).toBe(true)
    expect(ours('verify', bytes(51), theirs)).toBe(false)
  })
})

// Test cases 2, 8 and 14 of McGrew and Viega's GCM specification: key, IV and one block of zeros.
test.each([
  [128, '0388dace60b6a392f328c2b971b2fe78', 'ab6e47d42cec13bdf53a67b21257bddf'],
  [192, '98e7247c07f0fe411c267e4384b0f600', '2ff58d80033927ab8ef4d4587514f0fb'],
  [256, 'cea7403d4d606b6e074ec5d3baf39d18', 'd0d1c8a799996bf0265b98b5d48ab919'],
])('aes-%i-gcm agrees with its published vector', (bits, text, tag) => {
  const make = (more) =>
    cipher({ algorithm: `aes-${bits}-gcm`, key: { file: 'k' }, ...more }, { k: Buffer.alloc(bits / 8) })
  const fixed = make({ iv: '00'.repeat(12) })
  expect(fixed('encrypt', Buffer.alloc(16))).toEqual(hex(text + tag))
  expect(fixed('decrypt', hex(text + tag))).toEqual(Buffer.alloc(16))
  expect(make({})('decrypt', hex('00'.repeat(12) + text + tag))).toEqual(Buffer.alloc(16))
  expect(() => make({ iv: '00'.repeat(12), aad: 'more' })('decrypt', hex(text + tag))).toThrow(
    'the authentication tag does not match',
  )
})

test('an RSA key may be written in any usual way', () => {
  const data = bytes(9)
  const signature = cipher({ algorithm: 'rsa-sha256', key: { file: 'k' } }, { k: PEM })('sign', data)
  const using = (k, more) => cipher({ algorithm: 'RSA-SHA256', key: { file: 'k' }, ...more }, { k, p: 'open sesame\n' })
  const der = (key, type) => key.export({ type, format: 'der' })
  for (const key of [
    der(rsa.privateKey, 'pkcs8'),
    der(rsa.privateKey, 'pkcs1').toString('base64'),
    PEM.replaceAll('\n', '\\n'),
  ])
    expect(using(key)('sign', data)).toEqual(signature)
  for (const key of [
    der(rsa.publicKey, 'spki').toString('base64'),
    rsa.publicKey.export({ type: 'pkcs1', format: 'pem' }),
  ]) {
    expect(using(key)('verify', data, signature)).toBe(true)
    expect(() => using(key)('sign', data)).toThrow('this needs the private key')
  }
  const locked = rsa.privateKey.export({
    type: 'pkcs8',
    format: 'pem',
    cipher: 'aes-128-cbc',
    passphrase: 'open sesame',
  })
  expect(using(locked, { passphrase: { file: 'p' } })('sign', data)).toEqual(signature)
  expect(() => using(locked)('sign', data)).toThrow('the passphrase is missing')
})

const env = { AES: 'sixteen byte key', MAC: 'the signing key', RSA: PEM }
const ciphers = {
  aes: { algorithm: 'aes-128-cbc', key: { env: 'AES' } },
  fixed: { algorithm: 'aes-128-ecb', key: { env: 'AES' } },
  mac: { algorithm: 'hmac-sha256', key: { env: 'MAC' } },
  md5: { algorithm: 'md5', key: { env: 'MAC' } },
  rsa: { algorithm: 'rsa-sha256', key: { env: 'RSA' } },
}

test('filters encrypt and sign in a case, and verify and decrypt in a mock, and back', async () => {
  const dir = scratch({
    'bothways.yaml': { ciphers },
    'mocks/bank.yaml': {
      request: {
        path: '/pay',
        where: ['jsonpath "$.card" verify "rsa" {{header "X-Sig"}} base64Decode decrypt "aes" utf8Decode == "0042"'],
      },
      variables: { data: '{{jsonpath "$.card" base64Decode decrypt "aes" encrypt "aes" toHex}}' },
      response: { headers: { 'X-Sig': '{{data sign "mac" toHex}}' }, text: '{{data}}' },
    },
    't.hurl': `POST {{base_url}}/pay\nX-Sig: {{data sign "rsa" base64Encode}}\n[Options]\nvariable: data={{card utf8Encode encrypt "aes" base64Encode}}\n{"card": "{{data}}"}\nHTTP 200
[Captures]\nsig: header "X-Sig"\n[Asserts]\nbody verify "mac" "{{sig}}" fromHex decrypt "aes" utf8Decode == "0042"\nvariable "card" digest "md5" toHex == "${createHash('md5').update('0042').digest('hex')}"\n`,
  })
  const { code, all } = await bothways(dir, ['run', '--against', 'mock', '--variable', 'card="0042"', 't.hurl'], {
    env,
  })
  expect(code, all).toBe(0)
})

test('a wrong key, bad padding and a bad signature name the step and the cause, and show no key', async () => {
  const { url } = await service(() => ({ data: bytes(32).toString('base64') }))
  const lines = [
    'base64Decode decrypt "fixed"',
    'verify "mac" "AAAA"',
    'decrypt "aes"',
    'encrypt "mac"',
    'encrypt "aez"',
    'encrypt "short"',
    'encrypt "absent"',
  ]
  const more = {
    short: { algorithm: 'aes-256-cbc', key: { env: 'MAC' } },
    absent: { algorithm: 'des-cbc', key: { env: 'NOPE' } },
  }
  const dir = scratch({
    'bothways.yaml': { ciphers: { ...ciphers, ...more } },
    't.hurl': `GET ${url}\nHTTP 200\n[Asserts]\n${lines.map((line) => `jsonpath "$.data" ${line} exists\n`).join('')}`,
  })
  const { code, all } = await bothways(dir, ['run', '--very-verbose', '--report-html', 'r', 't.hurl'], { env })
  expect(all.match(/(?<=error: |help: +)\S.*|t.hurl:.*/g)).toEqual([
    'cannot decrypt with "fixed": bad padding: the key is wrong, or the data was changed',
    't.hurl:4:32',
    'cannot verify with "mac": bad signature: the key is wrong, or other data was signed',
    't.hurl:5:19',
    'the filter cannot take this value',
    't.hurl:6:19',
    'put base64Decode or fromHex before it',
    'cannot encrypt with "mac": hmac-sha256 signs and verifies, and no more',
    't.hurl:7:19',
    'cannot encrypt with "aez": there is no such cipher',
    't.hurl:8:19',
    'did you mean "aes"?',
    'cannot encrypt with "short": the key must be 32 bytes, and is 15',
    't.hurl:9:19',
    'give 32 characters, 64 hex digits, or base64',
    'cannot encrypt with "absent": its key is missing',
    't.hurl:10:19',
    'set the environment variable NOPE',
  ])
  expect(code).toBe(4)
  expect(all + JSON.stringify(filesIn(join(dir, 'r')))).not.toMatch(/byte key|signing key/)
  write(dir, { 'bothways.yaml': 'ciphers:\n  a: { algorithm: aes, key: sixteen byte key }\n' })
  expect(await bothways(dir, ['run', 't.hurl'])).toMatchObject({
    code: 2,
    stderr: expect.not.stringContaining('byte key'),
  })
})

describe('envelopes', () => {
  const schema = { type: 'object', required: ['amount'], properties: { amount: { type: 'integer' } } }
  const content = { 'application/json': { schema } }
  const project = (steps, answer = '{{jsonpath "$.amount"}}') =>
    scratch({
      'bothways.yaml': {
        ciphers,
        envelopes: { bank: steps },
        services: { bank: { prefix: '/bank', envelope: 'bank' } },
      },
      'contracts/bank/openapi.yaml': {
        openapi: '3.1.0',
        info: { title: 'b', version: '1' },
        paths: { '/pay': { post: { requestBody: { content }, responses: { 200: { description: 'ok', content } } } } },
      },
      'contracts/bank/mocks.yaml': [
        {
          request: { method: 'POST', path: '/pay', json: { cards: [{ number: '0042' }] } },
          response: { json: { amount: answer } },
        },
      ],
      'contracts/bank/cases/pay.hurl':
        'POST {{base_url}}/pay\n{"amount": 7, "cards": [{"number": "0042"}]}\nHTTP 200\n[Asserts]\njsonpath "$.amount" exists\n',
    })
  const WHOLE = [
    { encrypt: 'aes', contentType: 'text/plain' },
    { sign: 'rsa', header: 'X-Sig', over: '{{path}} {{body}}' },
  ]
  const FIELDS = [
    { encrypt: 'aes', field: '$.cards[*].number', encoding: 'hex' },
    { encrypt: 'aes', field: 'amount', json: true },
    { sign: 'mac', field: '$.sign' },
  ]

  test.each([
    ['a whole body', WHOLE],
    ['fields', FIELDS],
  ])('%s: matching, asserts and the schema see the plain message', async (_, steps) => {
    expect(await bothways(project(steps), ['verify'], { env })).toMatchObject({ code: 0 })
    const broken = await bothways(project(steps, 'seven'), ['verify'], { env })
    expect(broken.code).toBe(4)
    expect(broken.stdout).toContain('response of POST /pay: body $.amount has the wrong type')
    const dir = project(steps)
    const server = await start(dir, ['serve', '--validate', 'strict'], { env })
    const against = ['--against', `${server.http}/bank`]
    const { code, stderr } = await bothways(
      dir,
      ['run', '--very-verbose', '--contract', 'bank', ...against, 'contracts/bank/cases'],
      { env },
    )
    expect(code).toBe(0)
    expect(stderr).not.toContain('"0042"')
    const [seen] = (await send(`${server.hub}/api/v1/requests`)).json.requests
    expect(seen).toMatchObject({
      envelope: 'bank',
      request: { json: { amount: 7 } },
      response: { json: { amount: 7 } },
    })
    const wrong = await bothways(
      dir,
      ['run', '--error-format', 'long', '--contract', 'bank', ...against, 'contracts/bank/cases'],
      {
        env: {
          ...env,
          MAC: 'other',
          RSA: generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey.export({ type: 'pkcs8', format: 'pem' }),
        },
      },
    )
    expect(wrong.stderr).toMatch(/envelope: expected a request that opens, got the request's .*bad signature/)
  })

  test('a form is signed over its sorted fields, and an unsigned answer fails', async () => {
    const bank = await service(() => ({ ok: true }))
    const steps = [
      { sign: 'md5', field: 'sign', over: '{{sorted}}&key=', encoding: 'HEX' },
      { sign: 'mac', header: 'X-Sig' },
    ]
    const dir = scratch({
      'bothways.yaml': { ciphers, envelopes: { bank: steps } },
      't.hurl': `POST ${bank.url}\n[Options]\nenvelope: bank\n[Form]\nb: x y\nc:\na: 1\nHTTP 200\n`,
    })
    const { code, stderr } = await bothways(dir, ['run', 't.hurl'], { env })
    const text = `b=x%20y&c=&a=1&sign=${createHash('md5').update(`a=1&b=x y&key=${env.MAC}`).digest('hex').toUpperCase()}`
    expect(bank.requests).toMatchObject([
      { text, headers: { 'x-sig': createHmac('sha256', env.MAC).update(text).digest('base64') } },
    ])
    expect(code).toBe(4)
    expect(stderr).toContain(`the response's header X-Sig, in the envelope "bank": there is no signature`)
  })

  test('a request that lacks its field is not sent in the clear, and a query is signed', async () => {
    const steps = (optional) => ({
      request: [
        { encrypt: 'aes', field: 'card', optional },
        { sign: 'mac', field: 'sign', over: 'sorted' },
      ],
    })
    const dir = scratch({
      'bothways.yaml': { ciphers, envelopes: { strict: steps(false), lax: steps(true) } },
      'mocks/m.yaml': { envelope: 'lax', response: { text: '{{query "card" default "none"}}' } },
      'get.hurl': 'GET {{base_url}}/?b=2&card=0042&b=1\n[Options]\nenvelope: strict\nHTTP 200\n`0042`\n',
      'post.hurl': 'POST {{base_url}}\n[Options]\nenvelope: {{name}}\n{"cardNo": "0042"}\nHTTP 200\n',
    })
    const run = (...args) => bothways(dir, ['run', '-v', '--against', 'mock', ...args], { env })
    expect(await run('get.hurl')).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/> GET \/\?b=2&card=\S{40,}&b=1&sign=/),
    })
    expect(await run('post.hurl', '--variable', 'name=strict')).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('no such field to encrypt'),
    })
    expect(await run('post.hurl', '--variable', 'name=lax')).toMatchObject({ code: 0 })
  })

  test('a recording holds the plain messages, and replays sealed ones', async () => {
    const [real, fresh] = [
      project(FIELDS),
      scratch({ 'bothways.yaml': { ciphers, envelopes: { bank: FIELDS }, services: { bank: { envelope: 'bank' } } } }),
    ]
    const bank = await start(real, ['serve'], { env })
    const recorder = await start(fresh, ['record', 'bank', '--target', `${bank.http}/bank`], { env })
    expect(await bothways(real, ['verify', '--against', recorder.http], { env })).toMatchObject({ code: 0 })
    await recorder.stop()
    expect(filesIn(fresh)['contracts/bank/mocks.yaml']).toContain('amount: 7')
    for (const against of ['mock', `${bank.http}/bank`])
      expect(await bothways(fresh, ['verify', '--against', against], { env })).toMatchObject({ code: 0 })
  })

  test("an environment's keys take the place of the project's", async () => {
    const { url, requests } = await service(() => ({}))
    const environments = {
      live: { services: { bank: url }, ciphers: { mac: { algorithm: 'hmac-sha256', key: { env: 'AES' } } } },
    }
    const dir = scratch({
      'bothways.yaml': { ciphers, environments },
      't.hurl': 'GET {{base_url}}/{{base_url sign "mac" toHex}}\n',
    })
    await bothways(dir, ['run', '--against', 'live', 't.hurl'], { env })
    expect(requests[0].url).toBe(`/${createHmac('sha256', env.AES).update(url).digest('hex')}`)
  })
})
