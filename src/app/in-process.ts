import type { Hono } from 'hono'
import type { Workspace } from '../contract/workspace.ts'
import { MockRegistry } from '../server/added-mocks/registry.ts'
import { Engine, type EngineOptions } from '../server/engine/engine.ts'
import { Site } from '../server/site.ts'
import { type FetchOptions, fetchApp } from '../server/transports/fetch/app.ts'
import { postByFetch } from '../server/transports/fetch/relay.ts'

export interface InProcessStack {
  engine: Engine
  registry: MockRegistry
  app: Hono
}

/** An engine for a workspace behind a Hono app, with no port and no hub. */
export function inProcessStack(workspace: Workspace, options: EngineOptions & FetchOptions): InProcessStack {
  const engine = new Engine(new Site(workspace), {
    ...options,
    post: (url, request) => postByFetch(options.fetch, url, request),
  })
  return { engine, registry: new MockRegistry(engine), app: fetchApp(engine, options) }
}
