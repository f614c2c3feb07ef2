import { createHash, X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { createServer as createHttp2Server, createSecureServer } from 'node:http2'
import { connect } from 'node:net'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { execute, scratch, testWith } from '../support/cli.ts'
import { certificates, deadAddress, listen, rawService, service } from '../support/http.ts'
import { BOTH_FORMS, fails, passes } from './support.ts'

const ok = () => service(() => ({}))

async function secure(answer = () => ({}), options = {}) {
  const { caFile, ...pair } = certificates()
  const create = (handler) => createSecureServer({ ...pair, allowHTTP1: true, ...options }, handler)
  return { ...(await service(answer, create, 'https')), ...pair, files: { 'ca.pem': readFileSync(caFile) } }
}

/** It joins each client to `port`, whatever was asked for. */
function relay(socket, port, greeting) {
  const far = connect(port, '127.0.0.1', () => {
    socket.write(greeting)
    socket.pipe(far).pipe(socket)
  }).on('error', () => socket.destroy())
}

describe.each(BOTH_FORMS)('by %s', (_, entry) => {
  test('an unknown certificate is refused, unless by cacert or insecure', async () => {
    const { url, files } = await secure()
    await fails(3, /certificate[\s\S]*--cacert/, `GET ${url}`)
    const asserts = `HTTP/2 200\n[Asserts]\ncertificate "Subject" contains "localhost"\ncertificate "Expire-Date" daysAfterNow > 300`
    await passes(...entry(`GET ${url}`, { cacert: 'ca.pem' }, asserts), { files })
    await passes(...entry(`GET ${url}`, { insecure: true }))
  })

  test('cert and key present a client certificate', async () => {
    const { url } = await secure((request) => request.socket.getPeerCertificate().subject?.CN ?? 'nobody', {
      requestCert: true,
      rejectUnauthorized: false,
    })
    const { cert, key } = certificates(['ada.test'])
    const settings = { insecure: true, cert: 'c.pem', key: 'k.pem' }
    const { stdout } = await passes(...entry(`GET ${url}`, settings), { files: { 'c.pem': cert, 'k.pem': key } })
    expect(stdout).toBe('"ada.test"')
  })

  test('pinnedpubkey accepts one key only', async () => {
    const { url, cert, requests } = await secure()
    const pinOf = (pem) =>
      `sha256//${createHash('sha256')
        .update(new X509Certificate(pem).publicKey.export({ type: 'spki', format: 'der' }))
        .digest('base64')}`
    await fails(3, /pinned/, ...entry(`GET ${url}`, { insecure: true, pinnedpubkey: pinOf(certificates().cert) }))
    await passes(...entry(`GET ${url}`, { insecure: true, pinnedpubkey: pinOf(cert) }))
    expect(requests).toHaveLength(1)
  })

  test.each(['1.0', '1.1', '2'])('http%s chooses the version', async (version) => {
    const { url, requests } = await secure()
    await passes(...entry(`GET ${url}`, { insecure: true, [`http${version}`]: true }))
    expect(Number(requests[0].httpVersion)).toBe(Number(version))
  })

  test('http2 without TLS is used where the server has it', async () => {
    await passes(...entry(`GET ${(await service(() => ({}), createHttp2Server)).url}`, { http2: true }, 'HTTP/2 200'))
    await passes(...entry(`GET ${(await ok()).url}`, { http2: true }, 'HTTP/1.1 200'))
  })

  test.each(['http3', 'ntlm', 'negotiate'])('%s is said to be unsupported', async (name) => {
    const { url, requests } = await ok()
    await fails(3, 'not supported', ...entry(`GET ${url}`, { [name]: true }))
    expect(requests).toEqual([])
  })

  test('resolve and connect-to change the address, and not the Host', async () => {
    const { port, requests } = await ok()
    await passes(...entry(`GET http://a.invalid:${port}`, { resolve: `a.invalid:${port}:127.0.0.1` }))
    await passes(...entry('GET http://b.invalid', { 'connect-to': `b.invalid:80:127.0.0.1:${port}` }))
    expect(requests.map(({ headers }) => headers.host)).toEqual([`a.invalid:${port}`, 'b.invalid'])
  })

  test('ipv4 and ipv6 choose the family', async () => {
    const { port } = await ok()
    await passes(...entry(`GET http://localhost:${port}`, { ipv4: true }))
    await fails(3, /connect|resolve/, ...entry(`GET http://127.0.0.1:${port}`, { ipv6: true }))
  })

  test('unix-socket connects through a file', async () => {
    const path = join(scratch(), 's')
    const server = createServer((request, response) => response.end(request.headers.host))
    onTestFinished(() => server.close())
    await once(server.listen(path), 'listening')
    expect((await passes(...entry('GET http://a.invalid', { 'unix-socket': path }))).stdout).toBe('a.invalid')
  })

  test('proxy gets a whole URL, a CONNECT for TLS, or a SOCKS5 request', async () => {
    const [plain, target] = [await ok(), await secure()]
    await passes(...entry('GET http://a.invalid/x', { proxy: `http://u:p@127.0.0.1:${plain.port}` }))
    expect(plain.requests[0].url).toBe('http://a.invalid/x')
    expect(plain.requests[0].headers['proxy-authorization']).toBe('Basic dTpw')
    const asked = []
    const tunnel = await listen(
      createServer().on('connect', (request, socket) => {
        asked.push(request.url)
        relay(socket, target.port, 'HTTP/1.1 200 OK\r\n\r\n')
      }),
    )
    const socks = await rawService((socket) => {
      socket.write(Buffer.from([5, 0]))
      socket.once('data', (data) => {
        asked.push(data.subarray(5, -2).toString())
        relay(socket, target.port, Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]))
      })
    })
    for (const proxy of [tunnel.url, `socks5h://127.0.0.1:${socks.port}`])
      await passes(...entry('GET https://a.invalid', { proxy, insecure: true }, 'HTTP 200'))
    expect(asked).toEqual(['a.invalid:443', 'a.invalid'])
  })

  test('digest answers a challenge', async () => {
    const md5 = (text) => createHash('md5').update(text).digest('hex')
    const { url } = await service(({ headers, url: path }, response) => {
      const field = (name) => new RegExp(`\\b${name}="?([^",]+)`).exec(headers.authorization)?.[1]
      const right = md5(`${md5('ada:r:pw')}:n:${field('nc')}:${field('cnonce')}:auth:${md5(`GET:${path}`)}`)
      if (field('response') === right) return {}
      return response.writeHead(401, { 'WWW-Authenticate': 'Digest realm="r", nonce="n", qop="auth"' }).end()
    })
    await passes(...entry(`GET ${url}/a?b`, { digest: true, user: 'ada:pw' }, 'HTTP 200'))
    await passes(...entry(`GET ${url}/a?b`, { digest: true, user: 'ada:no' }, 'HTTP 401'))
  })

  test('the netrc settings find credentials by host', async () => {
    const { url, requests } = await ok()
    const netrc = 'machine other login x password y\nmachine 127.0.0.1 login a password b\n'
    const [home, empty] = [{ env: { HOME: scratch({ '.netrc': netrc }) } }, { env: { HOME: scratch() } }]
    await passes(...entry(`GET ${url}`, { netrc: true }), home)
    await passes(...entry(`GET ${url}`, { 'netrc-file': 'n' }), { ...empty, files: { n: netrc } })
    await passes(...entry(`GET ${url}`, { 'netrc-optional': true }), empty)
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Basic YTpi', 'Basic YTpi', undefined])
  })

  testWith('curl')('aws-sigv4 signs as curl does', async () => {
    const { url, requests } = await ok()
    const [spec, user] = ['aws:amz:eu-west-1:sqs', 'KEY:secret']
    const theirs = [
      '--aws-sigv4',
      spec,
      '-u',
      user,
      '-H',
      'User-Agent: u',
      '-H',
      'Content-Type: application/json',
      '-d',
      '{}',
    ]
    await execute('curl', [...theirs, `${url}/q?a=1&b=2`])
    const request = `POST ${url}/q?a=1&b=2\nUser-Agent: u\nX-Amz-Date: ${requests[0].headers['x-amz-date']}`
    await passes(...entry(request, { 'aws-sigv4': spec, user }, '{}'))
    expect(requests[1].headers.authorization).toBe(requests[0].headers.authorization)
  })

  test('max-time bounds a transfer that trickles, and connect-timeout a handshake that stalls', async () => {
    const { url, port } = await rawService((socket, data) => {
      if (!data.startsWith('GET')) return
      socket.write('HTTP/1.1 200 OK\r\nContent-Length: 999999\r\n\r\n')
      const timer = setInterval(() => socket.write('x'), 20)
      socket.on('close', () => clearInterval(timer))
    })
    await fails(3, /200 ?ms/, ...entry(`GET ${url}`, { 'max-time': '200ms' }))
    await fails(3, /200 ?ms/, ...entry(`GET https://127.0.0.1:${port}`, { 'connect-timeout': '200ms' }))
  })
})

