import { setFlagsFromString } from 'node:v8'

/** V8's settings for the process of a command. The library leaves those of its host alone. */
export function tuneFor(command: string): void {
  // While many mocks load, V8 learns that what is made here lives long, and would then keep every request's objects too.
  if (command === 'serve' || command === 'exec') setFlagsFromString('--no-allocation-site-pretenuring')
  // Node 20 optimizes code that a short run is nearly done with, which on a busy machine takes longer than the run.
  if ((command === 'run' || command === 'verify') && process.versions.v8.startsWith('11.'))
    setFlagsFromString('--interrupt-budget=2000000')
}
