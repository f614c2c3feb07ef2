import { errorCode, Failure } from '../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../core/json/json.ts'
import { lazy, lazyPackage } from '../../core/lazy.ts'
import type { Limits } from '../../core/limits.ts'

// A check can take ages: by a pattern that backtracks, unions within unions, or uniqueItems. Stopping one needs a
// watchdog thread, which costs more than a usual check, so only those that may be slow get one.

const SMALL = { values: 200, depth: 6, text: 200 }
const MOST_STEPS = 1e7

const vm = lazyPackage<typeof import('node:vm')>('node:vm')
const runner = lazy(() => ({ context: vm().createContext({}), script: new (vm().Script)('work()') }))

export const mayBeSlow = (value: Json): boolean => smallSizeOf(value) === Number.POSITIVE_INFINITY

/** The number of values in JSON, or Infinity once it is more than small. */
function smallSizeOf(value: Json, depth = 0): number {
  if (typeof value === 'string') return value.length > SMALL.text ? Number.POSITIVE_INFINITY : 1
  if (!(value instanceof Map || Array.isArray(value))) return 1
  let size = depth < SMALL.depth ? 1 : Number.POSITIVE_INFINITY
  for (const [key, item] of value.entries()) {
    if (size > SMALL.values || (typeof key === 'string' && key.length > SMALL.text)) return Number.POSITIVE_INFINITY
    size += smallSizeOf(item, depth + 1)
  }
  return size
}

/** Whether a pattern may take long even on a small text: each repeat and choice multiplies the ways to try. */
export function mayBacktrack(pattern: string): boolean {
  const bare = pattern.replace(/\\.|\[(?:\\.|[^\]\\])*\]?|(?<=\()\?/gs, 'x')
  const ways = (mark: string): number => (/^[?|]$/.test(mark) ? 2 : SMALL.text)
  const marks = bare.match(/[*+?|]|\{\d*,/g) ?? []
  return (
    /\)[*+{]/.test(bare) ||
    marks.reduce((all, mark) => all * ways(mark), bare.startsWith('^') ? 1 : SMALL.text) > MOST_STEPS
  )
}

/** Runs work that changes nothing, and stops it once it has used too much processor time. */
export function withinTime<T>(work: () => T, limits: Limits): T {
  const { context, script } = runner()
  const allowed = limits.maxCheckMs
  for (let timeout = allowed; ; timeout *= 2) {
    const before = process.cpuUsage()
    try {
      return script.runInContext(Object.assign(context, { work }), { timeout })
    } catch (error) {
      if (errorCode(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error
      // On a busy machine other processes may have used the time, so only our own processor time counts.
      if (process.cpuUsage(before).user / 1000 > allowed / 2)
        throw new Failure({
          code: 'too-slow',
          message: 'the check against the schema takes too long',
          hint: `simplify its patterns and unions, or ${limits.hint('maxCheckMs')}`,
        })
    } finally {
      context.work = undefined
    }
  }
}
