import { Hono } from 'hono'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { type Bundle, checkBundle, hashOf } from '../bundle.ts'
import { canIDeploy, contractsToVerify, matrixOf } from '../deploy/matrix.ts'
import type { Deployment, History, Publication, Verification } from '../deploy/records.ts'
import type { Store } from '../store/store.ts'
import { type Api, bodyOf, found, json } from './http.ts'

type Given<Record> = Omit<Record, 'id' | 'at'>

const withoutId = <Record extends { id: string }>({ id: _, ...rest }: Record): Omit<Record, 'id'> => rest

/** The deploy gate. The commands use these routes on the local store too, so both ways behave alike. */
export function deployRoutes(storeOf: () => Promise<Store>, onChange: () => void): Hono<Api> {
  const history = async (): Promise<History> => {
    const store = await storeOf()
    return {
      publications: await store.list('publications'),
      verifications: await store.list('verifications'),
      deployments: await store.list('deployments'),
    }
  }
  const stamp = (...key: string[]): { id: string; at: string } => ({
    id: JSON.stringify(key),
    at: new Date().toISOString(),
  })
  const stored = (record: { id: string }): Response => {
    onChange()
    return json(withoutId(record), 201)
  }
  return new Hono<Api>()
    .post('/publications', async (c) => {
      const { files, consumer, version, provider } = bodyOf<Given<Publication> & { files: Bundle }>(c)
      checkBundle(files)
      const publication = { consumer, version, provider, hash: hashOf(files), ...stamp(consumer, version, provider) }
      const store = await storeOf()
      await store.writeBlob(publication.hash, JSON.stringify({ version: 1, files }))
      const kept = (await store.update('publications', publication.id, (old) => old ?? publication)) as Publication
      if (kept.hash === publication.hash) return stored(kept)
      const message = `${consumer} ${version} has published another contract with ${provider}`
      throw new Failure({
        code: 'conflict',
        message,
        hint: 'a version stays as it was published: give a new --app-version',
      })
    })
    .get('/publications', async (c) => {
      const all = await history()
      const provider = c.req.query('toVerifyBy')
      return json({
        publications: (provider === undefined ? all.publications : contractsToVerify(all, provider)).map(withoutId),
      })
    })
    .get('/publications/:hash', async (c) => {
      const { files } = JSON.parse(
        found(await (await storeOf()).readBlob(c.req.param('hash')), 'contract', c.req.param('hash')),
      )
      return json({ files })
    })
    .post('/verifications', async (c) => {
      const given = bodyOf<Given<Verification>>(c)
      const verification = { ...given, ...stamp(given.provider, given.version, given.hash) }
      await (await storeOf()).update('verifications', verification.id, () => verification)
      return stored(verification)
    })
    .get('/deployments', async () => {
      const all = await history()
      return json({ deployments: all.deployments.map(withoutId), pairings: matrixOf(all) })
    })
    .post('/deployments', async (c) => {
      const given = bodyOf<Given<Deployment>>(c)
      const deployment = { ...given, ...stamp(given.service, given.environment) }
      await (await storeOf()).update('deployments', deployment.id, () => deployment)
      return stored(deployment)
    })
    .delete('/deployments', async (c) => {
      const { service = '', environment = '' } = c.req.query()
      await (await storeOf()).remove('deployments', [stamp(service, environment).id])
      onChange()
      return c.body(null, 204)
    })
    .get('/can-i-deploy', async (c) => {
      const { service = '', version = '', to = '' } = c.req.query()
      return json(canIDeploy(await history(), service, version, to))
    })
}
