import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { loadWorkspace, WorkspaceLoader } from '../../src/contract/workspace.ts'
import { Message } from '../../src/core/message/message.ts'
import { importHar } from '../../src/import/har.ts'
import { importPact } from '../../src/import/pact/pact.ts'
import { importPostman } from '../../src/import/postman/collection.ts'
import { importWireMock } from '../../src/import/wiremock/stubs.ts'
import { lint } from '../../src/lint/lint.ts'
import { Project } from '../../src/project/project.ts'
import { Engine } from '../../src/server/engine/engine.ts'
import { entryToJson } from '../../src/server/engine/journal/view.ts'
import { Site } from '../../src/server/site.ts'
import { loadSuite } from '../../src/verify/suite/suite.ts'
import { ROOT, read, scratch, write } from '../support/cli.ts'
import { fuzz, RUNS } from './mutate.ts'
import { blocksOf, HAR, OPENAPI, PACT, POSTMAN, PROTO, WIREMOCK } from './samples.ts'

const REQUESTS = [
  ['PUT', '/v1/pets/2?tags=a'],
  ['POST', '/v1/charges'],
  ['GET', '/v1/payouts/1'],
  ['POST', '/v1/customers'],
].map(
  ([method, target]) =>
    new Message({
      method,
      target,
      headers: [['Content-Type', 'application/json']],
      body: Buffer.from('{"amount":200000,"currency":"EUR","kind":"Cat"}'),
    }),
)

/** Checks a project, makes its cases, and has it answer. */
async function use(dir) {
  await lint(dir, [])
  const workspace = await loadWorkspace(new WorkspaceLoader(dir))
  const engine = new Engine(new Site(workspace))
  for (const request of REQUESTS) entryToJson(engine.preview(request))
  if (workspace.contracts.length > 0) await loadSuite(workspace.project, { services: [], against: 'mock' })
}

const importing =
  (importer, path = 'in.json') =>
  async (dir) => {
    const project = Project.open(dir)
    await importer({ project, service: 's', path: join(dir, path), rules: project.config.recording, hosts: [] })
    // What an import writes must load.
    await loadWorkspace(new WorkspaceLoader(dir)).catch((error) =>
      Promise.reject(new Error(`its output: ${error.message}`)),
    )
  }

const READERS = {
  mocks: ['mocks/a.json', parse(read(ROOT, 'mocks/payments.yaml')).mocks, use],
  'bothways.yaml': [
    'bothways.yaml',
    blocksOf('yaml', /^bothways/).map((text) => parse(text)),
    (dir) => Project.open(dir).vault(),
  ],
  OpenAPI: ['contracts/s/openapi.json', [OPENAPI], use],
  'protobuf schemas': ['contracts/s/a.proto', [PROTO], use],
  HAR: ['in.json', [HAR], importing(importHar)],
  Postman: ['in.json', [POSTMAN], importing(importPostman)],
  Pact: ['in.json', [PACT], importing(importPact)],
  WireMock: ['mappings/a.json', [WIREMOCK], importing(importWireMock, '.')],
}

test.each(Object.keys(READERS))('damaged %s ends in a result or a diagnostic', { timeout: 3_600_000 }, async (name) => {
  const [dir, [file, samples, work]] = [scratch(), READERS[name]]
  const attempt = (text) => {
    for (const made of ['contracts', '.bothways']) rmSync(join(dir, made), { recursive: true, force: true })
    write(dir, { [file]: text })
    return work(dir)
  }
  expect(await fuzz(name, samples, attempt, RUNS / 10)).toEqual([])
})
