// etcd, which speaks gRPC and offers no reflection, with etcdctl as its client. Both, and the protos, are Debian's.
import assert from 'node:assert/strict'
import { execFile, spawn, spawnSync } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { existsSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { promisify } from 'node:util'
import { freePort } from '../../../scripts/free-port.mjs'
import { LOOPBACK } from '../child/loopback.mjs'

export const secrets = { password: 'heron-Quarry-9173-moss' }

const GO_SOURCES = '/usr/share/gocode/src'
const PROTO = `${GO_SOURCES}/go.etcd.io/etcd/etcdserver/etcdserverpb/rpc.proto`
const PROTO_PATHS = [`${GO_SOURCES}/go.etcd.io`, `${GO_SOURCES}/github.com/gogo/protobuf`]

export const isGrpc = true
export const recordFlags = ['--proto', PROTO, ...PROTO_PATHS.flatMap((path) => ['--proto-path', path])]
export const isMissing = () =>
  !existsSync(PROTO) || ['etcd', 'etcdctl'].some((program) => spawnSync(program, ['--help']).error)

/** Both programs take settings from variables, so they get none of the shell's. */
const env = { PATH: process.env.PATH }
const flagsOf = (options) => Object.entries(options).map(([name, value]) => `--${name}=${value}`)

export async function start({ folder, secret }) {
  const address = `${LOOPBACK}:${await freePort()}`
  const peer = `http://${LOOPBACK}:${await freePort()}`
  const flags = flagsOf({
    'data-dir': folder,
    'listen-client-urls': `http://${address}`,
    'advertise-client-urls': `http://${address}`,
    'listen-peer-urls': peer,
    'initial-advertise-peer-urls': peer,
    'initial-cluster': `default=${peer}`,
    'heartbeat-interval': 10,
    'election-timeout': 100,
    'bcrypt-cost': 4,
    logger: 'zap',
    'log-level': 'debug',
  })
  const etcd = spawn('etcd', flags, { env, stdio: ['ignore', 'ignore', 'pipe'] })
  process.on('exit', () => etcd.kill('SIGKILL'))
  await new Promise((resolve, reject) => {
    etcd.on('error', reject).on('exit', (code) => reject(new Error(`etcd ended with ${code}`)))
    createInterface(etcd.stderr).on('line', (line) => {
      // etcdctl never shows the tokens that it is given, and the log does.
      secret(/"token":"([^"]+)"/.exec(line)?.[1])
      if (line.includes('serving client traffic')) resolve()
    })
  })
  const url = `grpc://${address}`
  const { etcdctl } = connect(url, [])
  await etcdctl('user', 'add', `root:${secrets.password}`)
  await etcdctl('auth', 'enable')
  return url
}

const decoded = (base64) => Buffer.from(base64, 'base64').toString()
const keysOf = ({ kvs = [] }) => kvs.map(({ key }) => decoded(key))

function connect(url, login = [`--user=root:${secrets.password}`]) {
  const common = [
    `--endpoints=${LOOPBACK}:${new URL(url).port}`,
    '--dial-timeout=15s',
    '--command-timeout=15s',
    ...login,
  ]
  const launch = (args) => promisify(execFile)('etcdctl', [...common, ...args], { env, timeout: 20_000 })
  const etcdctl = async (...args) => (await launch(args)).stdout
  const json = async (...args) => JSON.parse(await etcdctl('--write-out=json', ...args))
  const valueAt = async (key, ...args) => (await etcdctl('get', key, '--print-value-only', ...args)).trim()

  /** Writes a key only if nobody has since that revision, and says whether it did. */
  async function putIfUnchanged(key, revision, value) {
    const running = launch(['txn'])
    running.child.stdin.end(`mod("${key}") = "${revision}"\n\nput ${key} ${value}\n\nget ${key}\n\n`)
    return (await running).stdout.startsWith('SUCCESS')
  }

  /** A watch never ends by itself: this one is stopped once it has printed that many lines. */
  async function watch(lineCount, ...args) {
    const running = launch(['watch', ...args])
    const lines = []
    createInterface(running.child.stdout).on('line', (line) => lines.push(line) === lineCount && running.child.kill())
    await running.catch((error) => assert.ok(lines.length >= lineCount, error))
    return lines
  }
  return { etcdctl, json, valueAt, putIfUnchanged, watch }
}

