import type { Workspace } from '../contract/workspace.ts'
import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { checkExposure } from '../hub/access.ts'
import type { Hub, HubOptions } from '../hub/hub.ts'
import { Engine, type EngineOptions } from '../server/engine/engine.ts'
import { MockServer, type ServerOptions } from '../server/server.ts'
import { Site } from '../server/site.ts'
import { siteWarnings } from '../server/site-warnings.ts'
import { RunningHub } from './hub.ts'

export interface StackOptions extends EngineOptions, Omit<ServerOptions, 'hub'>, HubOptions {
  /** Put every contract at the root, with no upstream. */
  ignoresAddresses?: boolean
}

export interface Stack {
  engine: Engine
  server: MockServer
  hub: Hub
  warnings: Diagnostic[]
  close(): Promise<void>
}

/** An engine for a workspace, listening, with its hub. */
export async function startStack(workspace: Workspace, options: StackOptions): Promise<Stack> {
  checkExposure(options.host ?? '127.0.0.1', options)
  const engine = new Engine(new Site(workspace, options.ignoresAddresses), options)
  const hub = await RunningHub.open(engine, options)
  try {
    const ofAddresses = options.ignoresAddresses ? [] : siteWarnings(engine.site)
    const warnings = [...ofAddresses, ...(await hub.registry.restore())]
    const server = await MockServer.start(engine, { ...options, hub: (socket) => hub.accept(socket) })
    hub.start(server)
    return { engine, server, hub, warnings, close: () => hub.close().finally(() => server.stop()) }
  } catch (error) {
    await hub.close()
    throw error
  }
}
