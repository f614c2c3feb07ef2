import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { type Bundle, checkBundle, hashOf } from '../bundle.ts'
import type { Store } from '../store/store.ts'
import { isOnMain } from './consumers.ts'
import type { Declaration, Deployment, History, Origin, Publication, Verification } from './records.ts'

export type Given<Record> = Omit<Record, 'id' | 'at'>

const idOf = (...key: string[]): string => JSON.stringify(key)

let lastTime = 0

/** Records are ordered by their times, so no two of this process have the same. */
function now(): string {
  lastTime = Math.max(Date.now(), lastTime + 1)
  return new Date(lastTime).toISOString()
}

export async function historyOf(store: Store): Promise<History> {
  return {
    publications: await store.list('publications'),
    declarations: await store.list('declarations'),
    verifications: await store.list('verifications'),
    deployments: await store.list('deployments'),
    removals: await store.list('removals'),
  }
}

/** A version keeps its branch and its time, unless it is published again from the main branch after a merge. */
function originOf(old: (Origin & { at: string }) | undefined, given: Origin & { at: string }): Origin & { at: string } {
  const { branch, mainBranch, at } = old && (isOnMain(old) || !isOnMain(given)) ? old : given
  return { branch, mainBranch, at }
}

export async function addPublication(
  store: Store,
  { files, replace, ...given }: Omit<Given<Publication>, 'hash'> & { files: Bundle; replace?: boolean },
): Promise<Publication> {
  checkBundle(files)
  const { consumer, version, provider } = given
  const fresh = { ...given, hash: hashOf(files), id: idOf(consumer, version, provider), at: now() }
  await store.writeBlob(fresh.hash, JSON.stringify({ version: 1, files }))
  const kept = await store.update('publications', fresh.id, (old) => {
    const differs = old !== undefined && old.hash !== fresh.hash
    if (differs && !replace) return { ...old, disputedAt: old.disputedAt ?? fresh.at }
    return { ...fresh, ...originOf(old, fresh), replacedAt: differs ? fresh.at : old?.replacedAt }
  })
  if (kept?.hash === fresh.hash) return kept
  throw new Failure({
    code: 'conflict',
    message: `${consumer} ${version} has published another contract with ${provider}`,
    hint: 'a version stays as it was published: give a new --app-version, or --replace if it is the same build',
  })
}

/** A version may publish its contracts one by one, and its latest word on each provider holds. */
export async function addDeclaration(
  store: Store,
  given: Pick<Declaration, 'consumer' | 'version'> & Partial<Given<Declaration>>,
): Promise<Declaration> {
  const { consumer, version, providers = [], others = [], without = [], complete = false } = given
  const id = idOf(consumer, version)
  const at = now()
  const merged = (old: Declaration | undefined): Declaration => {
    const earlier = complete ? undefined : old
    return {
      id,
      consumer,
      version,
      ...originOf(old, { ...given, at }),
      providers: [...new Set([...(earlier?.providers ?? []), ...providers])],
      others: [...new Set([...(earlier?.others ?? []), ...others])],
      without: [...new Set([...(old?.without ?? []).filter((name) => !providers.includes(name)), ...without])],
      complete: complete || old?.complete === true,
    }
  }
  return (await store.update('declarations', id, merged)) as Declaration
}

/** The latest result holds, unless it never reached the provider and so says nothing of it. */
export async function addVerification(store: Store, given: Given<Verification>): Promise<Verification> {
  const fresh = { ...given, id: idOf(given.provider, given.version, given.hash), at: now() }
  const saysNothing = given.status === 'incomplete' && given.evidence?.requests === 0
  const replaced = (old: Verification | undefined): Verification => {
    if (old?.evidence && old.status !== 'incomplete' && saysNothing) return old
    const failedAt = old?.status === 'failed' ? old.at : old?.failedAt
    const passedAt = old?.status === 'passed' ? old.at : old?.passedAt
    return { ...fresh, failedAt, passedAt }
  }
  return (await store.update('verifications', fresh.id, replaced)) as Verification
}

async function deploymentsOf(store: Store, service: string, environment: string): Promise<Deployment[]> {
  return (await store.list('deployments')).filter(
    (each) => each.service === service && each.environment === environment,
  )
}

async function removeAll(store: Store, deployments: readonly Deployment[]): Promise<void> {
  const ids = deployments.map(({ id }) => id)
  if (ids.length > 0) await store.remove('deployments', ids)
}

/** The new version is written before the others go, so a gate that is asked in between sees too many, and never too few. */
export async function addDeployment(store: Store, { keep, ...given }: Given<Deployment>): Promise<Deployment> {
  const { service, environment, version } = given
  const running = await deploymentsOf(store, service, environment)
  const same = keep ? running.find((each) => each.version === version) : undefined
  const id = keep ? idOf(service, environment, version) : idOf(service, environment)
  const deployment = { ...(same ?? { ...given, keep: keep || undefined, id }), at: now() }
  await store.update('deployments', deployment.id, () => deployment)
  await removeAll(store, keep ? [] : running.filter((each) => each.id !== id))
  if (await store.get('removals', idOf(service, environment)))
    await store.remove('removals', [idOf(service, environment)])
  return deployment
}

/** Without a version, all of them go. */
export async function removeDeployments(
  store: Store,
  { service, environment, version }: Pick<Deployment, 'service' | 'environment'> & { version?: string },
): Promise<void> {
  const running = await deploymentsOf(store, service, environment)
  const ending = running.filter((each) => version === undefined || each.version === version)
  await removeAll(store, ending)
  if (ending.length < running.length) return
  const removal = { service, environment, id: idOf(service, environment), at: now() }
  await store.update('removals', removal.id, () => removal)
}
