// Loads a server with wrk, and checks its answers.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { CLIENT_CORE, folder, medians, timed } from './processes.mjs'

export const SECONDS = Number(process.env.BENCH_SECONDS ?? 3)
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
  const calls = requests.map(({ path, body }) =>
    body
      ? `wrk.format("POST", "${path}", {["Content-Type"] = "application/json"}, [==[${JSON.stringify(body)}]==])`
      : `wrk.format("GET", "${path}")`,
  )
  const lua = `local all, at
function init() all, at = {${calls.join(',\n')}}, 0 end
function request() at = at % #all + 1 return all[at] end
function done(s) local e = s.errors
  io.write(string.format("[%d,%d,%d,%d]", s.requests, s.duration, e.status, e.connect + e.read + e.write)) end`
  const script = join(folder({ 'load.lua': lua }), 'load.lua')
  return async (seconds = SECONDS) => {
    const { stdout } = await timed(['wrk', '-t1', '-c32', `-d${seconds}s`, '-s', script, url], { core: CLIENT_CORE })
    const [count, microseconds, refused, broken] = JSON.parse(stdout.slice(stdout.lastIndexOf('[')))
    assert.deepEqual({ refused, broken }, { refused: requests[0].status >= 400 ? count : 0, broken: 0 })
    return { count, rate: count / (microseconds / 1e6) }
  }
}

/** Requests a second of each `[url, requests]`, once it is warm. */
export async function rates(...targets) {
  const loaders = targets.map(([url, requests]) => loader(url, requests))
  for (const load of loaders) await load(2)
  const found = await medians(3, ...loaders.map((load) => async () => (await load()).rate))
  for (const [url, requests] of targets) await check(url, requests)
  return found
}
