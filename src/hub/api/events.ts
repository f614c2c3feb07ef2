import { Hono } from 'hono'
import type { Hub } from '../hub.ts'
import { eventStream } from './event-stream.ts'
import { type Api, problem } from './http.ts'

export function eventRoutes({ bus, engine }: Hub): Hono<Api> {
  return new Hono<Api>()
    .get('/events', () =>
      eventStream(engine.limits, (send) => {
        const stops = [
          bus.on('request', (text) => send(text, 'request')),
          bus.on('run', (run) => send(JSON.stringify({ ...run, owner: undefined }), 'run')),
          ...(['progress', 'change'] as const).map((name) => bus.on(name, (data) => send(JSON.stringify(data), name))),
        ]
        return () => stops.map((stop) => stop())
      }),
    )
    .get('/inbox', (c) =>
      // These are whole, credentials and all.
      c.get('role') === 'write'
        ? eventStream(engine.limits, (send) => bus.on('delivery', send))
        : problem(403, 'denied', 'This token cannot read the inbox'),
    )
}
