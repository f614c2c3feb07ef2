import { expect } from 'vitest'
import { bothways, filesIn, scratch, start } from '../support/cli.ts'
import { send, service } from '../support/http.ts'

const clientOf = (origin) => (path, options) => send(origin + path, options)

/** The files that would be committed. */
export const projectFiles = (dir) =>
  Object.fromEntries(Object.entries(filesIn(dir)).filter(([name]) => !name.startsWith('.bothways')))

/** All that is on disk, with the bodies that `.bothways/` keeps in base64 decoded. */
export function allIn(dir) {
  const text = Object.entries(filesIn(dir)).flat().join('\n')
  return text + Array.from(text.matchAll(/"body\\?":\\?"([\w+/=]+)/g), ([, base64]) => atob(base64)).join('\n')
}

/** Records what `client` sends to a service into the contract `s`. */
export async function record(answer, client, { dir = scratch(), flags = [], signal } = {}) {
  const real = await service(answer)
  const recorder = await start(dir, ['record', 's', '--target', real.url, ...flags])
  const live = await client(clientOf(recorder.http), { real, recorder })
  const { code, stderr } = await recorder.stop(signal)
  expect(code, stderr).toBe(signal ? null : 0)
  real.close()
  return { dir, live, real, stderr, files: projectFiles(dir), everything: allIn(dir) + stderr }
}

export const offline = async (dir) => clientOf((await start(dir, ['serve'])).http)

export async function expectPass(dir, ...args) {
  const { code, all } = await bothways(dir, args)
  expect(code, all).toBe(0)
}

export async function inOrder(ask, ...requests) {
  const answers = []
  for (const request of requests) answers.push(await ask(...[request].flat()))
  return answers
}
