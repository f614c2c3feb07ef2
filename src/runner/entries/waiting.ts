import { formatDuration } from '../../core/duration.ts'
import { placeOf, textOf } from '../../core/source/source.ts'
import { kindOf } from '../../hurl/entry-kind.ts'
import type { Entry } from '../../hurl/syntax.ts'
import type { Settings } from '../settings.ts'

const FIRST_MS = 1000
const LONGEST_GAP_MS = 300_000

/** Says now and then, and ever less often, that an entry is still waiting. Returns the way to stop. */
export function reportWaiting({ request }: Entry, settings: Settings, say?: (text: string) => void): () => void {
  if (!say || (kindOf(request) !== 'await' && !settings.retry && settings['retry-for'] === undefined))
    return () => undefined
  const start = performance.now()
  const report = (): void => {
    // A timer may fire a millisecond early.
    const waited = Math.max(FIRST_MS, performance.now() - start)
    say(`${textOf(request.span)} (${placeOf(request.span)}, ${formatDuration(waited)})`)
    timer = setTimeout(report, Math.min(2 * waited, LONGEST_GAP_MS))
  }
  let timer = setTimeout(report, FIRST_MS)
  return () => clearTimeout(timer)
}
