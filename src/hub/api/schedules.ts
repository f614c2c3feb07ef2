import { randomBytes } from 'node:crypto'
import { type Context, Hono } from 'hono'
import { usageError } from '../../core/diagnostics/diagnostic.ts'
import type { Hub } from '../hub.ts'
import type { Schedule } from '../runs/records.ts'
import { nextFiring, requestOf } from '../runs/scheduler.ts'
import { type Api, bodyOf, found, json } from './http.ts'

export type ScheduleView = Omit<Schedule, 'since'> & { nextAt?: string }

const viewOf = ({ since: _, ...schedule }: Schedule): ScheduleView => ({
  ...schedule,
  nextAt: schedule.enabled ? nextFiring(schedule)?.toISOString() : undefined,
})

export function scheduleRoutes({ services, bus }: Hub): Hono<Api> {
  const existing = async (c: Context): Promise<Schedule> =>
    found(await (await services()).store.get('schedules', c.req.param('id') ?? ''), 'schedule', c.req.param('id'))
  const save = async (c: Context<Api>, id: string): Promise<ScheduleView> => {
    const { store, runs } = await services()
    const { nextAt: _, enabled = true, ...given } = bodyOf<Omit<ScheduleView, 'enabled'> & { enabled?: boolean }>(c)
    const schedule = { ...given, id, enabled, since: new Date().toISOString() }
    if (!nextFiring(schedule)) throw usageError('this schedule would never fire')
    // One that has gone wrong can still be switched off.
    if (enabled) await runs.check(runs.options.project(), requestOf(schedule))
    const saved = await store.update('schedules', id, (old) => ({ ...schedule, lastRun: old?.lastRun }))
    bus.publish('change', { topic: 'schedules' })
    return viewOf(saved as Schedule)
  }
  return new Hono<Api>()
    .get('/schedules', async () => {
      const schedules = await (await services()).store.list('schedules')
      return json({ schedules: schedules.sort((a, b) => a.id.localeCompare(b.id)).map(viewOf) })
    })
    .post('/schedules', async (c) => json(await save(c, Date.now().toString(36) + randomBytes(3).toString('hex')), 201))
    .get('/schedules/:id', async (c) => json(viewOf(await existing(c))))
    .put('/schedules/:id', async (c) => json(await save(c, (await existing(c)).id)))
    .delete('/schedules/:id', async (c) => {
      await (await services()).store.remove('schedules', [(await existing(c)).id])
      bus.publish('change', { topic: 'schedules' })
      return c.body(null, 204)
    })
}
