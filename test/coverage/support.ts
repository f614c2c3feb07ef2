import { expect } from 'vitest'
import { bothways, scratch, write } from '../support/cli.ts'

/** A project, with ways to give it traffic as the service `s` and to run a command for its JSON. */
export function project(files = {}) {
  const dir = scratch(files)
  let clock = 1.7e12
  const json = async (...args) => {
    const { code, stdout, stderr } = await bothways(dir, [...args, '--json'])
    return { code, stderr, ...JSON.parse(stdout) }
  }
  /** Each exchange is a URL to GET, or a request, then the JSON of its answer and its status. */
  const feed = async (exchanges) => {
    const lines = exchanges.map(([request, answer = {}, status = 200]) =>
      JSON.stringify({
        time: ++clock,
        request: typeof request === 'string' ? { method: 'GET', url: request } : request,
        response: { status, json: answer },
      }),
    )
    write(dir, { 'traffic.jsonl': lines.join('\n') })
    expect(await json('import', 'log', 'traffic.jsonl', '--service', 's')).toMatchObject({ code: 0 })
  }
  const operations = async (...flags) =>
    Object.fromEntries((await json('coverage', '--new', ...flags)).operations.map((each) => [each.name, each]))
  return { dir, json, feed, operations }
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
