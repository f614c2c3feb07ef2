import { Hono } from 'hono'
import { usageError } from '../../core/diagnostics/diagnostic.ts'
import {
  addDeclaration,
  addDeployment,
  addPublication,
  addVerification,
  historyOf,
  removeDeployments,
} from '../deploy/changes.ts'
import { canIDeploy } from '../deploy/gate.ts'
import { Knowledge } from '../deploy/knowledge.ts'
import { matrixOf } from '../deploy/matrix.ts'
import type { ServiceVersion } from '../deploy/records.ts'
import { contractsToVerify } from '../deploy/selection.ts'
import type { Store } from '../store/store.ts'
import { type Api, bodyOf, found, json } from './http.ts'

const withoutId = <Record extends { id: string }>({ id: _, ...rest }: Record): Omit<Record, 'id'> => rest

/** The deploy gate. The commands use these routes on the local store too, so both ways behave alike. */
export function deployRoutes(storeOf: () => Promise<Store>, onChange: () => void): Hono<Api> {
  const knowledgeNow = async (): Promise<Knowledge> => new Knowledge(await historyOf(await storeOf()))
  const stored = async (storing: Promise<{ id: string }>): Promise<Response> =>
    json(withoutId(await storing.finally(onChange)), 201)
  return new Hono<Api>()
    .post('/publications', async (c) => stored(addPublication(await storeOf(), bodyOf(c))))
    .post('/declarations', async (c) => stored(addDeclaration(await storeOf(), bodyOf(c))))
    .post('/verifications', async (c) => stored(addVerification(await storeOf(), bodyOf(c))))
    .post('/deployments', async (c) => stored(addDeployment(await storeOf(), bodyOf(c))))
    .get('/publications', async (c) => {
      const knowledge = await knowledgeNow()
      const { toVerifyBy, includePending, ...choice } = c.req.query()
      if (toVerifyBy === undefined) return json({ publications: knowledge.history.publications.map(withoutId) })
      // A verifier that knows nothing of pending contracts would fail on them.
      const publications = contractsToVerify(knowledge, toVerifyBy, choice)
        .map((each) => ({ ...withoutId(each), pending: knowledge.isPending(each) || undefined }))
        .filter(({ pending }) => !pending || includePending === 'true')
      return json({ publications })
    })
    .get('/publications/:hash', async (c) => {
      const { files } = JSON.parse(
        found(await (await storeOf()).readBlob(c.req.param('hash')), 'contract', c.req.param('hash')),
      )
      return json({ files })
    })
    .get('/deployments', async () => {
      const knowledge = await knowledgeNow()
      return json({ deployments: knowledge.history.deployments.map(withoutId), pairings: matrixOf(knowledge) })
    })
    .delete('/deployments', async (c) => {
      const { service = '', environment = '', version } = c.req.query()
      await removeDeployments(await storeOf(), { service, environment, version })
      onChange()
      return c.body(null, 204)
    })
    .get('/can-i-deploy', async (c) => {
      const { service = '', version = '', to = '', newEnvironment, requireEvidence } = c.req.query()
      const question = {
        service,
        version,
        environment: to,
        isNewEnvironment: newEnvironment === 'true',
        needsEvidence: requireEvidence === 'true',
        together: c.req.queries('with')?.map(serviceVersionOf),
      }
      return json(canIDeploy(await knowledgeNow(), question))
    })
}

function serviceVersionOf(text: string): ServiceVersion {
  const [, service, version] = /^([^=]+)=(.+)$/s.exec(text) ?? []
  if (service && version) return { service, version }
  throw usageError(`"${text}" does not name a service and its version`, 'write it as payments=2.0.1')
}
