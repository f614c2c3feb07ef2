import { placeholdersIn } from '../expr/syntax.ts'
import { kindOf } from '../hurl/entry-kind.ts'
import type { HurlFile } from '../hurl/syntax.ts'
import type { InboxConfig } from '../project/config/config.ts'
import type { DatabaseConfig } from '../project/config/databases.ts'
import type { Project } from '../project/project.ts'
import { announcedHubs } from '../project/state/hubs.ts'
import type { Vault } from '../project/vault.ts'
import { type Delivery, Inbox } from '../wire/inbox/inbox.ts'
import { type GuardOptions, Guards } from './guards/guards.ts'

/** What all the cases of one run share. */
export interface Facilities {
  project: Project
  vault: Vault
  guards: Guards
  databases: ReadonlyMap<string, DatabaseConfig>
  /** Absent if no case has a use for it. */
  inbox?: Inbox
  /** Has something that was opened for this run, such as a mock server, closed when it ends. */
  onClose(close: () => void): void
  close(): void
}

export interface FacilityOptions extends GuardOptions {
  /** Goes before the environment's. */
  inbox?: InboxConfig
  /** Feeds the run what `inbox` mocks receive, in place of a hub. Returns the way to stop. */
  deliveries?(deliver: (delivery: Delivery) => void): () => void
}

const awaitsAnything = ({ entries }: HurlFile): boolean => entries.some(({ request }) => kindOf(request) === 'await')

const namesInbox = ({ source, entries }: HurlFile): boolean =>
  source.text.includes('inbox') && [...placeholdersIn(entries)].some(({ head }) => head.name === 'inbox')

const usesInbox = (file: HurlFile): boolean => awaitsAnything(file) || namesInbox(file)

export async function openFacilities(
  project: Project,
  files: readonly HurlFile[],
  options: FacilityOptions,
): Promise<Facilities> {
  const environment = project.config.environments.get(options.against ?? '')
  const closers: (() => void)[] = []
  const close = (): void => {
    for (const each of closers.splice(0)) each()
  }
  const inbox = files.some(usesInbox) ? new Inbox() : undefined
  try {
    const config = { ...environment?.inbox, ...options.inbox }
    if (inbox && files.some(namesInbox))
      closers.push(await (await import('../wire/inbox/port.ts')).listenFor(inbox, config))
    if (inbox && files.some(awaitsAnything)) closers.push(...(await listenToMocks(inbox, project, config, options)))
    return {
      project,
      vault: project.vault(options.against),
      guards: new Guards(project, options),
      databases: (environment ?? project.config).databases,
      inbox,
      onClose: (closer) => void closers.push(closer),
      close,
    }
  } catch (error) {
    close()
    throw error
  }
}

async function listenToMocks(
  inbox: Inbox,
  project: Project,
  { hub = process.env.BOTHWAYS_HUB }: InboxConfig,
  { against, deliveries }: FacilityOptions,
): Promise<(() => void)[]> {
  if (against === 'mock') return []
  if (deliveries) return [deliveries((delivery) => inbox.deliver(delivery))]
  const { subscribe } = await import('../wire/inbox/subscription.ts')
  const listen = (url: string): Promise<() => void> =>
    subscribe(inbox, url.replace(/\/+$/, ''), process.env.BOTHWAYS_TOKEN)
  if (hub) return [await listen(hub)]
  // A server that merely happens to run here may have a token that we were not given.
  const tries = await Promise.allSettled(announcedHubs(project).map(listen))
  return tries.flatMap((each) => (each.status === 'fulfilled' ? each.value : []))
}
