import { request } from 'node:http'
import { expect, onTestFinished } from 'vitest'
import { eventually, start } from '../support/cli.ts'
import { send, service } from '../support/http.ts'

export const caseOf = (path, { method = 'GET', head = '', asserts = '' } = {}) =>
  `${head}\n${method} {{base_url}}${path}\nHTTP 200\n${asserts && `[Asserts]\n${asserts}\n`}`

/** `serve` for a project, with its API at hand. */
export async function startHub(dir, flags = [], { token, ...options } = {}) {
  const server = await start(dir, ['serve', ...flags], options)
  const headers = token ? { Authorization: `Bearer ${token}` } : {}
  const api = (method, path, json) => send(`${server.hub}/api/v1${path}`, { method, json, headers })
  const get = async (path) => (await api('GET', path)).json
  const begin = async (wish = {}) => {
    const { status, json } = await api('POST', '/runs', wish)
    expect([status, json.title]).toEqual([202, undefined])
    return json.id
  }
  const until = (id, status) =>
    eventually(async () => {
      const run = await get(`/runs/${id}`)
      expect(run.status).toMatch(status)
      return run
    })
  const ended = (id) => until(id, /^(?!queued|running)/)
  return { ...server, api, get, begin, until, ended, run: async (wish) => ended(await begin(wish)) }
}

/** The hub's events so far, as `[name, data]`. */
export function eventsOf(hub) {
  const events = []
  return new Promise((resolve) => {
    const outgoing = request(`${hub}/api/v1/events`, (answer) => {
      let text = ''
      answer.on('error', () => undefined)
      answer.on('data', (chunk) => {
        const blocks = (text + chunk).split('\n\n')
        text = blocks.pop()
        for (const [, name, data] of blocks.flatMap((block) => [...block.matchAll(/^event: (.*)\ndata: (.*)/g)]))
          events.push([name, JSON.parse(data)])
        resolve(events)
      })
    })
    outgoing.on('error', () => undefined).end()
    onTestFinished(() => outgoing.destroy())
  })
}

/** A service that holds back its answers to paths that begin with /slow, until `release`. */
export async function slowService() {
  let release = () => undefined
  const released = new Promise((resolve) => {
    release = resolve
  })
  const real = await service(async ({ url }) => {
    if (url.startsWith('/slow')) await released
    return { name: 'Ada' }
  })
  const reached = (path) => eventually(() => expect(real.requests.map(({ url }) => url)).toContain(path))
  return { ...real, release, reached }
}

export const statusesOf = ({ results }) =>
  Object.fromEntries(results.map(({ name, status }) => [name.replace(/.*\/|\.hurl$/g, ''), status]))
