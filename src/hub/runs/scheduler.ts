import { Cron } from 'croner'
import { causeOf, usageError } from '../../core/diagnostics/diagnostic.ts'
import { timerDelay } from '../../core/duration.ts'
import { isActive, type RunRequest, type Schedule } from './records.ts'
import type { Runs } from './runs.ts'

/** A firing that is later than this was missed while no hub was up, and is not made up for. */
const GRACE_MS = 60_000
const RETRY_MS = 2000

/** Throws if the pattern or the time zone is wrong. Null if it never fires again. */
export function nextFiring(
  { cron, timezone }: Pick<Schedule, 'cron' | 'timezone'>,
  after: Date = new Date(),
): Date | null {
  try {
    return new Cron(cron, { timezone: timezone ?? 'UTC' }).nextRun(after)
  } catch (error) {
    const hint = 'write five fields, as in "30 6 * * mon-fri", and a time zone such as Europe/Lisbon'
    throw usageError(`the schedule cannot be read: ${causeOf(error).replace(/^Cron\w*: /, '')}`, hint)
  }
}

export const requestOf = ({ task, service, tag, case: name, against, ip, timeout }: Schedule): RunRequest => ({
  task,
  service,
  tag,
  case: name,
  against,
  ip,
  timeout,
})

/** Starts the runs of schedules. Every replica watches the clock, and the one that moves `since` on starts the run. */
export class Scheduler {
  readonly #runs: Runs
  #timer: NodeJS.Timeout | undefined
  #isClosed = false

  constructor(runs: Runs) {
    this.#runs = runs
    runs.options.bus.on('change', ({ topic }) => topic === 'schedules' && this.#wakeIn(0))
    this.#wakeIn(0)
  }

  close(): void {
    this.#isClosed = true
    clearTimeout(this.#timer)
  }

  #wakeIn(milliseconds: number): void {
    clearTimeout(this.#timer)
    if (this.#isClosed) return
    const look = (): void =>
      void this.#look().catch((error: unknown) => {
        this.#runs.options.onError(error)
        this.#wakeIn(RETRY_MS)
      })
    this.#timer = setTimeout(look, timerDelay(milliseconds)).unref()
  }

  async #look(): Promise<void> {
    // It looks once a minute at least, since another process may have changed the store.
    let soonest = Date.now() + GRACE_MS
    for (const schedule of (await this.#runs.options.store.list('schedules')).filter(({ enabled }) => enabled)) {
      const now = new Date()
      const due = nextFiring(schedule, new Date(Math.max(Date.parse(schedule.since), now.getTime() - GRACE_MS)))
      if (due && due <= now) await this.#fire(schedule, now)
      soonest = Math.min(soonest, nextFiring(schedule, now)?.getTime() ?? soonest)
    }
    this.#wakeIn(Math.max(0, soonest - Date.now()))
  }

  async #fire({ id, since }: Schedule, now: Date): Promise<void> {
    const { store } = this.#runs.options
    const claimed = await store.update('schedules', id, (old) =>
      old?.since === since ? { ...old, since: now.toISOString() } : undefined,
    )
    const last = claimed?.lastRun && (await store.get('runs', claimed.lastRun))
    // Runs of one schedule do not pile up behind a slow one.
    if (!claimed || (last && isActive(last))) return
    const run = await this.#runs.start(requestOf(claimed), id)
    await store.update('schedules', id, (old) => old && { ...old, lastRun: run.id })
  }
}
