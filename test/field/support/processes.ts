import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { CLI, launch } from '../../support/cli.ts'

const BOTHWAYS = resolve(process.env.FIELD_CLI ?? CLI)
const CHILD = join(import.meta.dirname, '../child/main.mjs')

/** Node's flags for a process whose clock is a day ahead. */
export const TOMORROW = ['--import', pathToFileURL(join(import.meta.dirname, '../child/tomorrow.mjs')).href]

/** No process outlives its test, and none takes the shell's settings for Amazon's SDK. */
function node(args, cwd) {
  const ofAws = Object.keys(process.env).filter((name) => name.startsWith('AWS_'))
  const env = { ...Object.fromEntries(ofAws.map((name) => [name, undefined])), HOME: tmpdir() }
  return launch(process.execPath, args, { cwd, env, timeout: 110_000 })
}

/** What a child has reported under this name, in whole lines. */
function reported({ stdout }, name) {
  const facts = Array.from(stdout.matchAll(/^field (.*)\n/gm), ([, json]) => JSON.parse(json))
  return facts.flatMap((fact) => fact[name] ?? [])
}

/** Calls `use` with the address that a server prints, and then stops the server. */
async function whileUp({ child, output, ended }, addressIn, use) {
  const printed = new Promise((found) => child.stdout.on('data', () => addressIn(output) && found(addressIn(output))))
  try {
    const address = await Promise.race([printed, ended.then(() => undefined)])
    if (!address) throw new Error('the server did not start')
    const result = await use(address)
    child.kill()
    return { address, result, ...(await ended) }
  } catch (error) {
    child.kill()
    const { stderr } = await ended
    throw stderr ? new Error(`${error.message}\nThe server said:\n${stderr.slice(0, 4000)}`) : error
  }
}

async function fill(service, url, seed) {
  const { code, stderr } = await node([CHILD, service.name, 'fill', url, String(seed)]).ended
  if (code !== 0) throw new Error(`the instance was not filled:\n${stderr}`)
}

/** Calls `use` with the URL of a fresh instance. With a seed, that already holds other data. */
export async function withInstance(service, use, seed) {
  const seeding = seed === undefined ? [] : [String(seed)]
  async function fillAndUse(url) {
    if (seed !== undefined && service.fill) await fill(service, url, seed)
    return use(url)
  }
  const folder = mkdtempSync(join(tmpdir(), 'bothways-field-data-'))
  try {
    const server = node([...(service.nodeFlags ?? []), CHILD, service.name, 'start', folder, ...seeding], folder)
    const ended = await whileUp(server, (output) => reported(output, 'url')[0], fillAndUse)
    return { ...ended, secrets: reported(ended, 'secret') }
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

/** Calls `use` with the URL at which `serve` or `record` takes the service's clients. */
export function withBothways(service, { dir, args, clock = [] }, use) {
  const server = node([...clock, BOTHWAYS, ...args, '--port', '0', '--json'], dir)
  function addressIn({ stdout }) {
    const { http, grpc } = JSON.parse(/^.*\n/.exec(stdout)?.[0] ?? '{}')
    return service.isGrpc ? grpc && `grpc://${grpc}` : http
  }
  return whileUp(server, addressIn, use)
}

export async function runFlow(service, flow, url, clock = []) {
  const ended = await node([...clock, '--no-warnings', CHILD, service.name, flow, url]).ended
  return { ...ended, secrets: reported(ended, 'secret') }
}

export const runBothways = (dir, args) => node([BOTHWAYS, ...args], dir).ended
