export const DURATION_UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 } as const

export type DurationUnit = keyof typeof DURATION_UNITS

/** Milliseconds for text such as `50ms`, `1.5s` or `30`; undefined if it is no duration. */
export function parseDuration(text: string, defaultUnit: DurationUnit = 'ms'): number | undefined {
  const match = /^(\d+(?:\.\d+)?) ?(ms|s|m|h)?$/.exec(text)
  return match ? Number(match[1]) * DURATION_UNITS[(match[2] as DurationUnit | undefined) ?? defaultUnit] : undefined
}

/** Node fires a timer at once when its delay does not fit 32 bits. */
export const timerDelay = (milliseconds: number): number => Math.min(milliseconds, 2 ** 31 - 1)

/** Waits at least this long, which one timer does not promise, or until the signal comes. */
export async function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  const until = performance.now() + milliseconds
  for (let left = milliseconds; left > 0 && !signal?.aborted; left = until - performance.now()) {
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer)
        signal?.removeEventListener('abort', wake)
        resolve()
      }
      const timer = setTimeout(wake, timerDelay(left))
      signal?.addEventListener('abort', wake)
    })
  }
}

/** `250 ms`, `12 s` or `5 min`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`
  const seconds = Number((milliseconds / 1000).toFixed(milliseconds < 10_000 ? 1 : 0))
  return seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`
}
