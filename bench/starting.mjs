// From the start of the process to its first answer, beside bare Hono.
import assert from 'node:assert/strict'
import { stringify } from 'yaml'
import { mocksYaml, openApi } from './items.mjs'
import { check } from './load.mjs'
import { bare, folder, medians, serve, start } from './processes.mjs'
import { times } from './rows.mjs'

async function firstAnswer(starting, path, id) {
  const [begun, server] = [performance.now(), await starting()]
  await check(server.http, [{ path, answer: (json) => assert.equal(json.id, id) }])
  const ms = performance.now() - begun
  await server.stop()
  return ms
}

/** The text of a document that is about 2 MB long. */
const ofTwoMegabytes = (write) => write(openApi(Math.ceil(2e6 / (write(openApi(100)).length / 100))))

export async function* measure(only) {
  const works = {
    one: ['Start, 1 mock', { 'mocks/a.yaml': mocksYaml(1) }, '/items/0', 0, 2],
    thousand: ['Start, 1,000 mocks in YAML', { 'mocks/a.yaml': mocksYaml(1000) }, '/items/999', 999, 4],
    json: [
      'Start, 2 MB of OpenAPI in JSON',
      { 'contracts/a/openapi.json': ofTwoMegabytes((api) => JSON.stringify(api, null, 2)) },
      '/things7',
      7,
      10,
    ],
    yaml: [
      'Start, 2 MB of OpenAPI in YAML',
      { 'contracts/a/openapi.yaml': ofTwoMegabytes(stringify) },
      '/things7',
      7,
      10,
    ],
  }
  const hono = () => firstAnswer(() => start(bare('hono')), '/items/0', 0)
  for (const [key, [name, files, path, id, most]] of Object.entries(works)) {
    if (only && only !== key) continue
    const dir = folder(files)
    yield times(name, ...(await medians(9, () => firstAnswer(() => serve(dir), path, id), hono)), most)
  }
}
