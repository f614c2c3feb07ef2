import { Hono } from 'hono'
import type { Hub } from '../hub.ts'
import { contractRoutes } from './contracts.ts'
import { deployRoutes } from './deployments.ts'
import { fileRoutes } from './files.ts'
import type { Api } from './http.ts'
import { recordingRoutes } from './recording.ts'
import { runRoutes } from './runs.ts'
import { scheduleRoutes } from './schedules.ts'

/** The routes that only a project's own hub has. */
export function projectRoutes(hub: Hub): Hono<Api> {
  const deployments = deployRoutes(
    async () => (await hub.services()).store,
    () => hub.bus.publish('change', { topic: 'deployments' }),
  )
  const parts = [
    contractRoutes(hub),
    fileRoutes(hub),
    runRoutes(hub),
    scheduleRoutes(hub),
    recordingRoutes(hub),
    deployments,
  ]
  return parts.reduce((app, part) => app.route('/', part), new Hono<Api>())
}
