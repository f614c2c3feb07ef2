interface Schedule<Item, Result> {
  /** How many run at a time. */
  limit: number
  /** Those that must have ended before it starts. They come before it. */
  needsOf(item: Item): readonly Item[]
  /** If not, the later waits for the earlier, and so do all that follow it. */
  canOverlap?(earlier: Item, later: Item): boolean
  work(item: Item): Promise<Result>
  inAnyOrder?: boolean
  /** Called in the order of the items, unless `inAnyOrder`. */
  finish(item: Item, result: Result): void
}

/** Works through items, which may never end, as many at a time as their needs allow. */
export async function workThrough<Item, Result>(
  items: Iterable<Item>,
  schedule: Schedule<Item, Result>,
): Promise<void> {
  const { limit, needsOf, canOverlap = () => true } = schedule
  const source = items[Symbol.iterator]()
  const unfinished = new Map<Item, { result: Result } | undefined>()
  const waiting = new Set<Item>()
  const running = new Map<Item, Promise<void>>()
  const isReady = (item: Item): boolean => needsOf(item).every((need) => !waiting.has(need) && !running.has(need))
  const nextReady = (): Item | undefined => {
    for (const item of waiting) if (isReady(item)) return item
    for (let next = source.next(); !next.done; next = source.next()) {
      waiting.add(next.value)
      unfinished.set(next.value, undefined)
      if (isReady(next.value)) return next.value
      // Of an endless run, all that is left may wait for the same thing.
      if (waiting.size > MOST_WAITING) break
    }
    return undefined
  }
  const run = async (item: Item): Promise<void> => {
    const result = await schedule.work(item)
    running.delete(item)
    unfinished.set(item, { result })
    for (const [each, ended] of schedule.inAnyOrder ? [[item, { result }] as const] : unfinished) {
      if (!ended) break
      unfinished.delete(each)
      schedule.finish(each, ended.result)
    }
  }
  for (;;) {
    const item = running.size < limit ? nextReady() : undefined
    if (item !== undefined && [...running.keys()].every((other) => canOverlap(other, item))) {
      waiting.delete(item)
      running.set(item, run(item))
    } else if (running.size > 0) await Promise.race(running.values())
    else return
  }
}

const MOST_WAITING = 10_000
