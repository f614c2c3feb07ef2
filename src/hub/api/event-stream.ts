import type { Limits } from '../../core/limits.ts'

const HEARTBEAT_MS = 15_000

/** Server-sent events, each one line of data. `listen` returns the way to stop. A client that does not read is dropped. */
export function eventStream(
  limits: Limits,
  listen: (send: (data: string, event?: string) => void) => () => void,
): Response {
  let stop = (): void => undefined
  const start = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
    const write = (text: string): void => {
      controller.enqueue(Buffer.from(text))
      if ((controller.desiredSize ?? 0) > 0) return
      stop()
      controller.close()
    }
    const heartbeat = setInterval(() => write(':\n\n'), HEARTBEAT_MS).unref()
    const unlisten = listen((data, event) => write(`${event ? `event: ${event}\n` : ''}data: ${data}\n\n`))
    stop = () => {
      clearInterval(heartbeat)
      unlisten()
    }
    write(':\n\n')
  }
  const backlog = new ByteLengthQueuingStrategy({ highWaterMark: limits.journalBytes })
  const headers = { 'Content-Type': 'text/event-stream', 'Cache-Control': 'no-store', 'X-Accel-Buffering': 'no' }
  return new Response(new ReadableStream({ start, cancel: () => stop() }, backlog), { headers })
}
