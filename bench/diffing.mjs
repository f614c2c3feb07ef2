// The whole `diff` command on a large document of linked schemas, beside a program that only loads both sides.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { openApi } from './items.mjs'
import { bothways, folder, medians, ROOT, timed } from './processes.mjs'
import { times } from './rows.mjs'

const SCHEMAS = 2000

/** Every schema reaches every other, as in a large vendor's document. `more` are further fields of the last one. */
function linked(count, more) {
  const api = openApi(count)
  const ref = (id) => ({ $ref: `#/components/schemas/Thing${id % count}` })
  for (const [id, { properties }] of Object.values(api.components.schemas).entries()) {
    const links = { left: ref(2 * id + 1), right: { anyOf: [{ type: 'string' }, ref(2 * id + 2)] }, root: ref(0) }
    Object.assign(properties, links, id === count - 1 ? more : {})
  }
  return api
}

async function comparing(cwd, count) {
  const { ms, stdout } = await timed(bothways('diff', 'a.json', 'b.json', '--json'), { cwd })
  assert.equal(JSON.parse(stdout).changes.length, count)
  return ms
}

function loaderIn(cwd) {
  const contents = `import { OpenApi } from './src/openapi/api.ts'
    for (const file of ['a.json', 'b.json']) new OpenApi(file, '.')`
  const outfile = join(cwd, 'load.mjs')
  buildSync({ stdin: { contents, resolveDir: ROOT }, bundle: true, format: 'esm', platform: 'node', outfile })
  return async () => (await timed([process.execPath, outfile], { cwd })).ms
}

export async function* measure() {
  const same = folder({ 'a.json': linked(SCHEMAS), 'b.json': linked(SCHEMAS) })
  const againstItself = await medians(5, () => comparing(same, 0), loaderIn(same))
  yield times('Diff of 2,000 linked schemas with themselves, beside loading both', ...againstItself, 2)
  const [large, small] = [SCHEMAS, SCHEMAS / 10].map((count) => {
    const cwd = folder({ 'a.json': linked(count), 'b.json': linked(count, { added: { type: 'string' } }) })
    // The new field is told once for requests, and once for responses.
    return () => comparing(cwd, 2)
  })
  yield times('Diff of 2,000 linked schemas with one change, beside a tenth', ...(await medians(5, large, small)), 12)
}
