export const DURATION_UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 } as const

export type DurationUnit = keyof typeof DURATION_UNITS

/** Milliseconds for text such as `50ms`, `1.5s` or `30`; undefined if it is no duration. */
export function parseDuration(text: string, defaultUnit: DurationUnit = 'ms'): number | undefined {
  const match = /^(\d+(?:\.\d+)?) ?(ms|s|m|h)?$/.exec(text)
  return match ? Number(match[1]) * DURATION_UNITS[(match[2] as DurationUnit | undefined) ?? defaultUnit] : undefined
}

/** Node fires a timer at once when its delay does not fit 32 bits. */
export const timerDelay = (milliseconds: number): number => Math.min(milliseconds, 2 ** 31 - 1)

/** Waits at least this long, which one timer does not promise. */
export async function sleep(milliseconds: number): Promise<void> {
  const until = performance.now() + milliseconds
  for (let left = milliseconds; left > 0; left = until - performance.now()) {
    await new Promise((resolve) => setTimeout(resolve, timerDelay(left)))
  }
}
