import { failedWith } from '../core/diagnostics/diagnostic.ts'
import { InFlight } from '../core/in-flight.ts'
import { Project } from '../project/project.ts'
import type { Hub, Services } from './hub.ts'
import { LocalQueue } from './runs/local-queue.ts'
import { type Queue, Runs } from './runs/runs.ts'
import { Scheduler } from './runs/scheduler.ts'
import { checkRunTarget } from './runs/targets.ts'
import { notify } from './runs/webhook.ts'
import { localStore } from './store/local.ts'

export async function startServices(hub: Hub): Promise<Services> {
  const { engine, bus, link, redact, options } = hub
  const { warn = () => undefined, concurrency = 4, keepRuns = 500, keepDays = 90, webhook, inbox, insecure } = options
  const { project } = engine.site.workspace
  const store = link ? (await import('./redis/store.ts')).redisStore(link) : localStore(project, warn)
  const queueOf = await queueMaker(link, concurrency)
  // That Redis is away has been said once already.
  const onError = (error: unknown): unknown => failedWith(error, 'unavailable') || options.onError(error)
  const closing = new AbortController()
  const notifying = new InFlight()
  const runs = new Runs(
    {
      store,
      bus,
      redact,
      inbox,
      insecure,
      keepRuns,
      keepDays,
      onError,
      project: () => Project.open(project.root),
      checkTarget: (current, request) => checkRunTarget(current, request, hub.engine.outbound),
      onEnded(run) {
        const page = `${options.publicUrl ?? hub.server.addresses.hub}/runs/${run.id}`
        if (webhook) void notifying.track(notify(webhook, run, page, store, closing.signal).catch(onError))
      },
    },
    queueOf,
  )
  await runs.sweep().catch(onError)
  const scheduler = new Scheduler(runs)
  hub.closers.push(async () => {
    scheduler.close()
    await runs.close()
    closing.abort()
    await notifying.settle(3000)
  })
  return { store, runs }
}

async function queueMaker(link: Hub['link'], concurrency: number): Promise<(runs: Runs) => Queue> {
  if (!link) return (runs) => new LocalQueue(runs, concurrency)
  const { RedisQueue } = await import('./redis/queue.ts')
  return (runs) => new RedisQueue(runs, link)
}
