import type { Workspace } from '../contract/workspace.ts'
import type { JournalEntry } from '../mock/journal.ts'
import { Engine, SESSION_HEADER } from '../server/engine.ts'
import { MockServer } from '../server/server.ts'
import { Site } from '../server/site.ts'
import type { Target } from './target.ts'

/** Serves a workspace on free ports, for as long as cases run against it. */
export async function startMockTarget(workspace: Workspace, alone: boolean): Promise<Target> {
  // The runner checks each exchange itself, and knows which requests are invalid on purpose.
  const engine = new Engine(new Site(workspace, alone), { validate: 'off' })
  const bugs: unknown[] = []
  const server = await MockServer.start(engine, {
    port: 0,
    offline: alone,
    portPerHost: true,
    freeServicePorts: true,
    onError: (error) => bugs.push(error),
  })
  const latest = new Map<string | undefined, JournalEntry>()
  engine.listeners.add((entry) => entry.outcome === 'callback' || latest.set(entry.session, entry))
  const speaksOnlyGrpc = (name: string): boolean => {
    const contract = workspace.contracts.find((each) => each.name === name)
    return contract?.protos !== undefined && !contract.openapi && contract.mocks.every(({ pattern }) => pattern.rpc)
  }
  let sessions = 0
  return {
    name: 'mock',
    responder: 'mock',
    variables: new Map(),
    missingSecrets: new Map(),
    writes: true,
    addressOf: (service, wantsGrpc) =>
      wantsGrpc || speaksOnlyGrpc(service) ? `grpc://${server.addresses.grpc}` : server.urlOf(service),
    isolate(settings) {
      const session = `case-${++sessions}`
      const lastServed = (): JournalEntry | undefined => {
        const entry = latest.get(session)
        latest.delete(session)
        return entry
      }
      return {
        settings: {
          ...settings,
          'no-proxy': '127.0.0.1',
          header: [...(settings.header ?? []), `${SESSION_HEADER}: ${session}`],
        },
        lastServed,
      }
    },
    close() {
      server.stop()
      if (bugs.length > 0) throw bugs[0]
    },
  }
}
