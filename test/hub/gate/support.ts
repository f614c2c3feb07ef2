// Runs the gate's commands in this process, against a hub that keeps its records in memory. A command then takes milliseconds.
import { createServer } from 'node:http'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import { vi } from 'vitest'
import { parseArguments } from '../../../src/cli/command.ts'
import { command as canIDeploy } from '../../../src/cli/commands/can-i-deploy.ts'
import { command as deployed } from '../../../src/cli/commands/deployed.ts'
import { command as publish } from '../../../src/cli/commands/publish.ts'
import { command as verify } from '../../../src/cli/commands/verify.ts'
import { logProblems } from '../../../src/cli/output/output.ts'
import { entryOf } from '../../../src/core/collections.ts'
import { diagnosticsOf } from '../../../src/core/diagnostics/diagnostic.ts'
import { processLimits } from '../../../src/core/limits.ts'
import { deployRoutes } from '../../../src/hub/api/deployments.ts'
import { answerTo } from '../../../src/hub/api/http.ts'
import { validation } from '../../../src/hub/api/validation.ts'
import { scratch } from '../../support/cli.ts'
import { listen, send } from '../../support/http.ts'

const COMMANDS = { publish, verify, deployed, 'can-i-deploy': canIDeploy }

function memoryStore() {
  const kinds = new Map()
  const recordsOf = (kind) => entryOf(kinds, kind, () => new Map())
  const get = (kind, id) => JSON.parse(recordsOf(kind).get(id) ?? 'null') ?? undefined
  return {
    list: async (kind) => Array.from(recordsOf(kind).values(), (text) => JSON.parse(text)),
    get: async (kind, id) => get(kind, id),
    async update(kind, id, change) {
      const record = change(get(kind, id))
      recordsOf(kind).set(id, JSON.stringify(record))
      return record
    },
    remove: async (kind, ids) => void ids.map((id) => recordsOf(kind).delete(id)),
    writeBlob: async (name, text) => void recordsOf('blobs').set(name, text),
    readBlob: async (name) => recordsOf('blobs').get(name),
  }
}

async function runCommand([name, ...words]) {
  let output = ''
  const keep = (text) => {
    output += text
    return true
  }
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockImplementation(keep))
  try {
    return { code: await COMMANDS[name].run(parseArguments(words, COMMANDS[name])), output }
  } catch (error) {
    logProblems(diagnosticsOf(error))
    return { code: error.exitCode, output }
  } finally {
    for (const spy of spies) spy.mockRestore()
  }
}

/** `run` takes a command line, and the project to run it in. */
export async function openGate() {
  const store = memoryStore()
  const routes = deployRoutes(
    async () => store,
    () => undefined,
  )
  const app = new Hono()
    .use(async (c, next) => {
      await next()
      c.res.headers.set('X-Bothways-Hub', '1')
    })
    .use(validation(processLimits()))
    .route('/api/v1', routes)
    .onError((error) => answerTo(error, String) ?? Promise.reject(error))
  const { url } = await listen(createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false })))
  const empty = scratch()
  const wordsOf = (line) => (Array.isArray(line) ? line : line.split(' '))
  const run = (line, dir = empty) =>
    runCommand([...wordsOf(line), '--dir', dir, ...(line.includes('--hub') ? [] : ['--hub', url])])
  return {
    run,
    json: async (line, dir = empty) => JSON.parse((await run([...wordsOf(line), '--json'], dir)).output),
    api: async (method, path, json = undefined) => (await send(`${url}/api/v1${path}`, { method, json })).json,
  }
}

/** The advice that `can-i-deploy` has printed. */
export const adviceIn = (output) =>
  Array.from(output.matchAll(/^(.*), (?:run|say so with) "bothways (.*)"$/gm), ([, when, line]) => ({ when, line }))
