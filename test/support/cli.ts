import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { onTestFinished, test, vi } from 'vitest'

export const ROOT = join(import.meta.dirname, '../..')
export const CLI = join(ROOT, 'dist/cli.js')

/** `npm test` needs only Node and npm. CI has the rest, and skips nothing. */
export const testWith = (program) =>
  test.skipIf(spawnSync(program, [program === 'openssl' ? 'version' : '--version']).error && !process.env.CI)

export function write(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true })
    writeFileSync(
      join(dir, name),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content, null, 2),
    )
  }
}

/** A folder with these files, removed when the test ends. An object is written as JSON, which is YAML too. */
export function scratch(files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'bothways test-')))
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }))
  write(dir, files)
  return dir
}

export const read = (dir, name) => readFileSync(join(dir, name), 'utf8')

/** The text of every file below a folder, hidden ones too, by name. */
export function filesIn(dir) {
  const names = readdirSync(dir, { recursive: true }).filter((name) => statSync(join(dir, name)).isFile())
  return Object.fromEntries(names.sort().map((name) => [name, read(dir, name)]))
}

/** A `wrapper` is a command that is given the program to run. */
export function launch(program, args, { env, input, wrapper = [], ...options }) {
  const [first, ...rest] = [...wrapper, program, ...args]
  const child = spawn(first, rest, { ...options, env: { ...process.env, ...env } })
  const chunks = []
  const output = { stdout: '', stderr: '' }
  child.stdout.on('data', (chunk) => {
    chunks.push(chunk)
    output.stdout += chunk
  })
  child.stderr.on('data', (chunk) => {
    output.stderr += chunk
  })
  child.stdin.on('error', () => undefined).end(input)
  const ended = once(child, 'close').then(([code]) => ({
    code,
    ...output,
    all: output.stdout + output.stderr,
    bytes: Buffer.concat(chunks),
  }))
  return { child, output, ended }
}

export const execute = (program, args, options = {}) => launch(program, args, options).ended

/** Runs the built command to its end. */
export const bothways = (cwd, args, options = {}) => execute(process.execPath, [CLI, ...args], { cwd, ...options })

/** Starts `serve` or `record` on free ports, and resolves once it is ready. */
export async function start(cwd, args, options = {}) {
  const { child, output, ended } = launch(process.execPath, [CLI, ...args, '--port', '0', '--json'], {
    cwd,
    ...options,
  })
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal)
    return ended
  }
  onTestFinished(() => stop('SIGKILL'))
  await eventually(() => {
    if (!output.stdout.includes('\n') && child.exitCode === null) throw new Error('not ready')
  })
  const addresses = JSON.parse(output.stdout.split('\n')[0] || '{}')
  if (!addresses.http) throw new Error(`it did not start:\n${(await ended).all}`)
  return { ...addresses, output, stop }
}

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 15 })
