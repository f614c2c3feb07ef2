import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import { afterAll } from 'vitest'
import { isError } from '../../src/core/diagnostics/diagnostic.ts'
import { fromPlain, stringifyJson } from '../../src/core/json/json.ts'
import { isClientError, Message } from '../../src/core/message/message.ts'
import { Source } from '../../src/core/source/source.ts'
import { OpenApi } from '../../src/openapi/api.ts'
import { answerFromSchema } from '../../src/openapi/samples/answer.ts'
import { operationNameOf, protocolOf } from '../../src/protocols/table.ts'
import { withoutDrift } from '../../src/traffic/files/drift.ts'
import { patternOf } from '../../src/traffic/files/mock-request.ts'
import { updateOpenApi } from '../../src/traffic/files/openapi-file.ts'
import { readIfExists } from '../../src/traffic/files/yaml-file.ts'
import { traceFlows } from '../../src/traffic/flows/flows.ts'
import { asContractHolds } from '../../src/traffic/infer/calls.ts'
import { inferPaths } from '../../src/traffic/infer/operations.ts'
import { pathTemplatesOf } from '../../src/traffic/infer/paths/paths.ts'

const dir = mkdtempSync(join(tmpdir(), 'bothways-inference-'))
afterAll(() => rmSync(dir, { recursive: true }))

/** A text is sent as XML, or as a form if it looks like one, and anything else as JSON. */
function content(body, headers = {}) {
  const others = Object.entries(headers).flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
  if (body === undefined) return { headers: others }
  const text = typeof body === 'string' ? body : JSON.stringify(body)
  const textType = text.startsWith('<') ? 'application/xml' : 'application/x-www-form-urlencoded'
  const type = typeof body === 'string' ? textType : 'application/json'
  return { headers: 'Content-Type' in headers ? others : [['Content-Type', type], ...others], body: Buffer.from(text) }
}

export function exchange(line, status, answer = undefined, { body, headers, answerHeaders } = {}) {
  const [method, target] = line.split(' ')
  const response = new Message({ status, ...content(answer, answerHeaders) })
  const request = new Message({ method, target, ...content(body, headers) })
  // A property that fails prints its exchanges by this.
  const describe = () => JSON.stringify([line, headers, body, status, answer])
  return { request, response, time: 0, [fc.toStringMethod]: describe }
}

let count = 0

/** A contract's document, through one recording after another. */
export class Contract {
  file = join(dir, `${count++}.json`)
  api = undefined
  kept = []

  record(traffic, widen = false) {
    const mocks = this.kept.map(({ request }) => ({ request: patternOf(request) }))
    const earlier = new Source('mocks.json', stringifyJson(fromPlain({ mocks })))
    const { kept, newValues, warnings } = withoutDrift(this.api, asContractHolds(traffic), widen, earlier)
    const filed = Array.from(pathTemplatesOf(traceFlows(kept), this.api), ([{ recorded }, text]) => [text, recorded])
    const source = this.api?.document.spanOf(this.api.document.root)?.source ?? readIfExists(this.file)
    writeFileSync(
      this.file,
      updateOpenApi(this.api ? source : new Source(source.name, 'null'), 's', inferPaths(filed), newValues, widen),
    )
    this.api = new OpenApi(this.file, dir)
    this.kept.push(...kept)
    this.drift = warnings.filter(({ severity }) => severity === 'warning').map(({ message }) => message)
    return this
  }

  get paths() {
    return Object.keys(this.api.document.root.paths)
  }

  /** An answer from the schema alone for each exchange that was kept. */
  get madeUp() {
    return this.kept.map(({ request, response }) => {
      const { operation } = this.api.find(request, operationNameOf(request))
      const asking = request.with({ headers: [['Prefer', `code=${response.status}`]] })
      return { request, response: answerFromSchema(this.api, operation, asking) }
    })
  }

  faultsIn(traffic = this.kept) {
    return traffic.flatMap(({ request, response }) => {
      const options = { responder: 'provider', allowsInvalidRequest: isClientError(response.status) }
      const problems = protocolOf(request).check({ openapi: this.api }, request, response, options)
      return problems.filter(isError).map(({ message }) => `${request.target}: ${message}`)
    })
  }
}

export const recorded = (...recordings) =>
  recordings.reduce((contract, traffic) => contract.record(traffic), new Contract())

/** A contract with a document that someone wrote. */
export function written(document) {
  const contract = new Contract()
  writeFileSync(contract.file, JSON.stringify({ info: { title: 't', version: '1' }, ...document }))
  contract.api = new OpenApi(contract.file, dir)
  return contract
}
