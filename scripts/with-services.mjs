// Runs a command with a throwaway PostgreSQL, MariaDB and Redis on free loopback ports, for the tests that need them.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { freePort } from './free-port.mjs'

const POSTGRES = '/usr/lib/postgresql'
const PASSWORD = 'test-only-password'
const folders = [
  ...(existsSync(POSTGRES) ? readdirSync(POSTGRES).map((version) => join(POSTGRES, version, 'bin')) : []),
  ...process.env.PATH.split(delimiter),
  '/usr/sbin',
]
// PostgreSQL will not run as root.
const user = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {}
const dir = mkdtempSync(join(tmpdir(), 'bothways-services-'))
const servers = []

function find(program) {
  const path = folders.map((folder) => join(folder, program)).find(existsSync)
  if (!path)
    throw new Error(`${program} is not installed: on Debian, apt-get install postgresql mariadb-server redis-server`)
  return path
}

const prepare = (program, args) => execFileSync(find(program), args, { ...user, cwd: dir, stdio: 'pipe' })

function serve(program, args, ready, signal) {
  const child = spawn(find(program), args, { ...user, cwd: dir, stdio: ['ignore', 'pipe', 'pipe'] })
  servers.push({ child, signal, ended: once(child, 'exit') })
  return new Promise((resolve, reject) => {
    let log = ''
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        log = (log + chunk).slice(-4000)
        if (ready.test(log)) resolve()
      })
    }
    child.on('exit', () => reject(new Error(`${program} ended:\n${log}`)))
  })
}

async function postgres(port) {
  writeFileSync(join(dir, 'password'), PASSWORD, { mode: 0o644 })
  prepare('initdb', [
    '-D',
    'postgres',
    '-U',
    'tester',
    '-A',
    'scram-sha-256',
    '--pwfile=password',
    '-E',
    'UTF8',
    '--no-locale',
    '--no-sync',
  ])
  await serve(
    'postgres',
    ['-D', 'postgres', '-h', '127.0.0.1', '-p', port, '-k', '', '-F'],
    /ready to accept/,
    'SIGQUIT',
  )
  return `postgres://tester:${PASSWORD}@127.0.0.1:${port}/postgres`
}

async function mariadb(port) {
  const own = ['--no-defaults', `--datadir=${dir}/mariadb`, '--innodb-log-file-size=4M']
  writeFileSync(join(dir, 'init.sql'), `grant all on *.* to tester@'127.0.0.1' identified by '${PASSWORD}';\n`, {
    mode: 0o644,
  })
  prepare('mariadb-install-db', [...own, '--skip-test-db', '--skip-name-resolve'])
  const listening = [
    '--bind-address=127.0.0.1',
    `--port=${port}`,
    `--socket=${dir}/mariadb.sock`,
    '--skip-name-resolve',
  ]
  await serve('mariadbd', [...own, ...listening, `--init-file=${dir}/init.sql`], /ready for connections/, 'SIGKILL')
  return `mysql://tester:${PASSWORD}@127.0.0.1:${port}/`
}

async function redis(port) {
  await serve(
    'redis-server',
    ['--bind', '127.0.0.1', '--port', port, '--save', '', '--databases', '64'],
    /Ready to accept/,
    'SIGKILL',
  )
  return `redis://127.0.0.1:${port}`
}

try {
  chmodSync(dir, 0o777)
  const env = { ...process.env }
  for (const start of [postgres, mariadb, redis])
    env[`TEST_${start.name.toUpperCase()}_URL`] = await start(await freePort())
  const [program, ...args] = process.argv.slice(2)
  const command = spawn(program, args, { env, stdio: 'inherit' })
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => command.kill(signal))
  process.exitCode = (await once(command, 'exit'))[0] ?? 1
} catch (error) {
  console.error(error.message)
  process.exitCode = 1
} finally {
  for (const { child, signal } of servers) child.kill(signal)
  await Promise.all(servers.map(({ ended }) => ended))
  rmSync(dir, { recursive: true, force: true, maxRetries: 5 })
}
