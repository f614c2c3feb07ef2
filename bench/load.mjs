// Loads a server with wrk, and checks its answers.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { CLIENT_CORE, folder, medians, ROOT, timed } from './processes.mjs'

export const SECONDS = Number(process.env.BENCH_SECONDS ?? 1)
const MOST_CHECKED = 50

/** `answer` is the JSON that is due, or a function that asserts on it. */
export async function check(url, requests) {
  const step = Math.ceil(requests.length / MOST_CHECKED)
  for (const { path, body, status = 200, answer } of requests.filter((_, index) => index % step === 0)) {
    const headers = { 'Content-Type': 'application/json' }
    const response = await fetch(url + path, body && { method: 'POST', headers, body: JSON.stringify(body) })
    const json = await response.json()
    assert.equal(response.status, status, JSON.stringify(json))
    if (typeof answer === 'function') answer(json)
    else assert.deepEqual(json, answer)
  }
}

/** A function that sends the requests in turn for some seconds, and says how many were answered. */
export function loader(url, requests) {
  const lines = requests.map(({ path, body }) => `${path}\t${JSON.stringify(body) ?? ''}\n`)
  const cwd = folder({ requests: lines.join('') })
  return async (seconds = SECONDS) => {
    const wrk = ['wrk', '-t1', '-c32', `-d${seconds}s`, '-s', join(ROOT, 'bench/load.lua'), url, '--', 'requests']
    const { stdout } = await timed(wrk, { cwd, core: CLIENT_CORE })
    const [count, microseconds, refused, broken] = JSON.parse(stdout.slice(stdout.lastIndexOf('[')))
    assert.deepEqual({ refused, broken }, { refused: requests[0].status >= 400 ? count : 0, broken: 0 })
    return { count, rate: count / (microseconds / 1e6) }
  }
}

/** Requests a second of each `[url, requests]`, once it is warm. */
export async function rates(...targets) {
  const loaders = targets.map(([url, requests]) => loader(url, requests))
  for (const load of loaders) await load(2)
  const found = await medians(9, ...loaders.map((load) => async () => (await load()).rate))
  for (const [url, requests] of targets) await check(url, requests)
  return found
}
