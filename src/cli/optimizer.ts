import { setFlagsFromString } from 'node:v8'

/** By V8's major version. An unknown flag would be complained of, so later versions are left as they are. */
const FLAGS: Record<string, string> = { 11: '--interrupt-budget=2000000' }

/**
 * For commands that are over in a second or two. Node 20 optimizes code that such a command will soon be done with,
 * which on a busy machine takes longer than the work. This makes it wait until the code has run fifteen times as much.
 */
export function delayOptimizer(): void {
  const flag = FLAGS[Number.parseInt(process.versions.v8, 10)]
  if (flag) setFlagsFromString(flag)
}
