import type { Workspace } from '../contract/workspace.ts'
import type { Diagnostic } from '../core/diagnostic.ts'
import { Engine, type EngineOptions } from '../server/engine.ts'
import { MockServer, type ServerOptions } from '../server/server.ts'
import { Site } from '../server/site.ts'
import { checkExposure } from './access.ts'
import type { HubOptions } from './api.ts'
import { hubConnections } from './hub.ts'
import { MockRegistry } from './mock-registry.ts'
import { MockStore } from './store.ts'

export interface StackOptions extends EngineOptions, Omit<ServerOptions, 'hub'>, HubOptions {
  /** Keep the API's mocks in `.bothways/`, and bring back those that are there. */
  persists?: boolean
  /** Put every contract at the root, with no upstream. */
  ignoresAddresses?: boolean
}

export interface Stack {
  engine: Engine
  server: MockServer
  registry: MockRegistry
  warnings: Diagnostic[]
}

/** An engine for a workspace, listening, with its hub. */
export async function startStack(workspace: Workspace, options: StackOptions): Promise<Stack> {
  checkExposure(options.host ?? '127.0.0.1', options.token)
  const engine = new Engine(new Site(workspace, options.ignoresAddresses), options)
  const registry = new MockRegistry(engine, options.persists ? new MockStore(workspace.project) : undefined)
  const warnings = [...(options.ignoresAddresses ? [] : engine.site.warnings()), ...(await registry.restore())]
  const server = await MockServer.start(engine, { ...options, hub: hubConnections(engine, registry, options) })
  return { engine, server, registry, warnings }
}