async function changeSettings({ url }) {
  const { etcdctl, json, valueAt, putIfUnchanged, watch } = connect(url)
  await assert.rejects(connect(url, []).valueAt('/config/mode'), /user name is empty/)
  assert.equal(await valueAt('/config/mode'), '')
  const { revision } = (await json('put', '/config/mode', 'blue')).header
  assert.equal((await json('get', '/config/mode')).kvs[0].mod_revision, revision)
  assert.equal(await putIfUnchanged('/config/mode', revision, 'green'), true)
  assert.equal(await putIfUnchanged('/config/mode', revision, 'red'), false)
  assert.equal(await valueAt('/config/mode'), 'green')
  assert.equal(await valueAt('/config/mode', `--rev=${revision}`), 'blue')
  const events = await watch(6, '/config/mode', `--rev=${revision}`)
  assert.deepEqual(events, ['PUT', '/config/mode', 'blue', 'PUT', '/config/mode', 'green'])

  const release = JSON.stringify({ id: randomUUID(), at: new Date().toISOString() })
  await etcdctl('put', '/config/release', release)
  await etcdctl('put', '/config/zone', 'north')
  assert.equal(await valueAt('/config/release'), release)
  const page = await json('get', '/config/', '--prefix', '--limit=2')
  assert.deepEqual(keysOf(page), ['/config/mode', '/config/release'])
  assert.equal(page.more, true)
  assert.deepEqual(keysOf(await json('get', `${keysOf(page)[1]}!`, '/config0', '--limit=2')), ['/config/zone'])

  assert.equal((await json('del', '/config/', '--prefix')).deleted, 3)
  assert.equal(await valueAt('/config/mode'), '')
}

async function registerAWorker({ url }) {
  const { etcdctl, json, valueAt } = connect(url)
  assert.equal(await valueAt('/config/mode'), '')
  await etcdctl('put', '/config/mode', 'amber')
  assert.equal(await valueAt('/config/mode'), 'amber')
  assert.deepEqual(keysOf(await json('get', '/config/', '--prefix', '--limit=2')), ['/config/mode'])

  const [, lease] = /^lease (\w+) granted/.exec(await etcdctl('lease', 'grant', '300'))
  const key = `/workers/${randomUUID()}`
  const startedAt = new Date().toISOString()
  assert.deepEqual(keysOf(await json('get', '/workers/', '--prefix')), [])
  await etcdctl('put', key, startedAt, `--lease=${lease}`)
  assert.deepEqual(keysOf(await json('get', '/workers/', '--prefix')), [key])
  assert.equal(await valueAt(key), startedAt)
  assert.match(await etcdctl('lease', 'keep-alive', '--once', lease), /keepalived with TTL\(300\)/)
  assert.ok((await etcdctl('lease', 'timetolive', lease, '--keys')).includes(key), 'the lease holds the key')

  await etcdctl('lease', 'revoke', lease)
  assert.deepEqual(keysOf(await json('get', '/workers/', '--prefix')), [])
  await assert.rejects(etcdctl('put', key, startedAt, `--lease=${lease}`), /requested lease not found/)
  assert.equal((await json('del', '/config/', '--prefix')).deleted, 1)
  assert.equal(await valueAt('/config/mode'), '')
}

/** Some keys stand among those that the flows list, and some of them have no value. */
export async function fill({ url, other }) {
  const { etcdctl } = connect(url)
  for (const name of other.names(5)) {
    const folder = ['/config', '/workers', '/locks'][other.below(3)]
    await etcdctl('put', `${folder}/${name}`, other.below(4) === 0 ? '' : other.word())
  }
}

export const flows = { first: changeSettings, second: registerAWorker }
