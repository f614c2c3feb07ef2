import { basename } from 'node:path'
import { Hono } from 'hono'
import { type OperationView, operationsOf } from '../../contract/outline.ts'
import type { Contract } from '../../contract/workspace.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { relativePath } from '../../core/fs/files.ts'
import { VERSION } from '../../core/version.ts'
import { measureCoverage } from '../../coverage/coverage.ts'
import { surveyServices } from '../../coverage/survey.ts'
import { tagsOf } from '../../hurl/directives.ts'
import { readHurlFile } from '../../hurl/parse.ts'
import { Project } from '../../project/project.ts'
import type { Coverage } from '../../report/coverage.ts'
import { Secrets } from '../../secrets/secrets.ts'
import type { Role } from '../access.ts'
import type { Hub } from '../hub.ts'
import { forReaders } from '../runs/case-result.ts'
import { type Api, json } from './http.ts'

export interface ProjectView {
  name: string
  version: string
  role: Role
  guarded: boolean
  redis: boolean
  http: string
  grpc: string
  environments: string[]
}

export interface ContractView {
  name: string
  /** Where its mocks are served. */
  url: string
  upstream?: string
  title?: string
  mocks: number
  operations: Pick<OperationView, 'name' | 'summary'>[]
  cases: { path: string; tags: string[]; entries?: number }[]
}

/** What there is to know of a project, without changing it. */
export function contractRoutes(hub: Hub): Hono<Api> {
  const { engine, options, link, redact } = hub
  const viewOf = (contract: Contract): ContractView => {
    const { name, openapi, mocks, caseFiles } = contract
    const { root, config } = engine.site.workspace.project
    const cases = caseFiles.map((path) => {
      const file = attempt(() => readHurlFile(path))
      return {
        path: relativePath(root, path),
        tags: file ? tagsOf(file) : [],
        entries: file?.entries.length,
      }
    })
    return {
      name,
      url: hub.server.urlOf(name),
      upstream: config.services.get(name)?.upstream?.replace(/\/\/[^/]*@/, '//'),
      title: openapi?.document.fieldOf(openapi.document.root)?.get('info')?.get('title')?.value?.toString(),
      mocks: new Set(mocks.map(({ id }) => id)).size,
      operations: operationsOf(contract).map((each) => ({ name: each.name, summary: each.summary })),
      cases,
    }
  }
  let measuring: Promise<unknown> = Promise.resolve()
  const measure = async (service: string | undefined): Promise<Coverage> => {
    const project = Project.open(engine.site.workspace.project.root)
    const surveys = (await surveyServices(project, service ? [service] : [])).filter(
      ({ subjects }) => subjects.size > 0,
    )
    const coverage = await measureCoverage(project, surveys, {
      services: [],
      against: 'mock',
      variables: new Map(),
      secrets: new Secrets(),
      settings: {},
    })
    const shown = forReaders(project, redact)
    return { ...coverage, failed: coverage.failed.map(shown), skipped: coverage.skipped.map(shown) }
  }
  return new Hono<Api>()
    .get('/project', (c) => {
      const { root, config } = engine.site.workspace.project
      const { http, grpc } = hub.server.addresses
      const access = { role: c.get('role'), guarded: options.token !== undefined, redis: link !== undefined }
      return json({
        name: basename(root),
        version: VERSION,
        ...access,
        http,
        grpc,
        environments: [...config.environments.keys()],
      } satisfies ProjectView)
    })
    .get('/contracts', () => json({ contracts: engine.site.workspace.contracts.map(viewOf) }))
    .get('/operations', (c) => {
      const { service, name } = c.req.query()
      const contracts = engine.site.workspace.contracts.filter((each) => (service ?? each.name) === each.name)
      const operations = contracts.flatMap((contract) =>
        operationsOf(contract)
          .filter((each) => (name ?? each.name) === each.name)
          .map(({ details, ...rest }) => ({
            service: contract.name,
            ...rest,
            ...(name === undefined ? {} : details()),
          })),
      )
      return json({ operations })
    })
    .get('/coverage', async (c) => {
      // It runs every case against the mock, so one measurement goes at a time.
      measuring = measuring.catch(() => undefined).then(() => measure(c.req.query('service')))
      return json(await measuring)
    })
}