test('proxies come from the environment too, but for no_proxy', async () => {
  const [proxy, target] = [await ok(), await ok()]
  await passes(`GET ${target.url}/1`, [], { env: { http_proxy: proxy.url } })
  await passes(`GET ${target.url}/2`, [], { env: { all_proxy: proxy.url, no_proxy: '127.0.0.1' } })
  await passes(`GET ${target.url}/3`, ['--no-proxy', '127.0.0.1'], { env: { http_proxy: proxy.url } })
  expect(proxy.requests.map(({ url }) => url)).toEqual([`${target.url}/1`])
  expect(target.requests.map(({ url }) => url)).toEqual(['/2', '/3'])
})

test('basic credentials come from a section or the URL', async () => {
  const { url, port, requests } = await ok()
  await passes(`GET ${url}\n[BasicAuth]\na: b\nGET http://a:%62@127.0.0.1:${port}`)
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Basic YTpi', 'Basic YTpi'])
})

test('a file keeps its connection, and makes a new one when the server has closed it', async () => {
  const { url, requests } = await service((request, response) => {
    if (request.url === '/last') response.on('finish', () => request.socket.destroy())
    return { from: request.socket.remotePort }
  })
  const from = (path, check) => `GET ${url}${path}\nHTTP 200\n${check}\n`
  await passes(
    from('/', '[Captures]\nport: jsonpath "$.from"') +
      from('/last', '[Asserts]\njsonpath "$.from" == {{port}}') +
      from('/', '[Asserts]\njsonpath "$.from" != {{port}}'),
  )
  expect(requests).toHaveLength(3)
})

test.each([
  ['resets', (socket) => socket.resetAndDestroy(), /reset/],
  ['says nothing', (socket) => socket.end(), /without (an )?answer/],
  ['cuts a body off', (socket) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc'), /cut off|before/],
  [
    'cuts a chunk off',
    (socket) => socket.end('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n5\r\nab'),
    /cut off|before/,
  ],
  ['is not HTTP', (socket) => socket.end('SSH-2.0-Server\r\n\r\n'), /not valid HTTP/],
])('a server that %s is a run-time error', async (_, answer, cause) => {
  await fails(3, cause, `GET ${(await rawService(answer)).url}\nHTTP 200`)
})

test('so is one that is not there, or says too much', async () => {
  await fails(3, 'refused', `GET ${await deadAddress()}`)
  await fails(3, 'max-filesize', `GET ${(await service(() => 'x'.repeat(99))).url}`, ['--max-filesize', '10'])
})

test('a header that HTTP/2 takes only once is joined', async () => {
  const { url, requests } = await secure()
  await passes(`GET ${url}\nReferer: a\nReferer: b\nHTTP/2 200`, ['-k'])
  expect(requests[0].headers.referer).toBe('a, b')
})
