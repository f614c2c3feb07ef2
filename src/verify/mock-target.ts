import type { Workspace } from '../contract/workspace.ts'
import { entryOf } from '../core/collections.ts'
import { isLoopback } from '../core/url/url.ts'
import type { JournalEntry } from '../mock/sessions/journal.ts'
import type { Facilities } from '../runner/facilities.ts'
import { Engine } from '../server/engine/engine.ts'
import type { Alteration } from '../server/engine/handling.ts'
import { SESSION_HEADER } from '../server/engine/sessions.ts'
import { MockServer } from '../server/server.ts'
import { Site } from '../server/site.ts'
import type { Target } from './target.ts'

/** Tells apart the cases that share a session. */
const CASE_HEADER = 'X-Bothways-Case'

/** Serves a workspace on free ports, for as long as cases run against it. */
export async function startMockTarget(
  workspace: Workspace,
  run: Facilities,
  alone: boolean,
  alter?: Alteration,
): Promise<Target> {
  // The runner checks each exchange itself, and knows which requests are invalid on purpose.
  const engine = new Engine(new Site(workspace, alone), { validate: 'off', offline: alone, run, alter })
  const bugs: unknown[] = []
  const server = await MockServer.start(engine, {
    port: 0,
    portPerHost: true,
    freeServicePorts: true,
    onError: (error) => bugs.push(error),
  })
  const latest = new Map<string | undefined, JournalEntry>()
  engine.journal.listeners.add(
    (entry) => entry.outcome === 'callback' || latest.set(entry.request.header(CASE_HEADER) ?? entry.session, entry),
  )
  engine.journal.recipients.add((delivery) => run.inbox?.deliver(delivery))
  const speaksOnlyGrpc = (name: string): boolean => {
    const contract = workspace.contracts.find((each) => each.name === name)
    return contract?.protos !== undefined && !contract.openapi && contract.mocks.every(({ pattern }) => pattern.rpc)
  }
  const sessions = new Map<object, string>()
  let cases = 0
  return {
    name: 'mock',
    responder: 'mock',
    variables: new Map(),
    missingSecrets: new Map(),
    writes: true,
    addressOf: (service, wantsGrpc) =>
      wantsGrpc || speaksOnlyGrpc(service) ? `grpc://${server.addresses.grpc}` : server.urlOf(service),
    machineOf: () => undefined,
    isMockUrl(url) {
      if (!URL.canParse(url)) return false
      const { host, hostname, port } = new URL(url)
      return (
        host === server.addresses.grpc || (isLoopback(hostname) && engine.outbound.ports.mocks.includes(Number(port)))
      )
    },
    isolate(settings, group) {
      const own = `case-${++cases}`
      const session = group ? entryOf(sessions, group, () => `group-${cases}`) : own
      const lastServed = (): JournalEntry | undefined => {
        const entry = latest.get(own)
        latest.delete(own)
        return entry
      }
      // A case may wait for longer than an idle session lasts.
      if (run.inbox) engine.sessions.hold(session)
      const header = [
        ...(settings.header ?? []),
        `${SESSION_HEADER}: ${session}`,
        ...(group ? [`${CASE_HEADER}: ${own}`] : []),
      ]
      return { settings: { ...settings, 'no-proxy': '127.0.0.1', header }, session, lastServed }
    },
    close() {
      server.stop()
      if (bugs.length > 0) throw bugs[0]
    },
  }
}
