// Starts what is measured. A server has the first core, and whatever loads it has the second.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'

export const ROOT = join(import.meta.dirname, '..')
export const [SERVER_CORE, CLIENT_CORE] = ['0', '1']

const scratch = mkdtempSync(join(tmpdir(), 'bothways-bench-'))
const running = new Set()
process.on('SIGINT', () => process.exit(130))
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL')
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 })
})

/** A new folder with these files. An object is written as JSON. */
export function folder(files = {}) {
  const dir = mkdtempSync(join(scratch, 'project-'))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true })
    writeFileSync(join(dir, name), typeof content === 'string' ? content : JSON.stringify(content, null, 2))
  }
  return dir
}

/** Node's own flags, such as --cpu-prof, are handed on to bothways. */
export const bothways = (...args) => [process.execPath, ...process.execArgv, join(ROOT, 'dist/cli.js'), ...args]
export const bare = (name, ...args) => [process.execPath, join(ROOT, `bench/bare/${name}.mjs`), ...args]

export function launch(command, { cwd, core = SERVER_CORE } = {}) {
  const child = spawn('taskset', ['-c', core, ...command], { cwd, stdio: ['ignore', 'pipe', 'pipe'] })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'])
    child[name].on('data', (chunk) => Object.assign(output, { [name]: output[name] + chunk }))
  running.add(child)
  const ended = once(child, 'close').then(([code]) => {
    running.delete(child)
    return { code, ...output }
  })
  const megabytes = (key) =>
    Number(new RegExp(`${key}:\\s+(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`))[1]) * 1024e-6
  const stop = () => child.kill() && ended
  return { child, ended, stop, memory: () => megabytes('VmRSS'), peak: () => megabytes('VmHWM') }
}

/** A server, with the addresses that it printed. */
export async function start(command, options) {
  const server = launch(command, options)
  const failed = server.ended.then(({ stderr }) => Promise.reject(new Error(`${command.join(' ')} ended:\n${stderr}`)))
  const [line] = await Promise.race([once(server.child.stdout, 'data'), failed])
  return { ...server, ...JSON.parse(line) }
}

export const serve = (cwd) => start(bothways('serve', '--port', '0', '--json'), { cwd })

/** Runs a command to its end, which must be a success. */
export async function timed(command, options) {
  const begun = performance.now()
  const { code, stdout, stderr } = await launch(command, options).ended
  if (code !== 0) throw new Error(`${command.slice(0, 6).join(' ')} exited ${code}:\n${stderr.slice(0, 2000)}`)
  return { ms: performance.now() - begun, stdout, stderr }
}

/** The median of each of some measurements. They take turns, so that a busy moment harms all alike. */
export async function medians(rounds, ...measurements) {
  const results = measurements.map(() => [])
  for (let round = 0; round < rounds; round++)
    for (const [index, measure] of measurements.entries()) results[index].push(await measure())
  return results.map((values) => values.sort((a, b) => a - b)[values.length >> 1])
}
