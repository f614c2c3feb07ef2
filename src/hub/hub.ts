import { createServer } from 'node:http'
import type { Socket } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import { lazy } from '../core/lazy.ts'
import type { Engine } from '../server/engine.ts'
import type { HubOptions } from './api.ts'
import type { MockRegistry } from './mock-registry.ts'

/** Serves the connections of the hub's port. The API is loaded with its first request. */
export function hubConnections(engine: Engine, registry: MockRegistry, options: HubOptions): (socket: Socket) => void {
  const api = lazy(async () => (await import('./api.ts')).createApi(engine, registry, options))
  const server = createServer(
    getRequestListener(async (request) => (await api()).fetch(request), { overrideGlobalObjects: false }),
  )
  return (socket) =>
    server.emit(
      'connection',
      socket.setTimeout(60_000, () => socket.destroy()),
    )
}
